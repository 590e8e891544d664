//! Counts the instructions that a cache spends on a recording, on a Cortex-M3 under QEMU.

use std::path::Path;

use finufo_measure::Op;
use finufo_tests::cards::Recording;
use finufo_tests::{Expect, Sandbox};

/// Where `board/size/src/bin/replay.rs` looks for the calls, and the end of the board's flash.
const CALLS: std::ops::Range<usize> = 0x1_0000..0x4_0000;

/// The caches of that firmware, by the letters that it knows them by.
#[derive(Clone, Copy)]
pub enum Mode {
    Off = b'-' as isize,
    Through = b'T' as isize,
    Ordered = b'O' as isize,
    Back = b'B' as isize,
}

pub struct Instructions {
    /// In all calls, less the same with no cache.
    pub total: f64,
    pub dearest_call: f64,
}

pub fn instructions(firmware: &Path, recording: &Recording, mode: Mode) -> Instructions {
    let [on, off] = [mode, Mode::Off].map(|mode| run(firmware, recording, mode));
    Instructions {
        total: on.total - off.total,
        ..on
    }
}

fn run(firmware: &Path, recording: &Recording, mode: Mode) -> Instructions {
    let letter = |op| match op {
        Op::Read => b'R',
        Op::Write => b'W',
        Op::Flush => b'F',
    };
    let requests = recording.trace.requests();
    let mut calls: Vec<_> = requests
        .map(|it| [letter(it.op).into(), it.first.0, it.sectors.0])
        .collect();
    calls.push([b'F'.into(), 0, 0]);
    let words = [mode as u64, calls.len() as u64].into_iter();
    let words = words.chain(calls.into_iter().flatten());
    let bytes = words.flat_map(|word| u32::try_from(word).unwrap().to_le_bytes());
    let bytes = Vec::from_iter(bytes);
    assert!(bytes.len() <= CALLS.len(), "{} is too long", recording.name);

    let sandbox = Sandbox::default();
    sandbox.write("calls", bytes);
    let options = format!(
        "-machine lm3s6965evb -nodefaults -display none -icount shift=8 \
         -semihosting-config enable=on,target=native -device loader,file=calls,addr={} -kernel",
        CALLS.start
    );
    let mut qemu = sandbox.tool("qemu-system-arm", options.split(' '));
    let printed = qemu.arg(firmware).succeeds().stdout;
    let figure = |name| {
        let mut lines = printed.lines();
        let value = lines.find_map(|line| line.strip_prefix(name)?.trim().parse().ok());
        value.expect(&printed)
    };
    Instructions {
        total: figure("total"),
        dearest_call: figure("dearest"),
    }
}
