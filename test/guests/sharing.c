/*
 * sharing MODE: two threads, for tests of the multiprocessor.
 *
 *   false, padded  each adds to a counter of its own, in one line or in two
 *   flag           the second spins until the first has worked, and then works as long
 *   late           the same, but the flag is set before the second looks at it
 *   lock           each works while it holds a spin lock
 */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <string.h>

enum { ROUNDS = 20000, LINE = 64 };

static _Alignas(LINE) volatile long counters[2 * LINE / sizeof(long)];
static _Alignas(LINE) atomic_int flag;
static _Alignas(LINE) atomic_flag lock = ATOMIC_FLAG_INIT;
static const char *mode;

static int is(const char *name)
{
    return strcmp(mode, name) == 0;
}

__attribute__((noinline)) static void add(volatile long *counter)
{
    for (int i = 0; i < ROUNDS; i++)
        ++*counter;
}

static void add_locked(volatile long *counter)
{
    while (atomic_flag_test_and_set(&lock))
        continue;
    add(counter);
    atomic_flag_clear(&lock);
}

static void *second(void *unused)
{
    volatile long *counter = &counters[is("false") ? 1 : LINE / sizeof(long)];
    for (int i = is("late") ? 100 : 0; i > 0; i--)
        sched_yield();
    while ((is("flag") || is("late")) && !atomic_load_explicit(&flag, memory_order_acquire))
        while (!atomic_load_explicit(&flag, memory_order_acquire))
            continue;
    (is("lock") ? add_locked : add)(counter);
    return unused;
}

int main(int argc, char **argv)
{
    pthread_t thread;
    mode = argv[argc - 1];
    if (pthread_create(&thread, NULL, second, NULL) != 0)
        return 1;
    (is("lock") ? add_locked : add)(counters);
    atomic_store_explicit(&flag, 1, memory_order_release);
    return pthread_join(thread, NULL);
}
