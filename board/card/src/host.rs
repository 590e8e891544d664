//! The command line, the standard output and the exit status, by semihosting.

use cortex_m_semihosting::hio::{self, HostStream};
use cortex_m_semihosting::{debug, nr, syscall1};

/// The command line: an application, a space, and a cache.
pub struct Arguments {
    line: [u8; 64],
    len: usize,
}

impl Arguments {
    /// Asks the host.
    pub fn get() -> Self {
        let mut line = [0; 64];
        let mut buffer_and_len = [line.as_mut_ptr() as usize, line.len()];
        // SAFETY: the host writes only within the buffer, and to its length.
        let status = unsafe { syscall1(nr::GET_CMDLINE, buffer_and_len.as_mut_ptr() as usize) };
        assert_eq!(status, 0, "the command line is too long");
        let len = buffer_and_len[1];
        Self { line, len }
    }

    /// The names of the application and of the cache.
    pub fn split(&self) -> (&str, &str) {
        let line = str::from_utf8(&self.line[..self.len]).ok();
        line.and_then(|line| line.split_once(' '))
            .expect("give an application and a cache")
    }
}

/// The host's standard output.
pub struct Output(HostStream);

impl Output {
    /// Opens it.
    pub fn open() -> Self {
        Self(hio::hstdout().expect("the host has no output"))
    }

    /// Sends `bytes`.
    pub fn send(&mut self, bytes: &[u8]) {
        self.0.write_all(bytes).expect("the host's output failed");
    }
}

/// Stops QEMU, with status 0.
pub fn exit() -> ! {
    loop {
        debug::exit(debug::EXIT_SUCCESS);
    }
}
