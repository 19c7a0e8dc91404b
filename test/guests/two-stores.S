! A chain of 12 cycles on mase, three multiplies and a load, that goes through the older of the two
! stores that supply the load.
	.global	_start
_start:	set	1000, %l7
	add	%sp, 2047 + 128, %l6
	mov	1, %o0
1:	mulx	%o0, 1, %o0
	mulx	%o0, 1, %o0
	mulx	%o0, 1, %o0
	stw	%o0, [%l6 + 4]
	stw	%g0, [%l6]
	ldx	[%l6], %o0
	subcc	%l7, 1, %l7
	bne	1b
	 nop
	mov	1, %g1
	clr	%o0
	ta	0x6d
