//! Any bytes are either refused as bad input, or make a sound trace that survives conversion.
#![cfg_attr(fuzzing, no_main)]

use finufo_trace::limits::MAX_REQUEST;
use finufo_trace::{Format, Options, Trace};

finufo_fuzz::target!(check);

fn check(input: &[u8]) {
    let Some((choice, text)) = input.split_first() else {
        return;
    };
    // The fast path takes only rows that have much text after them.
    let padded = [text, b"\n", &[b' '; 600]].concat();
    let text = if *choice == b'p' { &padded } else { text };
    match Trace::from_reader("t", text, &options(*choice)) {
        Ok(trace) => check_trace(&trace),
        Err(error) => {
            assert!(error.is_bad_input());
            assert!(!error.to_string().contains(char::is_control));
        }
    }
}

/// The first byte of the input stands for the flags.
fn options(choice: u8) -> Options {
    let mut options = Options::default();
    match choice {
        b'0' => options.format = Some(Format::Native),
        b'1' => options.format = Some(Format::Blkparse),
        b'2' => options.format = Some(Format::Blktrace),
        b'3' => options.format = Some(Format::Qemu),
        b'4' => options.format = Some(Format::OracleGeneral),
        b'5' => options.columns = "-,is_write,offset,size,time,host,io_s".parse().ok(),
        b'6' => options.columns = "lba=a,time=2".parse().ok(),
        b'7' => options.device = Some("0".to_owned()),
        b'8' => options.address_unit = "4194303K".parse().ok(),
        b'9' => options.time_unit = "s".parse().ok(),
        _ => {}
    }
    options
}

fn check_trace(trace: &Trace) {
    assert!(!trace.notes().concat().contains(char::is_control));
    assert_eq!(trace.requests().count() as u64, trace.counts().total());
    assert!(trace.requests().is_sorted_by_key(|request| request.time));
    for request in trace.requests() {
        assert!(request.sectors <= MAX_REQUEST && request.end() <= trace.end());
    }

    let mut native = Vec::new();
    trace.write_native(&mut native).unwrap();
    let again = Trace::from_reader("t", &native[..], &Options::default()).unwrap();
    assert!(again.requests().eq(trace.requests()));
    assert_eq!(again.swap(), trace.swap());
}
