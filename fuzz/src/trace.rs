//! What the targets for traces ask of any input.

use finufo_trace::limits::MAX_REQUEST;
use finufo_trace::{Format, Options, Trace};

/// The bytes are either refused as bad input, or make a sound trace that survives conversion.
pub fn check(input: &[u8], options: &Options) {
    match Trace::from_reader("t", input, options) {
        Ok(trace) => check_trace(&trace),
        Err(error) => {
            assert!(error.is_bad_input());
            assert!(!error.to_string().contains(char::is_control));
        }
    }
}

/// Checks the bytes as they are detected, and as each of `formats` whatever they look like.
pub fn check_as(input: &[u8], formats: &[Format]) {
    let mut options = Options::default();
    check(input, &options);
    for format in formats {
        options.format = Some(*format);
        check(input, &options);
    }
}

fn check_trace(trace: &Trace) {
    assert!(!trace.notes.concat().contains(char::is_control));
    assert_eq!(trace.requests().count() as u64, trace.counts().total());
    assert!(trace.requests().is_sorted_by_key(|request| request.time));
    for request in trace.requests() {
        assert!(request.sectors <= MAX_REQUEST && request.end() <= trace.end);
    }

    let mut native = Vec::new();
    trace.write_native(&mut native).unwrap();
    let again = Trace::from_reader("t", &native[..], &Options::default()).unwrap();
    assert!(again.requests().eq(trace.requests()));
    assert_eq!(again.swap(), trace.swap());
}
