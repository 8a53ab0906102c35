/* A static program of 3,000,022 instructions, which writes 8 bytes that differ from run to run.
 * tests/golden/countdown.rec is a recording of it. */
    .globl _start
    .type _start, @function
_start:
    mov $318, %eax /* getrandom */
    lea seed(%rip), %rdi
    mov $8, %esi
    xor %edx, %edx
    syscall
    rdtsc
    add %rax, seed(%rip)
    mov $750000, %ecx
    call stir
    mov $1, %eax /* write */
    mov $1, %edi
    lea seed(%rip), %rsi
    mov $8, %edx
    syscall
    mov $231, %eax /* exit_group */
    mov $7, %edi
    syscall
    .size _start, . - _start

    .type stir, @function
stir:
    push %rbx
    mov seed(%rip), %rbx
1:  lea 1(%rbx, %rbx, 4), %rbx
    mov %rbx, seed(%rip)
    dec %ecx
    jnz 1b
    mov %rbx, %rax
    pop %rbx
    ret
    .size stir, . - stir

    .data
seed:
    .quad 0

    .section .note.GNU-stack, "", @progbits
