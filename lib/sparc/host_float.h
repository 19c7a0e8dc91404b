/* Arithmetic on numbers, by the host's unit. SPARC's own rules are in ieee.c. */
#pragma once

#include "lib/sparc/ieee.h"

/* An FPop that rounds or widens; no operand is a NaN. The exceptions are the host's. */
struct sparc_float_result sparc_host_float(enum sparc_op op, sparc_bits a, sparc_bits b,
                                           enum sparc_rounding rounding);
