//! `embedded-io`.

use std::io::{self, Cursor, Read, Write};

use embedded_io::{Error as _, Seek, SeekFrom};
use embedded_io_adapters::std::{FromStd, ToStd};
use finufo::adapters::{FromIo, ToIo};
use finufo::{Cache, Lba};

use crate::rig::{CONFIG, Ram, pattern};

fn stream<const N: usize>(image: &mut [u8]) -> FromIo<FromStd<Cursor<&mut [u8]>>, N> {
    FromIo::new(FromStd::new(Cursor::new(image))).unwrap()
}

#[test]
fn a_file_system_works_over_embedded_io_at_any_sector_size() {
    fn trial<const N: usize>() {
        let (mut image, mut memory, contents) =
            (vec![0; 4 << 20], vec![0; 1 << 17], pattern(300_001));
        let cache = Cache::new(stream::<N>(&mut image), &mut memory, CONFIG).unwrap();
        let mut disk = ToStd::new(ToIo::new(cache));
        fatfs::format_volume(&mut disk, fatfs::FormatVolumeOptions::new()).unwrap();
        let volume = fatfs::FileSystem::new(&mut disk, fatfs::FsOptions::new()).unwrap();
        volume
            .root_dir()
            .create_file("a long name")
            .unwrap()
            .write_all(&contents)
            .unwrap();
        volume.unmount().unwrap();
        disk.flush().unwrap();

        let volume = fatfs::FileSystem::new(Cursor::new(image), fatfs::FsOptions::new()).unwrap();
        let mut found = Vec::new();
        volume
            .root_dir()
            .open_file("a long name")
            .unwrap()
            .read_to_end(&mut found)
            .unwrap();
        assert!(found == contents);
    }
    trial::<256>();
    trial::<512>();
    trial::<520>();
    trial::<4096>();
}

#[test]
fn a_stream_reads_from_any_byte_and_ends_where_the_device_does() {
    let mut image = pattern(4 * 512 + 9);
    let expected = image[..2048].to_vec();
    let mut disk = ToIo::new(stream::<512>(&mut image));
    for (to, position) in [
        (SeekFrom::Start(3), 3),
        (SeekFrom::End(-1024), 1024),
        (SeekFrom::Current(-1), 2047),
    ] {
        assert_eq!(disk.seek(to).unwrap(), position);
        let mut rest = Vec::new();
        ToStd::new(&mut disk).read_to_end(&mut rest).unwrap();
        assert_eq!(rest, expected[position as usize..]);
    }
    let refusal = embedded_io::Write::write(&mut disk, &[1]).unwrap_err();
    assert_eq!(refusal.kind(), embedded_io::ErrorKind::WriteZero);
    assert_eq!(refusal.to_string(), "the request lies outside the medium");
    assert_eq!(embedded_io::Write::write(&mut disk, &[]).unwrap(), 0);
    let refusal = disk.seek(SeekFrom::Current(-2049)).unwrap_err();
    assert_eq!(refusal.kind(), embedded_io::ErrorKind::InvalidInput);
    assert!(finufo::BlockDevice::write(disk.inner_mut(), Lba(u64::MAX), &[[0; 512]]).is_err());
}

#[test]
fn a_stream_is_written_in_whole_sectors_and_flushed() {
    /// A stream that counts its flushes.
    struct Counted<'a>(Cursor<Vec<u8>>, &'a mut u32);

    impl Read for Counted<'_> {
        fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
            self.0.read(bytes)
        }
    }

    impl Write for Counted<'_> {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0.write(bytes)
        }

        fn flush(&mut self) -> io::Result<()> {
            *self.1 += 1;
            Ok(())
        }
    }

    impl io::Seek for Counted<'_> {
        fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
            io::Seek::seek(&mut self.0, to)
        }
    }

    let mut flushes = 0;
    let device = FromIo::<_>::new(FromStd::new(Counted(
        Cursor::new(vec![0; 4096]),
        &mut flushes,
    )))
    .unwrap();
    let mut stream = ToStd::new(ToIo::new(device));
    assert_eq!(stream.write(&[1; 1500]).unwrap(), 1024);
    stream.flush().unwrap();
    drop(stream);
    assert_eq!(flushes, 1);
}

