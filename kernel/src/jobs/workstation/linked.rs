//! The shell's host at the far end of the link.

use alloc::string::String;
use alloc::vec::Vec;
use core::cell::RefCell;
use core::ops::Range;

use finufo::Lba;
use finufo_measure::Request;
use finufo_workstation::messages::{Arrival, Call};
use finufo_workstation::{Host, Input, set_date};
use serde::de::DeserializeOwned;

use crate::link::Link;

/// Output waits for the next call, or until there is this much.
const OUTPUT_BYTES: usize = 16 << 10;

pub(super) struct Linked {
    link: Link,
    output: RefCell<Vec<u8>>,
}

impl Linked {
    pub fn new(link: Link) -> Self {
        Self {
            link,
            output: RefCell::default(),
        }
    }

    pub fn tell(&self, call: &Call) {
        self.send_output();
        self.link.send(call);
    }

    fn ask<T: DeserializeOwned>(&self, call: &Call) -> T {
        self.tell(call);
        self.link
            .receive()
            .expect("the host was built with this firmware")
    }

    fn send_output(&self) {
        let output = self.output.take();
        if !output.is_empty() {
            self.tell(&Call::Print(output));
        }
    }
}

impl Host for Linked {
    fn input(&self) -> Input {
        let Arrival { input, unix_time } = self.ask(&Call::Input);
        set_date(unix_time);
        input
    }

    fn print(&self, bytes: &[u8]) {
        self.output.borrow_mut().extend(bytes);
        if self.output.borrow().len() >= OUTPUT_BYTES {
            self.send_output();
        }
    }

    fn warn(&self, line: &str) {
        self.tell(&Call::Warn(line.into()));
    }

    fn interrupted(&self) -> bool {
        self.ask(&Call::Interrupted)
    }

    fn start_trace(&self, name: Option<&str>, swap: Option<Range<Lba>>) -> Result<String, String> {
        self.ask(&Call::StartTrace(name.map(Into::into), swap))
    }

    fn record(&self, requests: &[Request]) {
        self.tell(&Call::Record(requests.into()));
    }

    fn stop_trace(&self) -> Result<(), String> {
        self.ask(&Call::StopTrace)
    }
}
