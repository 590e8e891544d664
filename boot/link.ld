/* One flat segment, as the Multiboot header's address fields describe it.
 *
 *   0-2 MiB   unmapped once booted, to catch null pointers and stack overflow
 *   2-4 MiB   the stack
 *   4 MiB on  this image, the loader's module, the heap
 */
ENTRY(multiboot_entry)

PHDRS { image PT_LOAD; }

SECTIONS {
    . = 4M;
    stack_top = .;
    image_start = .;
    .text : { KEEP(*(.multiboot)) *(.text .text.*) } :image
    .rodata : { *(.rodata .rodata.* .bootloader-config) } :image
    .data : { *(.data .data.* .got .got.*) } :image
    image_loaded_end = .;
    .bss : { *(.bss .bss.*) } :image
    image_end = .;
    /DISCARD/ : { *(.eh_frame .eh_frame_hdr .gcc_except_table* .note.*) }
}
