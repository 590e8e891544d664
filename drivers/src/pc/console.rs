//! The serial console, on COM1.

use core::fmt::{self, Write};

use spin::Mutex;
use uart_16550::backend::PioBackend;
use uart_16550::spec::registers::{FifoTriggerLevel, IER};
use uart_16550::{BaudRate, Config, Uart16550};

use super::interrupts::Line;

const COM1: u16 = 0x3f8;

/// The line that interrupts when a byte has come.
pub const LINE: Line = Line(4);

/// `None` on a machine without the port, where output is dropped.
static UART: Mutex<Option<Uart16550<PioBackend>>> = Mutex::new(None);

pub(super) fn init() {
    let config = Config {
        baud_rate: BaudRate::Baud115200,
        interrupts: IER::DATA_READY,
        fifo_trigger_level: Some(FifoTriggerLevel::One),
        ..Config::DEFAULT
    };
    // SAFETY: this is the first serial port's address, and nothing else uses it.
    let uart = unsafe { Uart16550::new_port(COM1) }.ok();
    *UART.lock() = uart.and_then(|mut uart| uart.init(config).is_ok().then_some(uart));
}

/// The console. It ends lines as a terminal needs, with CR LF.
pub struct Console;

impl Console {
    /// Prints bytes, which need not be text.
    pub fn write_bytes(&mut self, bytes: &[u8]) {
        // The lock is taken only if a fault interrupts a write, and then waiting would hang.
        if let Some(Some(uart)) = UART.try_lock().as_deref_mut() {
            for (index, line) in bytes.split(|&byte| byte == b'\n').enumerate() {
                if index > 0 {
                    uart.send_bytes_exact(b"\r\n");
                }
                uart.send_bytes_exact(line);
            }
        }
    }

    /// The next byte typed, if one has come.
    pub fn try_read_byte(&mut self) -> Option<u8> {
        UART.lock().as_mut()?.try_receive_byte().ok()
    }

    /// Prints one line.
    pub fn line(&mut self, text: impl fmt::Display) {
        let _ = writeln!(self, "{text}");
    }
}

impl Write for Console {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.write_bytes(text.as_bytes());
        Ok(())
    }
}
