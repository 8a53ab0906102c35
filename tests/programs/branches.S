/* A static program with a branch of each kind, those that Valgrind runs on past among them, and
 * with accesses that are more than a plain load or store. Its stack is at a fixed address. */
    .globl _start
_start:
    lea stack_end(%rip), %rsp
    mov $3, %ecx
1:  nop
    loop 1b /* taken twice */
    jrcxz 2f /* taken */
    nop
2:  mov $1, %ecx
    jrcxz 3f /* not taken, as Valgrind can prove */
    nop
    xor %ecx, %ecx
    jrcxz 3f /* taken, as it can prove */
    nop
3:  call leaf
    lea leaf(%rip), %rax
    call *%rax
    lea 4f(%rip), %rax
    jmp *%rax
4:  jmp 5f
5:  incq word(%rip)
    lock addl $1, word(%rip)
    pushq word(%rip)
    movups (%rsp), %xmm0
    mov $231, %eax /* exit_group */
    xor %edi, %edi
    syscall

leaf:
    ret

    .bss
    .balign 64
word:
    .skip 1024
stack_end:
    .skip 64

    .section .note.GNU-stack, "", @progbits
