#pragma once

#include <features.h>

/* Builds a function a second time for x86 hosts that can shift by a variable in one step. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define WITH_FAST_SHIFTS __attribute__((target_clones("bmi2", "default")))
#else
#define WITH_FAST_SHIFTS
#endif
