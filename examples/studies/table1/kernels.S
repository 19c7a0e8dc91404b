/*
 * The loops of Table 1 in Strazdins, Clarke and Over, "Efficient Cycle-Accurate Simulation of the
 * UltraSPARC III CPU". The paper prints no code. Each loop follows its description and has about
 * as many instructions an element as the "no CC" column implies (900 MHz / MOPs, given with each).
 *
 * Arguments are (n, x, y) unless stated; n is a multiple of 8. A pipelined loop reads up to four
 * elements past the end.
 */
    .register %g2, #scratch
    .register %g3, #scratch
    .section .note.GNU-stack, "", @progbits
    .text

    .macro kernel name
    .global \name
    .type \name, #function
    .align 32
\name:
    .endm

    .macro finish name
    retl
    nop
    .size \name, . - \name
    .endm

/* y = x, eight loads and then eight stores: 2.91 */
    kernel copy8
    mov 0, %g1
    .align 32
1:  ldd [%o1], %f0
    add %g1, 8, %g1
    ldd [%o1 + 8], %f2
    ldd [%o1 + 16], %f4
    ldd [%o1 + 24], %f6
    ldd [%o1 + 32], %f8
    mov %o2, %g2
    ldd [%o1 + 40], %f10
    add %o2, 64, %o2
    ldd [%o1 + 48], %f12
    ldd [%o1 + 56], %f14
    add %o1, 64, %o1
    std %f0, [%g2]
    std %f2, [%g2 + 8]
    std %f4, [%g2 + 16]
    std %f6, [%g2 + 24]
    std %f8, [%g2 + 32]
    std %f10, [%g2 + 40]
    std %f12, [%g2 + 48]
    cmp %g1, %o0
    std %f14, [%g2 + 56]
    bl,pt %xcc, 1b
    nop
    finish copy8

/* y = x, one load and one store: 6.00 */
    kernel copy1
    .align 32
1:  ldd [%o1], %f0
    add %o1, 8, %o1
    subcc %o0, 1, %o0
    std %f0, [%o2]
    bg,pt %xcc, 1b
    add %o2, 8, %o2
    finish copy1

/* x = 2x: 4.29 */
    kernel scale
    sethi %hi(0x40000000), %g1
    sllx %g1, 32, %g1
    stx %g1, [%sp + 2047 + 128]
    ldd [%sp + 2047 + 128], %f30
    ldd [%o1], %f0
    ldd [%o1 + 8], %f2
    ldd [%o1 + 16], %f4
    ldd [%o1 + 24], %f6
    mov 0, %g1
    .align 32
1:  fmuld %f0, %f30, %f8
    ldd [%o1 + 32], %f0
    mov %o1, %g2
    fmuld %f2, %f30, %f10
    ldd [%o1 + 40], %f2
    add %g1, 4, %g1
    fmuld %f4, %f30, %f12
    ldd [%o1 + 48], %f4
    fmuld %f6, %f30, %f14
    ldd [%o1 + 56], %f6
    add %o1, 32, %o1
    std %f8, [%g2]
    std %f10, [%g2 + 8]
    cmp %g1, %o0
    std %f12, [%g2 + 16]
    bl,pt %xcc, 1b
    std %f14, [%g2 + 24]
    finish scale

/* y = y + x: 5.29 */
    kernel accumulate
    mov 0, %g1
    .align 32
1:  ldd [%o1], %f0
    ldd [%o2], %f8
    add %g1, 4, %g1
    ldd [%o1 + 8], %f2
    ldd [%o2 + 8], %f10
    faddd %f0, %f8, %f8
    ldd [%o1 + 16], %f4
    ldd [%o2 + 16], %f12
    faddd %f2, %f10, %f10
    ldd [%o1 + 24], %f6
    add %o1, 32, %o1
    ldd [%o2 + 24], %f14
    faddd %f4, %f12, %f12
    std %f8, [%o2]
    std %f10, [%o2 + 8]
    faddd %f6, %f14, %f14
    std %f12, [%o2 + 16]
    cmp %g1, %o0
    std %f14, [%o2 + 24]
    bl,pt %xcc, 1b
    add %o2, 32, %o2
    finish accumulate

/* x and y change places: 5.33 */
    kernel exchange
    mov 0, %g1
    .align 32
