/*
 * Runs the instructions of snippet.inc, for tests that count their cycles by hand. They start on a
 * 64-byte boundary with the pipeline empty and no fetch ahead, since an indirect jump is always
 * mispredicted. %o0, %g1, %g2 and %i2 point to an untouched buffer; %o1 is 3.
 */
    .register %g2, #scratch
    .register %g3, #scratch
    .section .note.GNU-stack, "", @progbits
    .text
    .global _start
    .type _start, #function
_start:
    set buffer, %o0
    mov %o0, %g1
    mov %o0, %g2
    mov %o0, %i2
    mov 3, %o1
    set snippet, %o5
    jmp %o5
    nop
    .size _start, . - _start

    .align 64
    .type snippet, #function
snippet:
#include "snippet.inc"
    .size snippet, . - snippet

    .type leave, #function
leave:
    mov 0, %o0
    mov 1, %g1
    ta 0x6d
    .size leave, . - leave

    .bss
    .align 8192
buffer:
    .skip 65536
