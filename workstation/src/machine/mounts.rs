//! Boot's part in the file systems: finding the volumes, mounting them, and ending what a
//! power cut interrupted.

use alloc::format;
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::ops::Range;

use finufo::{BlockDevice, Lba};
use finufo_drivers::partitions::{Kind, Table};
use finufo_measure::{Clock, SECTOR_BYTES};

use super::{Machine, Remote};
use crate::error::About;
use crate::fat::{Duplicate, Volume, Warn};
use crate::{Error, Path, Result, SharedDisk};

const WAY_OUT: &str =
    "copy its files to a folder, and `finufo image new IMG --from FOLDER` makes an image of them";

/// The refusal for a volume at `first`, if it is one of those that are mistaken for FAT.
fn foreign(disk: &SharedDisk, first: Lba) -> Option<Error> {
    let mut sector = [[0; SECTOR_BYTES]];
    disk.clone().read(first, &mut sector).ok()?;
    let name = match &sector[0][3..11] {
        b"EXFAT   " => "exFAT",
        b"NTFS    " => "NTFS",
        _ => return None,
    };
    Some(Error::other(format_args!(
        "it holds {name}, and the workstation reads only FAT12, FAT16 and FAT32; {WAY_OUT}"
    )))
}

/// The partitions of a disk, of which one at least is FAT.
pub(super) fn read_table(disk: &SharedDisk) -> Result<Table> {
    let table = Table::read(&mut disk.clone())
        .map_err(|error| foreign(disk, Lba(0)).unwrap_or(Error::other(error)))?;
    if table.of_kind(Kind::Fat).next().is_some() {
        return Ok(table);
    }
    let starts = table.partitions.iter().map(|it| it.range.start);
    let named = starts.chain([Lba(0)]).find_map(|at| foreign(disk, at));
    Err(named.unwrap_or(Error::other(format_args!(
        "none of the disk's partitions holds a FAT file system; {WAY_OUT}"
    ))))
}

impl<C: Clock + Clone + 'static> Machine<C> {
    pub(super) fn mount_all(&mut self, table: &Table) -> Result {
        let mut moves = Vec::new();
        for (index, partition) in table.of_kind(Kind::Fat).enumerate() {
            let number = partition.number;
            let at = match index {
                0 => Path::ROOT,
                1 => Path::ROOT.join("user"),
                _ => Path::ROOT.join(&format!("part{number}")),
            };
            match self
                .mount(&at, partition.range.clone())
                .about(format_args!("partition {number}"))
            {
                Err(error) if index > 0 => self.host.warn(&format!("{at} is not mounted: {error}")),
                outcome => moves.extend(outcome?),
            }
        }
        if let Some(sectors) = self.remote.as_ref().map(Remote::sectors) {
            let mounted = self.mount(&Remote::mount_point(), sectors);
            moves.extend(mounted.about("the remote disk")?);
        }
        if !self.settings.read_only
            && let Err(error) = self.resume_moves(&moves).and(self.files.sync())
        {
            self.host
                .warn(&format!("cannot tidy up after a power cut: {error}"));
        }
        Ok(())
    }

    /// Returns the move between volumes that the volume has a record of.
    fn mount(&mut self, at: &Path, sectors: Range<Lba>) -> Result<Option<Duplicate>> {
        let (disk, first) = (self.metered(), sectors.start);
        let volume = Volume::mount(disk.clone(), sectors, self.settings.code_page)
            .map_err(|error| foreign(&disk, first).unwrap_or(error))?;
        volume.refuse_changes(self.settings.read_only.then_some(Error::ReadOnly));
        let (host, name) = (self.host.clone(), at.clone());
        let warn: Warn = Rc::new(move |warning| host.warn(&format!("{name}: {warning}")));
        let duplicate = volume.start(&warn, self.scope())?;
        if *at != Path::ROOT && self.files.list(at).is_ok_and(|entries| !entries.is_empty()) {
            self.host.warn(&format!(
                "the root partition's own {at} is hidden by the volume mounted there"
            ));
        }
        self.files.mount(at.clone(), volume);
        Ok(duplicate)
    }

    fn resume_moves(&self, moves: &[Duplicate]) -> Result {
        for duplicate in moves {
            if let Some(outcome) = self.files.resume_move(duplicate)? {
                let scope = self.scope();
                (self.host).warn(&format!("a power cut interrupted a move: {outcome}{scope}"));
            }
        }
        Ok(())
    }

    /// What to add to a report of something that boot has written.
    fn scope(&self) -> &'static str {
        match self.settings.read_only || self.settings.snapshot {
            true => " (for this run only; the image is not changed)",
            false => "",
        }
    }
}
