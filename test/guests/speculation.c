/* Small loops that each call on one mechanism of the detailed core. The argument names one. */
#include <stdint.h>
#include <string.h>

enum { ROUNDS = 2000, LINE_WORDS = 8 };

static volatile uint64_t cells[ROUNDS * LINE_WORDS];
static volatile uint64_t one = 1, sink;

/* Each store's address comes late, from a division, and the next load reads what it wrote. */
static __attribute__((noinline)) void aliasing(uint64_t other)
{
    const uint64_t divisor = one;
    for (uint64_t i = 0; i < ROUNDS; i++) {
        cells[i / divisor] = i;
        sink = cells[i + other];
    }
}

/* A wide load follows a narrow store to the middle of it. */
static __attribute__((noinline)) void partial(void)
{
    for (uint64_t i = 0; i < ROUNDS; i++) {
        ((volatile uint8_t *)&cells[i])[3] = 7;
        sink = cells[i];
    }
}

/* A chain of divisions whose result never changes. */
static __attribute__((noinline)) void constant(void)
{
    const uint64_t divisor = one;
    uint64_t value = 12345;
    for (uint64_t i = 0; i < ROUNDS; i++) {
        value = value / divisor / one + (i % 500 == 499);
        sink = value;
    }
}

/* A slow branch that goes at random, and the same new line is loaded on both of its paths. */
static __attribute__((noinline)) void reconverging(void)
{
    uint64_t state = 1;
    for (uint64_t i = 0; i < ROUNDS; i++) {
        state = state * 6364136223846793005U + 1442695040888963407U;
        if (state / (cells[i * LINE_WORDS] + 1) >> 63)
            __asm__ volatile("nop");
    }
}

int main(int argc, char **argv)
{
    const char *name = argc > 1 ? argv[1] : "";
    if (strcmp(name, "aliasing") == 0 || strcmp(name, "apart") == 0)
        aliasing(name[1] == 'l' ? 0 : ROUNDS);
    else if (strcmp(name, "partial") == 0)
        partial();
    else if (strcmp(name, "constant") == 0)
        constant();
    else
        reconverging();
    return 0;
}
