/* A static program whose instructions, blocks and misses can be counted on paper. The comments give
 * how many instructions each part runs: 19,506 in all. Its stack is at a fixed address. */
#define FUNCTION(name) .type name, @function; name:
#define END(name) .size name, . - name

    .globl _start
FUNCTION(_start)
    lea stack_end(%rip), %rsp
    mov $1000, %ecx
    call spin /* 3, and 2,001 */
    call sweep /* 1, and 16,387 */
    mov $500, %ecx
    call spin /* 2, and 1,001 */
    call fill /* 1, and 106 */
    mov $231, %eax /* exit_group */
    xor %edi, %edi
    nop
    syscall /* 4 */
END(_start)

FUNCTION(spin)
    dec %ecx
    jnz spin
    ret
END(spin)

/* Loads once from each line of 256 KiB. */
FUNCTION(sweep)
    lea lines(%rip), %rsi
    mov $4096, %ecx
1:  add (%rsi), %rax
    add $64, %rsi
    dec %ecx
    jnz 1b
    ret
END(sweep)

FUNCTION(fill)
    lea lines(%rip), %rdi
    mov $100, %ecx
    xor %eax, %eax
    rep stosb /* 100 iterations, and one to find that none is left */
    nop
    ret
END(fill)

    .data /* Valgrind reads no names from a file without */
    .quad 0

    .bss
    .balign 4096
lines:
    .skip 4096 * 64 + 4096
stack_end:

    .section .note.GNU-stack, "", @progbits
