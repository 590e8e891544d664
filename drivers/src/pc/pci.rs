//! PCI configuration space, through the PC's two ports.

use virtio_drivers::transport::pci::bus::{
    Command, ConfigurationAccess, DeviceFunction, DeviceFunctionInfo, PciRoot,
};
use x86_64::instructions::port::Port;

use super::interrupts::Line;

pub(super) struct Ports;

impl Ports {
    fn select(function: DeviceFunction, offset: u8) -> Port<u32> {
        const ENABLE: u32 = 1 << 31;
        let slot = function.device << 3 | function.function;
        let address = ENABLE | u32::from_le_bytes([offset, slot, function.bus, 0]);
        // SAFETY: this is the address port, which only chooses what the data port shows.
        unsafe { Port::new(0xcf8).write(address) };
        Port::new(0xcfc)
    }
}

impl ConfigurationAccess for Ports {
    fn read_word(&self, function: DeviceFunction, offset: u8) -> u32 {
        // SAFETY: reading configuration space has no effect.
        unsafe { Self::select(function, offset).read() }
    }

    fn write_word(&mut self, function: DeviceFunction, offset: u8, data: u32) {
        // SAFETY: only a function's own driver configures it.
        unsafe { Self::select(function, offset).write(data) };
    }

    unsafe fn unsafe_clone(&self) -> Self {
        Self
    }
}

/// Finds the first function on the root bus that is `wanted`, and lets it answer and do DMA.
pub(super) fn claim(
    wanted: impl Fn(&DeviceFunctionInfo) -> bool,
) -> Option<(DeviceFunction, DeviceFunctionInfo)> {
    let mut root = PciRoot::new(Ports);
    let (function, info) = root.enumerate_bus(0).find(|(_, info)| wanted(info))?;
    let enabled = Command::IO_SPACE | Command::MEMORY_SPACE | Command::BUS_MASTER;
    root.set_command(function, enabled);
    Some((function, info))
}

/// The first I/O port that the BIOS gave to base address register `index`, if it gave any.
pub(super) fn io_base(function: DeviceFunction, index: u8) -> Option<u16> {
    let register = Ports.read_word(function, 0x10 + 4 * index);
    let base = register as u16 & !3;
    (register & 1 != 0 && base != 0).then_some(base)
}

/// The interrupt line that the BIOS routed `function` to.
pub(super) fn line(function: DeviceFunction) -> Line {
    Line(Ports.read_word(function, 0x3c) as u8 & 0x0f)
}