/// Writes one file, `piece` bytes at a time.
fn fill_volume(disk: impl Read + Write + io::Seek, contents: &[u8], piece: usize) {
    let volume = fatfs::FileSystem::new(disk, fatfs::FsOptions::new()).unwrap();
    let directory = volume.root_dir().create_dir("logs").unwrap();
    let mut file = directory.create_file("a long name").unwrap();
    for piece in contents.chunks(piece) {
        file.write_all(piece).unwrap();
    }
}

#[test]
fn fatfs_writes_each_sector_of_a_file_once_whatever_the_pieces() {
    let options = || fatfs::FormatVolumeOptions::new().bytes_per_cluster(4096);
    let contents = pattern(1 << 20);
    for piece in [7, 48, 512, 1500, 1 << 20] {
        let mut expected = vec![0; 32 << 20];
        fatfs::format_volume(Cursor::new(&mut expected), options()).unwrap();
        fill_volume(Cursor::new(&mut expected), &contents, piece);

        let mut ram = Ram::new(1 << 16, [0; 512]);
        fatfs::format_volume(ToStd::new(ToIo::new(&mut ram)), options()).unwrap();
        ram.log.clear();
        let mut disk = ToStd::new(ToIo::new(&mut ram).join_writes());
        fill_volume(&mut disk, &contents, piece);
        disk.flush().unwrap();
        assert!(ram.sectors.as_flattened() == expected);

        let writes = ram.log.iter().filter(|(op, _)| *op == 'W');
        let written: u64 = writes.map(|(_, range)| range.end - range.start).sum();
        println!("{written} sectors written in pieces of {piece}");
        // A new cluster changes two entries in each of two tables.
        let least = 2048 + 256 * 4;
        assert!(written < least + 48, "{written} in pieces of {piece}");
    }
}

#[test]
fn a_sector_that_short_writes_fill_is_not_read() {
    let mut disk = ToStd::new(ToIo::new(Ram::new(3, [0; 512])).join_writes());
    for piece in pattern(3 * 512).chunks(100) {
        disk.write_all(piece).unwrap();
    }
    let (ram, _) = disk.into_inner().into_inner();
    assert_eq!(ram.sectors.as_flattened(), pattern(3 * 512));
    let ops: String = ram.log.iter().map(|(op, _)| op).collect();
    assert_eq!(ops, "WWW");
}

#[test]
fn a_type_that_holds_a_stream_needs_no_bound() {
    struct Holder<D>(ToIo<D>);

    let holder = Holder(ToIo::new(stream::<512>(&mut [])));
    assert_eq!({ holder.0 }.seek(SeekFrom::End(0)).unwrap(), 0);
}

#[test]
fn a_write_is_on_the_device_when_it_returns() {
    let mut ram = Ram::new(8, [0; 512]);
    let mut disk = ToStd::new(ToIo::new(&mut ram));
    disk.write_all(b"head").unwrap();
    disk.write_all(b"body").unwrap();
    assert!(ram.sectors[0].starts_with(b"headbody"));
}

#[test]
fn a_rename_that_has_returned_survives_a_power_cut() {
    let mut ram = Ram::new(1 << 14, [0; 512]);
    let options = fatfs::FormatVolumeOptions::new().fat_type(fatfs::FatType::Fat16);
    fatfs::format_volume(ToStd::new(ToIo::new(&mut ram)), options).unwrap();
    let disk = ToStd::new(ToIo::new(&mut ram));
    let volume = fatfs::FileSystem::new(disk, fatfs::FsOptions::new()).unwrap();
    volume
        .root_dir()
        .create_file("old")
        .unwrap()
        .write_all(b"text")
        .unwrap();
    volume
        .root_dir()
        .rename("old", &volume.root_dir(), "new")
        .unwrap();
    std::mem::forget(volume);

    let image = Cursor::new(ram.sectors.as_flattened_mut());
    let volume = fatfs::FileSystem::new(image, fatfs::FsOptions::new()).unwrap();
    let file = volume.root_dir().open_file("new").unwrap();
    assert_eq!(io::read_to_string(file).unwrap(), "text");
}

