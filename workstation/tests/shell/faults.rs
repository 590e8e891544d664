//! Disks that fail, and volumes that are damaged.

use std::cell::Cell;
use std::rc::Rc;

use finufo::{BlockDevice, Lba, Sectors};
use finufo_measure::{Layout, SECTOR_BYTES, Sector};
use finufo_workstation::image::{Tree, samples};
use finufo_workstation::{Error, SharedDisk, share};

use crate::bench::{Bench, disk};

/// Fails one write, and drops every write to swap without a word.
struct Faulty {
    disk: SharedDisk,
    writes_until_failure: Rc<Cell<i64>>,
}

impl BlockDevice for Faulty {
    type Sector = Sector;
    type Error = Error;

    fn capacity(&self) -> Sectors {
        self.disk.capacity()
    }

    fn read(&mut self, first: Lba, buffer: &mut [Sector]) -> Result<(), Error> {
        self.disk.read(first, buffer)
    }

    fn write(&mut self, first: Lba, data: &[Sector]) -> Result<(), Error> {
        if self
            .writes_until_failure
            .replace(self.writes_until_failure.get() - 1)
            == 0
        {
            return Err(Error::Other("a bad sector".into()));
        }
        if Layout::WORKSTATION_SWAP.contains(&first) {
            Ok(())
        } else {
            self.disk.write(first, data)
        }
    }

    fn flush(&mut self) -> Result<(), Error> {
        Ok(())
    }
}

fn faulty(disk: SharedDisk, writes_until_failure: i64) -> (Bench, Rc<Cell<i64>>) {
    let left = Rc::new(Cell::new(writes_until_failure));
    (
        Bench::on(share(Faulty {
            disk,
            writes_until_failure: left.clone(),
        }))
        .unwrap(),
        left,
    )
}

#[test]
fn swap_notices_wrong_bytes() {
    faulty(disk(samples::workstation()), -1)
        .0
        .refuses("swap", "came back from swap with wrong bytes");
}

#[test]
fn stats_count_the_requests_that_failed() {
    let (mut bench, writes_until_failure) = faulty(disk(Tree::default()), -1);
    assert!(!bench.run("stats").contains("failures"));
    writes_until_failure.set(0);
    bench.refuses("write /a text", "a bad sector");
    assert!(bench.run("stats").contains("failures       1\n"));
}

#[test]
fn a_failed_write_is_reported_and_leaves_the_old_file_or_the_new() {
    for failing in 0.. {
        let mut tree = Tree::default();
        tree.add("/a long name", "old\n");
        let local = disk(tree);
        let (mut bench, left) = faulty(local.clone(), failing);
        let outcome = bench.attempt("write '/a long name' new");
        if left.get() >= 0 {
            assert!(outcome.is_ok() && failing > 4);
            return;
        }
        assert!(
            outcome.unwrap_err().contains("a bad sector"),
            "write {failing}"
        );
        let mut next = Bench::on(local).unwrap();
        let text = next.attempt("cat '/a long name'");
        assert!(
            matches!(text.as_deref(), Ok("old\n" | "new\n")),
            "write {failing}: {text:?}"
        );
    }
}

#[test]
fn a_looped_chain_is_reported_and_other_files_can_still_be_rescued() {
    let mut tree = Tree::default();
    tree.add("/broken", vec![b'x'; 10_000]);
    tree.add("/whole", "intact\n");
    let mut local = disk(tree);
    let (start, mut sector) = (Layout::WORKSTATION_ROOT.start, [[0; SECTOR_BYTES]]);
    local.read(start, &mut sector).unwrap();
    let fat = start + Sectors(sector[0][14].into());
    local.read(fat, &mut sector).unwrap();
    // The first file's second cluster, 3, now leads back to its first.
    sector[0][6] = 2;
    local.write(fat, &sector).unwrap();

    let mut bench = Bench::on(local).unwrap();
    assert!(
        bench
            .host
            .warnings
            .take()
            .contains("the FAT file system is damaged")
    );
    bench.refuses("cat /broken", "damaged");
    bench.refuses("rm /broken", "fsck.fat");
    assert_eq!(bench.run("cp /whole /user\n cat /user/whole"), "intact\n");
}
