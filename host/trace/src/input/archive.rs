//! Walks through the files of a tar or zip archive. Nothing is written under their names.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read};

use flate2::read::DeflateDecoder;
use rawzip::{CompressionMethod, ZipArchive};

use super::buffer::Input;
use super::compression::Compression;
use super::expansion::{Allowance, ReadBy};
use crate::error::{Cause, Parsed, malformed};
use crate::text::printable_path;

#[derive(Clone, Copy)]
pub(crate) enum Archive {
    Tar,
    Zip,
}

/// A regular file in an archive.
pub(crate) struct Member<'a> {
    /// Fit to print.
    pub name: String,
    /// An error matters only if the file is wanted.
    content: Parsed<Box<dyn Read + 'a>>,
    allowance: Allowance,
}

impl<'a> Member<'a> {
    fn new(path: &[u8], content: Parsed<Box<dyn Read + 'a>>, allowance: &Allowance) -> Self {
        Self {
            name: printable_path(path.strip_prefix(b"./").unwrap_or(path)),
            content,
            allowance: allowance.clone(),
        }
    }

    /// Its bytes, less any compression of their own.
    pub fn open(self) -> Parsed<Input<'a>> {
        let mut input = Input::new(self.content?)?;
        input.allowance = Some(self.allowance);
        let input = input.decompress()?;
        match Archive::of(input.head()) {
            None => Ok(input),
            Some(_) => Err(malformed!(
                "it is an archive in an archive; unpack the outer one"
            )),
        }
    }
}

impl Archive {
    pub fn of(head: &[u8]) -> Option<Self> {
        match head {
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, 0, 0, 0, 0, ..] => Some(Self::Zip),
            _ if head.get(257..262) == Some(b"ustar") && head.contains(&0) => Some(Self::Tar),
            _ => None,
        }
    }

    /// `file` is the one that `input` reads, if it can be read again.
    pub fn for_each_member(
        self,
        input: Input,
        file: Option<File>,
        each: impl FnMut(Member) -> Parsed<()>,
    ) -> Parsed<()> {
        match (self, file) {
            (Self::Tar, _) => walk_tar(input, each),
            (Self::Zip, _) if input.allowance.is_some() => Err(malformed!(
                "it is a zip archive that is compressed again; decompress it once"
            )),
            (Self::Zip, Some(file)) => walk_zip(file, each),
            // Its directory is at its end.
            (Self::Zip, None) => walk_zip(input.into_temp_file()?, each),
        }
    }
}

fn walk_tar(input: Input, mut each: impl FnMut(Member) -> Parsed<()>) -> Parsed<()> {
    /// The `tar` crate holds a file's name and attributes in memory, whatever their size.
    const LONGEST_HEADER: u64 = 1 << 20;

    let damaged = |error| Cause::inside(error, cut_short_or_damaged);
    let (mut source, allowance) = input.into_packed();
    let left = Cell::new(LONGEST_HEADER);
    let mut archive = tar::Archive::new(ReadBy(|buffer: &mut [u8]| {
        let count = source.read(buffer)?;
        let rest = left.get().checked_sub(count as u64);
        left.set(rest.ok_or_else(|| io::Error::other("a header is over 1 MiB long"))?);
        Ok(count)
    }));
    for entry in archive.entries().map_err(damaged)? {
        let mut entry = entry.map_err(damaged)?;
        left.set(u64::MAX);
        let kind = entry.header().entry_type();
        if kind.is_gnu_sparse() {
            return Err(malformed!("it holds a sparse file; unpack it"));
        } else if kind.is_file() || kind.is_contiguous() {
            let path = entry.path_bytes().into_owned();
            each(Member::new(&path, Ok(Box::new(&mut entry)), &allowance))?;
        }
        io::copy(&mut entry, &mut io::sink()).map_err(damaged)?;
        left.set(LONGEST_HEADER);
    }
    // A compressor's checksum comes last.
    io::copy(&mut source, &mut io::sink()).map_err(damaged)?;
    Ok(())
}

fn walk_zip(file: File, mut each: impl FnMut(Member) -> Parsed<()>) -> Parsed<()> {
    let allowance = &Allowance::new();
    let damaged = |error: rawzip::Error| Box::new(cut_short_or_damaged(io::Error::other(error)));
    let mut buffer = vec![0; rawzip::MAX_CENTRAL_DIRECTORY_RECORD_SIZE];
    let archive = ZipArchive::from_file(file, &mut buffer).map_err(damaged)?;
    let mut records = archive.entries(&mut buffer);
    while let Some(record) = records.next_entry().map_err(damaged)? {
        let path = record.file_path().as_bytes();
        if matches!(path, b"[Content_Types].xml" | b"mimetype") {
            return Err(malformed!("it is a workbook; save it as CSV"));
        } else if record.is_dir() || record.mode().is_symlink() {
            continue;
        }
        let content = || -> Parsed<Box<dyn Read>> {
            if record.flags().is_encrypted() {
                return Err(malformed!("it is encrypted; unpack it"));
            }
            let entry = archive.get_entry(record.wayfinder()).map_err(damaged)?;
            let packed = Box::new(allowance.earned_by(entry.reader()));
            let decoder = zip_decoder(record.compression_method(), packed)?;
            Ok(Box::new(
                allowance.spent_by(entry.verifying_reader(decoder)),
            ))
        };
        each(Member::new(path, content(), allowance))?;
    }
    Ok(())
}

fn zip_decoder<'a>(
    method: CompressionMethod,
    packed: Box<dyn Read + 'a>,
) -> Parsed<Box<dyn Read + 'a>> {
    match method {
        CompressionMethod::STORE => Ok(packed),
        CompressionMethod::DEFLATE => Ok(Box::new(DeflateDecoder::new(packed))),
        CompressionMethod::BZIP2 => Compression::Bzip2.decoder(packed),
        CompressionMethod::ZSTD => Compression::Zstd.decoder(packed),
        CompressionMethod::XZ => Compression::Xz.decoder(packed),
        _ => Err(malformed!(
            "it is compressed by the method {}; pipe it in through `unzip -p`",
            method.name().unwrap_or("of an unknown number")
        )),
    }
}

/// The crates' messages may quote the archive.
fn cut_short_or_damaged(error: io::Error) -> Cause {
    let detail = printable_path(error.to_string().as_bytes());
    Cause::Malformed(format!("the archive is damaged or cut short: {detail}"))
}