#[test]
fn a_new_stream_reads_the_medium_that_is_there_now() {
    let mut memory = vec![0; 1 << 17];
    let mut cache = Cache::new(Ram::new(8, [0; 512]), &mut memory, CONFIG).unwrap();
    for (sectors, byte) in [(8, 1), (16, 2)] {
        *cache.device_mut() = Ram::new(sectors, [byte; 512]);
        let mut found = Vec::new();
        ToStd::new(ToIo::new(&mut cache))
            .read_to_end(&mut found)
            .unwrap();
        assert!(found == vec![byte; sectors * 512]);
    }
}

#[test]
fn a_joined_sector_that_is_refused_is_kept_and_reported() {
    let mut disk = ToStd::new(ToIo::new(Ram::new(8, [0; 512])).join_writes());
    disk.write_all(&[1]).unwrap();
    disk.write_all(&[2]).unwrap();
    disk.inner_mut().inner_mut().failing = Some('W');
    disk.write_all(&[3]).unwrap();

    disk.inner_mut().seek(SeekFrom::Start(0)).unwrap();
    let mut found = [0; 1024];
    disk.read_exact(&mut found).unwrap();
    assert_eq!(found[..4], [1, 2, 3, 0]);
    disk.inner_mut().seek(SeekFrom::Start(2)).unwrap();
    disk.read_exact(&mut found[..2]).unwrap();
    assert_eq!(found[..2], [3, 0]);
    assert!(disk.write(&[9; 512]).is_err() && disk.flush().is_err() && disk.flush().is_err());
    disk.inner_mut().inner_mut().failing = None;
    disk.flush().unwrap();
    assert_eq!(disk.inner_mut().inner_mut().sectors[0][..4], [1, 2, 3, 0]);

    disk.write_all(&[4]).unwrap();
    disk.inner_mut().inner_mut().failing = Some('W');
    assert!(disk.into_inner().into_inner().1.is_err());
}

#[test]
fn a_stream_acts_as_a_slice_of_bytes_does() {
    acts_as_a_slice::<16>(50);
    acts_as_a_slice::<1024>(700);
}

fn acts_as_a_slice<const N: usize>(longest: usize) {
    let (mut rng, size) = (fastrand::Rng::with_seed(1), 8 * N);
    let mut model = Cursor::new(vec![0; size]);
    let mut disk = ToStd::new(ToIo::new(Ram::new(8, [0; N])).join_writes());
    for _ in 0..20_000 {
        let longest = if rng.bool() { 4 } else { longest };
        let len = rng.usize(..longest).min(size - model.position() as usize);
        let mut bytes = [(); 2].map(|()| vec![rng.u8(..); len]);
        match rng.u8(..8) {
            0 => {
                model.set_position(rng.u64(..size as u64));
                io::Seek::seek(&mut disk, io::SeekFrom::Start(model.position())).unwrap();
            }
            1 | 2 => {
                model.read_exact(&mut bytes[0]).unwrap();
                disk.read_exact(&mut bytes[1]).unwrap();
                assert_eq!(bytes[0], bytes[1]);
            }
            _ => {
                model.write_all(&bytes[0]).unwrap();
                disk.write_all(&bytes[0]).unwrap();
            }
        }
    }
    let (ram, _) = disk.into_inner().into_inner();
    assert_eq!(ram.sectors.as_flattened(), model.into_inner());
}