1:  ldd [%o1], %f0
    ldd [%o2], %f8
    add %g1, 4, %g1
    ldd [%o1 + 8], %f2
    ldd [%o2 + 8], %f10
    ldd [%o1 + 16], %f4
    ldd [%o2 + 16], %f12
    ldd [%o1 + 24], %f6
    ldd [%o2 + 24], %f14
    std %f8, [%o1]
    std %f0, [%o2]
    std %f10, [%o1 + 8]
    std %f2, [%o2 + 8]
    std %f12, [%o1 + 16]
    std %f4, [%o2 + 16]
    cmp %g1, %o0
    std %f14, [%o1 + 24]
    add %o1, 32, %o1
    std %f6, [%o2 + 24]
    bl,pt %xcc, 1b
    add %o2, 32, %o2
    finish exchange

/* Returns the sum of |x[i]|: 5.03 */
    kernel sum_magnitudes
    fzero %f0
    sllx %o0, 3, %o0
    add %o1, %o0, %o1
    neg %o0
    .align 32
1:  ldd [%o1 + %o0], %f2
    addcc %o0, 8, %o0
    fabsd %f2, %f2
    bne,pt %xcc, 1b
    faddd %f0, %f2, %f0
    finish sum_magnitudes

/* x = 0: 1.81 */
    kernel clear
    fzero %f0
    .align 32
1:  std %f0, [%o1]
    subcc %o0, 4, %o0
    std %f0, [%o1 + 8]
    std %f0, [%o1 + 16]
    std %f0, [%o1 + 24]
    bg,pt %xcc, 1b
    add %o1, 32, %o1
    finish clear

    .macro advance pointer, wanted
    .if \wanted
    add \pointer, 32, \pointer
    .endif
    .endm

/* One column of four rows: adds the last products, forms these, and loads the next column. */
    .macro column x, next_x, offset, last=0
    ldd [%g1 + \offset], \next_x
    advance %g1, \last
    faddd %f16, %f8, %f16
    fmuld \x, %f0, %f8
    ldd [%g2 + \offset], %f0
    advance %g2, \last
    faddd %f18, %f10, %f18
    fmuld \x, %f2, %f10
    ldd [%g3 + \offset], %f2
    advance %g3, \last
    faddd %f20, %f12, %f20
    fmuld \x, %f4, %f12
    ldd [%o4 + \offset], %f4
    advance %o4, \last
    faddd %f22, %f14, %f22
    fmuld \x, %f6, %f14
    ldd [%o5 + \offset], %f6
    .endm

/*
 * multiply(a, x, y) sets y = Ax for a 64 by 64 matrix stored by rows, four rows at a time as in
 * the paper's Figure 2: 1.89 a floating-point operation.
 */
    kernel multiply
    add %o2, 512, %g4
2:  mov %o1, %g1
    mov %o0, %g2
    ldd [%o1], %f24
    add %o0, 512, %g3
    ldd [%o0], %f0
    add %o0, 1024, %o4
    ldd [%o0 + 512], %f2
    add %o0, 1536, %o5
    ldd [%o0 + 1024], %f4
    mov 16, %o3
    ldd [%o0 + 1536], %f6
    .irp sum, %f8, %f10, %f12, %f14, %f16, %f18, %f20, %f22
    fzero \sum
    .endr
    .align 32
1:  column %f24, %f26, 8
    subcc %o3, 1, %o3
    column %f26, %f24, 16
    column %f24, %f26, 24
    column %f26, %f24, 32, 1
    bg,pt %xcc, 1b
    add %o5, 32, %o5
    faddd %f16, %f8, %f16
    std %f16, [%o2]
    faddd %f18, %f10, %f18
    std %f18, [%o2 + 8]
    faddd %f20, %f12, %f20
    std %f20, [%o2 + 16]
    faddd %f22, %f14, %f22
    std %f22, [%o2 + 24]
    add %o2, 32, %o2
    cmp %o2, %g4
    bl,pt %xcc, 2b
    add %o0, 2048, %o0
    finish multiply

/* y = OPERATION(x, y), an element at a time. */
    .macro elementwise name, operation
    kernel \name
1:  ldd [%o1], %f0
    ldd [%o2], %f2
    subcc %o0, 1, %o0
    add %o1, 8, %o1
    \operation %f0, %f2, %f2
    std %f2, [%o2]
    bg,pt %xcc, 1b
    add %o2, 8, %o2
    finish \name
    .endm

/* With multiply and sum_magnitudes, these make a step of the solver: 2.04 an operation. */
    elementwise subtract_from, fsubd
    elementwise add_to, faddd
