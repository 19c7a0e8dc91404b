/* What the workloads share. Each is deterministic, checks its own result and prints one line.
 *
 *     NAME [PERCENT]
 *
 * PERCENT is the amount of work: 100, the default, is 150 to 400 million SPARC instructions. It
 * sets the number of rounds and never the size of the data, so memory use stays the same. */
#ifndef EXAMPLES_WORKLOADS_WORKLOAD_H
#define EXAMPLES_WORKLOADS_WORKLOAD_H

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

enum { MAX_PERCENT = 1000000 };

/* How many rounds the command line asks for: at least one. */
static inline long rounds_wanted(int argc, char **argv, long default_rounds)
{
    if (argc < 2)
        return default_rounds;
    char *end = NULL;
    long percent = strtol(argv[1], &end, 10);
    if (argc > 2 || *end != '\0' || percent < 1 || percent > MAX_PERCENT) {
        (void)fprintf(stderr, "usage: %s [PERCENT], the amount of work from 1 to %d\n", argv[0],
                      MAX_PERCENT);
        exit(2);
    }
    return (default_rounds * percent + 99) / 100;
}

static inline _Noreturn void fail(const char *claim)
{
    (void)fprintf(stderr, "check failed: %s\n", claim);
    exit(1);
}

static inline void require(bool holds, const char *claim)
{
    if (!holds)
        fail(claim);
}

/* Marsaglia's xorshift, so that the data do not depend on the C library. */
static inline uint64_t random_bits(void)
{
    static uint64_t state = 0x9e3779b97f4a7c15;
    state ^= state << 13;
    state ^= state >> 7;
    state ^= state << 17;
    return state;
}

static inline uint32_t random_below(uint32_t limit)
{
    return (uint32_t)(((random_bits() >> 32) * limit) >> 32);
}

/* Uniform in [0, 1). */
static inline double random_fraction(void)
{
    return (double)(int64_t)(random_bits() >> 11) * 0x1p-53;
}

static inline uint32_t checksum_add(uint32_t checksum, uint32_t value)
{
    return (checksum ^ value) * 16777619U + 1;
}

#endif
