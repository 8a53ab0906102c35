/* The program that Valgrind is started with for a replay. The probe unmaps it before it runs. */
    .globl _start
_start:
    nop
    jmp _start

    .section .note.GNU-stack, "", @progbits
