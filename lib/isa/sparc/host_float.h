/* Floating-point arithmetic on the host's FPU. SPARC's rules for NaNs and traps are in ieee.c. */
#pragma once

#include "lib/isa/sparc/ieee.h"

/* Sets the host's rounding mode and clears its flags. */
void sparc_host_prepare(enum sparc_rounding rounding);

/* The host's flags, as enum sparc_exception. */
unsigned sparc_host_exceptions(void);

/* An FPop that rounds or widens; no operand is a NaN. The exceptions are the host's. */
struct sparc_float_result sparc_host_float(enum sparc_op op, sparc_bits a, sparc_bits b,
                                           enum sparc_rounding rounding);
