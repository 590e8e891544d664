//! The firmware's end of the link to the host.
//!
//! Its instruction count depends on the host's timing, so use it only with the clock stopped.

use alloc::rc::Rc;
use core::cell::RefCell;

use finufo_drivers::pc::virtio::Port;
use finufo_link::{Failure, frame};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Its clones are the same link.
#[derive(Clone)]
pub struct Link(Rc<RefCell<Port>>);

impl Link {
    pub fn new(port: Port) -> Self {
        Self(Rc::new(port.into()))
    }

    pub fn send(&self, message: &impl Serialize) {
        self.send_result(&Ok(message));
    }

    /// Sends a message, or at the last how the job ended.
    pub fn send_result(&self, result: &Result<impl Serialize, Failure>) {
        self.send_bytes(&frame::encode(result).expect("the firmware's messages are short"));
    }

    pub fn receive<T: DeserializeOwned>(&self) -> Result<T, Failure> {
        frame::read(|buffer| {
            self.receive_bytes(buffer);
            Ok(())
        })
    }

    /// Sends bulk data, whose length the host knows from a message.
    pub fn send_bytes(&self, bytes: &[u8]) {
        self.0.borrow_mut().write(bytes);
    }

    pub fn receive_bytes(&self, buffer: &mut [u8]) {
        self.0.borrow_mut().read(buffer);
    }
}
