//! Tells the formats apart by their content, and hands the input to the right reader.

mod biosnoop;
mod blkparse;
pub(crate) mod blktrace;
mod block_events;
mod evidence;
mod fields;
mod fio;
mod fiu;
mod ftrace;
mod libcachesim;
mod nbdkit;
mod qemu;
mod table;
mod vscsi;
mod xperf;

use crate::builder::Builder;
use crate::error::{Cause, Error, Parsed, malformed};
use crate::format::Format;
use crate::input::Input;
use crate::options::Options;
use crate::trace::Trace;

/// Whether the head of a file, or a line, shows a format.
type Test = fn(&[u8]) -> bool;
type Reader = fn(Input, &mut Builder) -> Parsed<()>;

/// Those with a magic number come first.
#[rustfmt::skip]
const BINARY: [(Format, Test, Reader); 4] = [
    (Format::Blktrace, blktrace::detect, blktrace::read),
    (Format::Lcs, libcachesim::detect_lcs, libcachesim::read_lcs),
    (Format::Vscsi, vscsi::detect, vscsi::read),
    (Format::OracleGeneral, libcachesim::detect_oracle, libcachesim::read_oracle),
];

/// The text formats that are not tables.
const LOGS: [(Format, Test, Reader); 8] = [
    (Format::Fio, fio::detect, fio::read),
    (Format::Blkparse, blkparse::detect, blkparse::read),
    (Format::Qemu, qemu::detect, qemu::read),
    (Format::Ftrace, ftrace::detect, ftrace::read),
    (Format::Biosnoop, biosnoop::detect, biosnoop::read),
    (Format::Nbdkit, nbdkit::detect, nbdkit::read),
    (Format::Xperf, xperf::detect, xperf::read),
    (Format::Fiu, fiu::detect, fiu::read),
];

/// Recordings that only their own tools read: a magic number, a name, and the command that prints them.
const UNREAD: [(&[u8], &str, &str); 3] = [
    (b"\x17\x08Dtracing", "trace.dat", "trace-cmd report -i FILE"),
    (b"PERFILE2", "perf.data", "perf script -i FILE"),
    (b"2ELIFREP", "perf.data", "perf script -i FILE"),
];

/// Loads input that is neither compressed nor an archive.
pub(crate) fn load(name: &str, input: Input, options: &Options) -> Result<Trace, Error> {
    Builder::build(name, options, |builder| read(input, options, builder))
}

/// Loads the named files that blktrace has written, one for each CPU.
pub(crate) fn load_cpus(
    name: &str,
    files: Vec<(String, Input)>,
    options: &Options,
) -> Result<Trace, Error> {
    Builder::build(name, options, |builder| {
        refuse_needless_flags(Format::Blktrace, options)?;
        blktrace::merge(files, builder).map(|()| builder.review())
    })
}

fn read(mut input: Input, options: &Options, builder: &mut Builder) -> Parsed<()> {
    if let Some((_, name, command)) = UNREAD.iter().find(|it| input.head().starts_with(it.0)) {
        let advice = format!("it is a binary {name}; pipe it in as text through `{command}`");
        return Err(Cause::UnknownFormat(advice).into());
    }
    input.notes.drain(..).for_each(|note| builder.note(note));
    let mut input = input.decode(builder)?;
    input.skip_to_content(builder)?;
    if input.head().is_empty() {
        return Err(Cause::Empty(String::new()).into());
    }
    let format = options.format.or_else(|| detect(&input, options));
    format.map_or(Ok(()), |format| refuse_needless_flags(format, options))?;
    let reader = format.and_then(reader).unwrap_or(table::read);
    reader(input, builder).map(|()| builder.review())
}

/// Tables have none of their own.
fn reader(format: Format) -> Option<Reader> {
    Some(BINARY.iter().chain(&LOGS).find(|it| it.0 == format)?.2)
}

/// Finds the formats that are not tables.
fn detect(input: &Input, options: &Options) -> Option<Format> {
    /// Room for a title, or for a program's chatter before its output.
    const LINES: usize = 200;

    let among = |formats: &[(Format, Test, _)], bytes: &[u8]| {
        Some(formats.iter().find(|it| it.1(bytes))?.0)
    };
    // Most logs can be read as tables too, if the user names their columns.
    let is_table = |format: &Format| {
        options.columns.is_some()
            && !matches!(format, Format::Fio | Format::Blkparse | Format::Qemu)
    };
    among(&BINARY, input.head()).or_else(|| {
        let mut lines = input.head_as_shown().take(LINES);
        let format = lines.find_map(|line| among(&LOGS, &line));
        let format =
            format.or_else(|| ftrace::is_announced(input.head()).then_some(Format::Ftrace));
        format.filter(|it| !is_table(it))
    })
}

/// A flag that would change nothing is a mistake that the user should hear of.
fn refuse_needless_flags(format: Format, options: &Options) -> Parsed<()> {
    let has_fixed_times = reader(format).is_some();
    let has_fixed_sizes = has_fixed_times && !matches!(format, Format::OracleGeneral | Format::Lcs);
    let flag = if options.format.is_some_and(|it| it != format) {
        "--format"
    } else if options.columns.is_some() && format != Format::Csv {
        "--columns"
    } else if options.time_unit.is_some() && has_fixed_times {
        "--time-unit"
    } else if options.address_unit.is_some() && has_fixed_sizes {
        "--address-unit"
    } else if options.length_unit.is_some() && has_fixed_sizes {
        "--length-unit"
    } else {
        return Ok(());
    };
    Err(malformed!("{flag} does not apply to the {format} format"))
}
