//! Turns what a Multiboot loader says of memory into a [`BootInfo`], and calls the kernel.

use core::ops::Range;

use bootloader_api::BootInfo;
use bootloader_api::info::{MemoryRegion, MemoryRegionKind};

const UPPER_MEMORY_START: u64 = 1 << 20;
const HAS_MODULES: u32 = 1 << 3;

/// The start of the loader's information structure.
#[repr(C, packed)]
pub(crate) struct Information {
    flags: u32,
    _lower_kib: u32,
    upper_kib: u32,
    _boot_device: u32,
    _command_line: u32,
    module_count: u32,
    modules: u32,
}

unsafe extern "C" {
    static image_start: u8;
    static image_end: u8;
    static mut page_directories: u64;
    #[expect(improper_ctypes, reason = "both sides are Rust, built together")]
    safe fn _start(info: &'static mut BootInfo) -> !;
}

impl Information {
    fn first_module(&self) -> Option<Range<u64>> {
        (self.flags & HAS_MODULES != 0 && self.module_count > 0).then(|| {
            // SAFETY: the flag says that a list of modules is there, each opening with its bounds.
            let [start, end] = unsafe { (self.modules as *const [u32; 2]).read_unaligned() };
            start.into()..end.into()
        })
    }
}

/// Called once, by `entry.s`.
pub(crate) extern "C" fn enter(loader: &Information) -> ! {
    let image = &raw const image_start as u64..&raw const image_end as u64;
    let module = loader.first_module();
    let mut regions = [MemoryRegion {
        start: image
            .end
            .max(module.as_ref().map_or(0, |module| module.end)),
        end: UPPER_MEMORY_START + u64::from(loader.upper_kib) * 1024,
        kind: MemoryRegionKind::Usable,
    }];

    // SAFETY: this function never returns, so its locals last for ever.
    let mut info = BootInfo::new(unsafe { &mut *(&raw mut regions as *mut [_]) }.into());
    info.physical_memory_offset = Some(0).into();
    info.kernel_addr = image.start;
    info.kernel_len = image.end - image.start;
    info.ramdisk_addr = module.as_ref().map(|module| module.start).into();
    info.ramdisk_len = module.map_or(0, |module| module.end - module.start);

    // SAFETY: the first 2 MiB hold only the BIOS's and the loader's data, which have been read.
    unsafe { (&raw mut page_directories).write_volatile(0) };
    x86_64::instructions::tlb::flush_all();

    let info = &raw mut info;
    // SAFETY: as for `regions`.
    _start(unsafe { &mut *info })
}
