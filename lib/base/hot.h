/*
 * Attributes for hot functions. Each compiles a function twice, once for x86 hosts with BMI2 or
 * AVX2 and once for any host. The program chooses between the two as it starts.
 */
#pragma once

#include <features.h>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define WITH_FAST_SHIFTS __attribute__((target_clones("bmi2", "default")))
#define WITH_WIDE_VECTORS __attribute__((target_clones("avx2", "default")))
#else
#define WITH_FAST_SHIFTS
#define WITH_WIDE_VECTORS
#endif
