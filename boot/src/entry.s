# From a Multiboot loader's 32-bit protected mode to long mode, with the first 4 GiB mapped to
# themselves and SSE on. Interrupts stay off.

.set MAGIC, 0x1badb002
.set FLAGS, (1 << 1) | (1 << 16)    # Report memory; load by the addresses below, not as ELF.
.set PAGE, 4096
.set PRESENT_WRITABLE, 0x03
.set HUGE, 0x80

.pushsection .multiboot, "ax"
.balign 4
multiboot_header:
    .long MAGIC, FLAGS, -(MAGIC + FLAGS)
    .long multiboot_header, image_start, image_loaded_end, image_end, multiboot_entry

.code32
.global multiboot_entry
multiboot_entry:
    cld
    mov $stack_top, %esp

    movl $page_directory_pointers + PRESENT_WRITABLE, page_map
    .irp gib, 0, 1, 2, 3
    movl $page_directories + \gib * PAGE + PRESENT_WRITABLE, page_directory_pointers + \gib * 8
    .endr
    mov $page_directories, %edi
    mov $PRESENT_WRITABLE | HUGE, %eax
1:  mov %eax, (%edi)
    add $8, %edi
    add $2 << 20, %eax
    jnc 1b
    mov $page_map, %eax
    mov %eax, %cr3

    mov %cr4, %eax
    or $(1 << 5) | (1 << 9) | (1 << 10), %eax    # PAE, OSFXSR, OSXMMEXCPT
    mov %eax, %cr4
    mov $0xc0000080, %ecx                        # EFER
    rdmsr
    or $1 << 8, %eax                             # LME
    wrmsr
    mov %cr0, %eax
    and $~(1 << 2), %eax                         # EM
    or $(1 << 31) | (1 << 1), %eax               # PG, MP
    mov %eax, %cr0

    lgdt boot_gdt_pointer
    ljmp $8, $2f

.code64
2:  xor %eax, %eax
    .irp segment, ds, es, ss, fs, gs
    mov %eax, %\segment
    .endr
    mov $stack_top, %esp
    mov %ebx, %edi
    call {enter}

# Named by the prebuilt `alloc`, and never reached: a panic aborts.
.global rust_eh_personality, _Unwind_Resume
rust_eh_personality:
_Unwind_Resume:
    ud2

.balign 8
boot_gdt:
    .quad 0, 0x00af9b000000ffff                  # Null; 64-bit code.
boot_gdt_pointer:
    .word 15
    .long boot_gdt
.popsection

.pushsection .bss.page_tables, "aw", @nobits
.balign PAGE
page_map:
    .skip PAGE
page_directory_pointers:
    .skip PAGE
.global page_directories
page_directories:
    .skip 4 * PAGE
.popsection
