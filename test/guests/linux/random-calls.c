/*
 * Makes seeded random system calls with awkward arguments, in child processes that may well die.
 * Every path that it can pass is one name in the current folder.
 *
 *     random-calls SEED CHILDREN
 */
#include "cases.h"

#include <signal.h>
#include <stdint.h>
#include <sys/syscall.h>

enum { CALLS_EACH = 60, CALL_NUMBERS = 460 };

static uint64_t state;
static unsigned long buffer[64];

static unsigned below(unsigned bound)
{
    state = state * 6364136223846793005U + 1442695040888963407U;
    return (unsigned)(state >> 33) % bound;
}

static unsigned long argument(void)
{
    static const long edges[] = {-1, -100, 64, 128, 0x202, 4096, 8192, 0x7fffffff, 0x78000000};
    static const char *const names[] = {"", "a", "b"};
    switch (below(8)) {
    case 0:
        return (unsigned long)edges[below(sizeof edges / sizeof *edges)];
    case 1:
        return (unsigned long)names[below(3)];
    case 2:
    case 3:
        return (unsigned long)buffer;
    case 4:
        return below(4) ? 0 : ~0UL << (8 * sizeof(long) - 1);
    default:
        return below(10);
    }
}

static _Noreturn void make_calls(void)
{
    int ends[2];
    EXPECT(pipe(ends) == 0 && close(0) == 0 && close(1) == 0 && close(2) == 0);
    for (int i = 0; i < CALLS_EACH; i++) {
        const long number = below(CALL_NUMBERS);
        for (size_t word = 0; word < sizeof buffer / sizeof *buffer; word++)
            buffer[word] = below(4) ? below(10) : ~0UL;
        if (number != SYS_fork && number != SYS_vfork && number != SYS_clone && number != SYS_kill)
            syscall(number, argument(), argument(), argument(), argument(), argument(), argument());
    }
    _exit(0);
}

int main(int argc, char **argv)
{
    EXPECT(argc == 3);
    for (long i = 0, seed = atol(argv[1]), children = atol(argv[2]); i < children; i++) {
        state = (uint64_t)(seed * children + i) * 0x9e3779b97f4a7c15;
        const pid_t child = fork();
        if (child == 0)
            make_calls();
        usleep(10000);
        EXPECT(kill(child, SIGKILL) == 0);
        wait_status(child);
    }
    puts("passed");
    return 0;
}
