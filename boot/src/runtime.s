# What the prebuilt `core` expects of a C library.
#
# The firmware's CPU time is its instruction count, and each turn of a `rep` counts as one. So
# sectors move through unrolled SSE, and no routine's path depends on where its buffers lie.

.pushsection .text.runtime, "ax"

.global memmove, memcpy, memset, memcmp, bcmp, strlen

memmove:
    mov %rdi, %rax
    sub %rsi, %rax
    cmp %rdx, %rax
    jae memcpy                  # Going forwards overwrites nothing that is still to be read.
    mov %rdi, %rax
    jmp 2f
1:  movups (%rsi,%rdx), %xmm0
    movups %xmm0, (%rdi,%rdx)
2:  sub $16, %rdx
    jae 1b
    add $16, %rdx
    jz 4f
3:  mov -1(%rsi,%rdx), %cl
    mov %cl, -1(%rdi,%rdx)
    dec %rdx
    jnz 3b
4:  ret

memcpy:
    mov %rdi, %rax
    cmp $512, %rdx
    jb 4f
1:  .set offset, 0
    .rept 32
    movups offset(%rsi), %xmm0
    movups %xmm0, offset(%rdi)
    .set offset, offset + 16
    .endr
    sub $512, %rdx
    jz 5f
    add $512, %rsi
    add $512, %rdi
    cmp $512, %rdx
    jae 1b
    jmp 4f
3:  movups (%rsi), %xmm0
    movups %xmm0, (%rdi)
    add $16, %rsi
    add $16, %rdi
4:  sub $16, %rdx
    jae 3b
    lea 16(%rdx), %rcx
    rep movsb
5:  ret

memset:
    mov %rdi, %r8
    movzbl %sil, %eax
    imul $0x01010101, %eax
    movd %eax, %xmm0
    pshufd $0, %xmm0, %xmm0
    jmp 2f
1:  .irp offset, 0, 16, 32, 48
    movups %xmm0, \offset(%rdi)
    .endr
    add $64, %rdi
2:  sub $64, %rdx
    jae 1b
    lea 64(%rdx), %rcx
    rep stosb
    mov %r8, %rax
    ret

memcmp:
bcmp:
    xor %ecx, %ecx
1:  lea 8(%rcx), %r8            # Skip the equal words, then find the byte.
    cmp %rdx, %r8
    ja 2f
    mov (%rdi,%rcx), %rax
    cmp (%rsi,%rcx), %rax
    jne 2f
    mov %r8, %rcx
    jmp 1b
2:  xor %eax, %eax
    cmp %rdx, %rcx
    je 3f
    movzbl (%rdi,%rcx), %eax
    movzbl (%rsi,%rcx), %r8d
    inc %rcx
    sub %r8d, %eax
    jz 2b
3:  ret

strlen:
    mov $-1, %rax
1:  inc %rax
    cmpb $0, (%rdi,%rax)
    jne 1b
    ret

.popsection
