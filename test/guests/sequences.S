/*
 * Runs each sequence in the file SEQUENCES from its own starting state, and writes the state that
 * it leaves to standard output. It needs no C library.
 */
#include "../sequences/layout.h"

#ifdef __arch64__
#define SYSTEM_CALL ta 0x6d
#define BIAS 2047
#define POINTER .xword
#define LOAD_POINTER ldx
#define STORE_POINTER stx
#define SAVED_PC 264 /* from a signal handler's second argument */
#define SAVED_NPC 272
#define SIGNAL_RETURN 101
#else
#define SYSTEM_CALL ta 0x10
#define BIAS 0
#define POINTER .word
#define LOAD_POINTER ld
#define STORE_POINTER st
#define SAVED_PC 4
#define SAVED_NPC 8
#define SIGNAL_RETURN 216
#endif

    .register %g2, #scratch
    .register %g3, #scratch
    .register %g6, #scratch
    .register %g7, #scratch

    /* %g6 points at the state. A sequence leaves it, %sp and %fp alone. */
    .macro move_registers integer, double
    .irp n, 1,2,3,4,5,8,9,10,11,12,13,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,31
    \integer %r\n, STATE_INTEGERS + 8 * \n
    .endr
    .irp n, 0,2,4,6,8,10,12,14,16,18,20,22,24,26,28,30,32,34,36,38,40,42,44,46,48,50,52,54,56,58,60,62
    \double %f\n, STATE_FLOATS + 4 * \n
    .endr
    .endm

    .macro load_integer register, offset
    ldx [%g6 + \offset], \register
    .endm
    .macro load_double register, offset
    ldd [%g6 + \offset], \register
    .endm
    .macro store_integer register, offset
    stx \register, [%g6 + \offset]
    .endm
    .macro store_double register, offset
    std \register, [%g6 + \offset]
    .endm
    .macro load_state register, offset
    ldx [%g6 + \offset], %g7
    wr %g7, 0, \register
    .endm
    .macro store_state register, offset
    rd \register, %g7
    stx %g7, [%g6 + \offset]
    .endm

    .text
    .global _start
_start:
    set STACK_ADDRESS - BIAS, %sp
    mov %sp, %fp
    .irp signal, 4,7,8,10,11
    mov \signal, %o0
    set action, %o1
    clr %o2
    set signal_return - 8, %o3
    mov 8, %o4
    mov 102, %g1 /* rt_sigaction */
    SYSTEM_CALL
    .endr
    set STATE_ADDRESS, %g6
    set starting_states, %g1
    stx %g1, [%g6 + STATE_SIZE]
next:
    ldx [%g6 + STATE_SIZE], %g1
    set starting_states_end, %g2
    cmp %g1, %g2
    be exit
     add %g1, STATE_SIZE, %g2
    stx %g2, [%g6 + STATE_SIZE]
    set STATE_SIZE, %g2
1:  subcc %g2, 8, %g2
    ldx [%g1 + %g2], %g3
    bne 1b
     stx %g3, [%g6 + %g2]
    move_registers load_integer, load_double
    ldx [%g6 + STATE_FSR], %fsr
    load_state %gsr, STATE_GSR
    load_state %y, STATE_Y
    load_state %ccr, STATE_CCR
    load_state %asi, STATE_ASI
    load_state %fprs, STATE_FPRS
    ldx [%g6 + STATE_PC], %g7
    jmp %g7
     clr %g7

finish:
    store_state %fprs, STATE_FPRS
    store_state %gsr, STATE_GSR
    store_state %y, STATE_Y
    store_state %ccr, STATE_CCR
    store_state %asi, STATE_ASI
    stx %fsr, [%g6 + STATE_FSR]
    move_registers store_integer, store_double
    mov 1, %o0
    mov %g6, %o1
    mov STATE_SIZE, %o2
    mov 4, %g1 /* write */
    SYSTEM_CALL
    ba,a next

exit:
    clr %o0
    mov 1, %g1
    SYSTEM_CALL

skip_instruction:
    LOAD_POINTER [%o1 + SAVED_PC], %o2
    ldx [%g6 + STATE_TRAPS], %o3
    add %o3, %o2, %o3
    stx %o3, [%g6 + STATE_TRAPS]
    LOAD_POINTER [%o1 + SAVED_NPC], %o2
    STORE_POINTER %o2, [%o1 + SAVED_PC]
    add %o2, 4, %o2
    retl
     STORE_POINTER %o2, [%o1 + SAVED_NPC]

signal_return:
    mov SIGNAL_RETURN, %g1
    SYSTEM_CALL

    .section .state, "aw"
    .skip STACK_ADDRESS - STATE_ADDRESS + 1024

    .data
    .balign 8
action:
    POINTER skip_instruction, 0, 0, 0, 0, 0
starting_states:
#include SEQUENCES
    .data
starting_states_end:

    .section .note.GNU-stack, "", @progbits
