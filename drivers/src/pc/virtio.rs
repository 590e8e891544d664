//! A byte stream to the host, over port 1 of a virtio serial device.
//!
//! Port 0 would be simpler, but it is a console, whose output QEMU drops when the host is slow.

use alloc::alloc::{Layout, alloc_zeroed, dealloc, handle_alloc_error};
use alloc::vec::Vec;
use core::ptr::NonNull;

use virtio_drivers::queue::{OwningQueue, VirtQueue};
use virtio_drivers::transport::pci::bus::PciRoot;
use virtio_drivers::transport::pci::{PciTransport, VirtioPciError, virtio_device_type};
use virtio_drivers::transport::{DeviceStatus, DeviceType, Transport};
use virtio_drivers::{BufferDirection, Hal, PAGE_SIZE, PhysAddr};

use super::interrupts::{self, Line};
use super::pci;

const PORT: u8 = 1;
const CONTROL_QUEUE: u16 = 3;
const RECEIVE_QUEUE: u16 = 4;
const TRANSMIT_QUEUE: u16 = 5;

/// QEMU fills each buffer from one read of its socket, of at most a page.
const RECEIVE_BUFFERS: usize = 64;

/// Why the port could not be opened.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// There is no device.
    #[error("the machine has no virtio serial device")]
    Missing,
    /// Its PCI function is not as the standard has it.
    #[error("the virtio serial device is unusable: {0}")]
    Pci(#[from] VirtioPciError),
    /// It lacks the port's queues.
    #[error("the virtio serial device is unusable: {0}")]
    Queue(#[from] virtio_drivers::Error),
}

/// The open port. Both directions sleep for as long as the host takes.
pub struct Port {
    /// Dropped first, which resets the device before its memory goes.
    transport: PciTransport,
    line: Line,
    control: VirtQueue<Identity, 2>,
    transmit: VirtQueue<Identity, 2>,
    receive: OwningQueue<Identity, RECEIVE_BUFFERS, PAGE_SIZE>,
    /// What the last read left of its last buffer.
    unread: Vec<u8>,
}

impl Port {
    /// Finds the device and opens the port.
    ///
    /// # Safety
    ///
    /// Call it once: the value assumes that it has the device to itself.
    pub unsafe fn open() -> Result<Self, Error> {
        const MULTIPORT: u64 = 1 << 1;
        const VERSION_1: u64 = 1 << 32;
        const DEVICE_READY: u8 = 0;
        const PORT_READY: u8 = 3;
        const PORT_OPEN: u8 = 6;

        let found = pci::claim(|info| virtio_device_type(info) == Some(DeviceType::Console));
        let (function, _) = found.ok_or(Error::Missing)?;
        let root = &mut PciRoot::new(pci::Ports);
        let mut transport = PciTransport::new::<Identity, _>(root, function)?;
        let found = DeviceStatus::ACKNOWLEDGE | DeviceStatus::DRIVER;
        transport.set_status(DeviceStatus::empty());
        transport.set_status(found);
        transport.write_driver_features(MULTIPORT | VERSION_1);
        transport.set_status(found | DeviceStatus::FEATURES_OK);
        let mut port = Self {
            line: pci::line(function),
            control: VirtQueue::new(&mut transport, CONTROL_QUEUE, false, false)?,
            transmit: VirtQueue::new(&mut transport, TRANSMIT_QUEUE, false, false)?,
            receive: OwningQueue::new(VirtQueue::new(
                &mut transport,
                RECEIVE_QUEUE,
                false,
                false,
            )?)?,
            transport,
            unread: Vec::new(),
        };
        port.transport.finish_init();
        for event in [DEVICE_READY, PORT_READY, PORT_OPEN] {
            // A port, an event and the value "yes", little-endian.
            port.send(CONTROL_QUEUE, &[PORT, 0, 0, 0, event, 0, 1, 0]);
        }
        port.transport.notify(RECEIVE_QUEUE);
        Ok(port)
    }

    /// Sends all of `bytes`.
    pub fn write(&mut self, bytes: &[u8]) {
        if !bytes.is_empty() {
            self.send(TRANSMIT_QUEUE, bytes);
        }
    }

    /// Fills all of `buffer`.
    pub fn read(&mut self, mut buffer: &mut [u8]) {
        self.unread = fill(&mut buffer, &self.unread);
        while !buffer.is_empty() {
            let take = |bytes: &[u8]| Ok(Some(fill(&mut buffer, bytes)));
            let taken = self.receive.poll(&mut self.transport, take);
            match taken.expect("each buffer goes back to its own place") {
                Some(surplus) => self.unread = surplus,
                None => sleep(&mut self.transport, self.line),
            }
        }
    }

    fn send(&mut self, index: u16, bytes: &[u8]) {
        let queue = match index {
            CONTROL_QUEUE => &mut self.control,
            _ => &mut self.transmit,
        };
        // SAFETY: `bytes` is borrowed until the device has given it back, below.
        let token = unsafe { queue.add(&[bytes], &mut []) }.expect("the queue is empty");
        self.transport.notify(index);
        while !queue.can_pop() {
            sleep(&mut self.transport, self.line);
        }
        // SAFETY: this is the buffer that the token was given for.
        unsafe { queue.pop_used(token, &[bytes], &mut []) }.expect("it is the only buffer");
    }
}

/// Moves `bytes` to the front of `buffer`, which then begins after them. Returns those left over.
fn fill(buffer: &mut &mut [u8], bytes: &[u8]) -> Vec<u8> {
    let (fitting, surplus) = bytes.split_at(bytes.len().min(buffer.len()));
    let front = buffer.split_off_mut(..fitting.len()).unwrap_or_default();
    front.copy_from_slice(fitting);
    surplus.into()
}

/// The line stays raised until it is acknowledged, so no change is missed before the sleep.
fn sleep(transport: &mut PciTransport, line: Line) {
    interrupts::sleep(&[line]);
    transport.ack_interrupt();
}

/// Memory as the firmware has it: every address is physical, and the device reaches them all.
struct Identity;

fn pages(count: usize) -> Layout {
    Layout::from_size_align(count * PAGE_SIZE, PAGE_SIZE).expect("a queue takes a few pages")
}

// SAFETY: allocations are zeroed, page-aligned and unshared, and addresses map to themselves.
unsafe impl Hal for Identity {
    fn dma_alloc(count: usize, _: BufferDirection) -> (PhysAddr, NonNull<u8>) {
        // SAFETY: no queue is empty.
        let memory = NonNull::new(unsafe { alloc_zeroed(pages(count)) });
        let memory = memory.unwrap_or_else(|| handle_alloc_error(pages(count)));
        (memory.as_ptr() as PhysAddr, memory)
    }

    unsafe fn dma_dealloc(_: PhysAddr, memory: NonNull<u8>, count: usize) -> i32 {
        // SAFETY: the caller had it from `dma_alloc`, with the same count.
        unsafe { dealloc(memory.as_ptr(), pages(count)) };
        0
    }

    unsafe fn mmio_phys_to_virt(address: PhysAddr, _: usize) -> NonNull<u8> {
        NonNull::new(address as *mut u8).expect("the BIOS has placed the device")
    }

    unsafe fn share(buffer: NonNull<[u8]>, _: BufferDirection) -> PhysAddr {
        buffer.as_ptr().expose_provenance() as PhysAddr
    }

    unsafe fn unshare(_: PhysAddr, _: NonNull<[u8]>, _: BufferDirection) {}
}
