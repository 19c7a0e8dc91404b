/* Builds a function a second time for newer x86 hosts. The program chooses one as it starts. */
#pragma once

#include <features.h>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define WITH_FAST_SHIFTS __attribute__((target_clones("bmi2", "default")))
#define WITH_WIDE_VECTORS __attribute__((target_clones("avx2", "default")))
#else
#define WITH_FAST_SHIFTS
#define WITH_WIDE_VECTORS
#endif
