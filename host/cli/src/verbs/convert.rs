//! `finufo convert`: any trace in, the native format or a fio iolog out.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use finufo_trace::{IologFile, Options, Trace, op_letter};

use finufo_analysis::workload;
use finufo_trace::failure::note;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A trace in any format, `-` for standard input, or a built-in workload
    trace: PathBuf,

    /// The format to write on stdout
    #[arg(long, value_name = "FORMAT", default_value = "native")]
    to: Target,

    /// The file or device that the fio iolog reads and overwrites when it is replayed
    #[arg(long, value_name = "PATH", default_value = "disk.img")]
    fio_file: IologFile,

    /// Write the native format's rows as one JSON document
    #[arg(long, conflicts_with = "to")]
    json: bool,

    #[command(flatten)]
    reading: Options,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Target {
    /// time_us,op,lba,sectors
    Native,
    /// An iolog of version 3, for `fio --read_iolog`
    #[value(alias = "iolog")]
    Fio,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let trace = workload::load(&args.trace, &args.reading)?;
    let out = io::stdout().lock();
    match args.to {
        Target::Native if args.json => write_json(&trace, out)?,
        Target::Native => trace.write_native(out)?,
        Target::Fio => {
            if trace.swap().is_some() {
                note("an iolog has no swap range; give --swap when you read it back");
            }
            trace.write_iolog(out, &args.fio_file)?;
        }
    }
    Ok(())
}

/// Streams the rows, since a trace may be larger than memory. They hold no text to escape.
fn write_json(trace: &Trace, out: impl Write) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    let swap = trace.swap().map(|swap| [swap.start.0, swap.end.0 - 1]);
    write!(out, r#"{{"swap":{},"requests":["#, serde_json::json!(swap))?;
    for (index, request) in trace.requests().enumerate() {
        write!(
            out,
            r#"{}{{"time_us":{},"op":"{}","lba":{},"sectors":{},"io_us":{}}}"#,
            if index == 0 { "\n" } else { ",\n" },
            request.time.micros(),
            op_letter(request.op),
            request.first.0,
            request.sectors.0,
            request.io.micros(),
        )?;
    }
    writeln!(out, "\n]}}")?;
    out.flush()
}
