/* Programs whose results depend on time, for feedback.bats. The argument names one. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { THREADS = 4, ROUNDS = 50 };

static atomic_int flag, winner;
static long divisions = 1000;

static int64_t read_clock(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return time.tv_sec * INT64_C(1000000000) + time.tv_nsec;
}

static uint64_t read_tick(void)
{
    uint64_t tick;
    __asm__ volatile("rd %%tick, %0" : "=r"(tick));
    return tick;
}

/* Few instructions and many cycles. */
static void divide(long count)
{
    for (uint64_t value = UINT64_MAX; count > 0; count--)
        __asm__ volatile("udivx %0, 1, %0" : "+r"(value));
}

static void add(long count)
{
    for (uint64_t value = 0; count > 0; count--)
        __asm__ volatile("add %0, 1, %0" : "+r"(value));
}

static pthread_t start(void *(*work)(void *))
{
    pthread_t thread;
    if (pthread_create(&thread, NULL, work, NULL) != 0)
        exit(1);
    return thread;
}

static void times_itself(void)
{
    const int64_t wall = read_clock(CLOCK_MONOTONIC), own = read_clock(CLOCK_THREAD_CPUTIME_ID);
    const uint64_t tick = read_tick();
    divide(divisions);
    const uint64_t ticks = read_tick() - tick;
    const int64_t used = read_clock(CLOCK_THREAD_CPUTIME_ID) - own;
    printf("%lu %ld %ld\n", ticks, read_clock(CLOCK_MONOTONIC) - wall, used);
}

static void sleeps(void)
{
    const int64_t before = read_clock(CLOCK_MONOTONIC);
    sleep(10);
    printf("%ld %ld\n", (read_clock(CLOCK_MONOTONIC) - before) / 1000000,
           read_clock(CLOCK_PROCESS_CPUTIME_ID) / 1000000);
}

static void claim(int name)
{
    int nobody = 0;
    atomic_compare_exchange_strong(&winner, &nobody, name);
}

static void *adder(void *unused)
{
    add(2000);
    claim('a');
    return unused;
}

/* The divider starts first and has fewer instructions to run, but takes longer. */
static void race(void)
{
    const pthread_t thread = start(adder);
    divide(divisions);
    claim('d');
    pthread_join(thread, NULL);
    puts(winner == 'a' ? "adder" : "divider");
}

static void *setter(void *unused)
{
    divide(divisions);
    atomic_store_explicit(&flag, 1, memory_order_release);
    return unused;
}

static void counts_polls(void)
{
    const pthread_t thread = start(setter);
    long polls = 0;
    while (!atomic_load_explicit(&flag, memory_order_acquire))
        polls++;
    pthread_join(thread, NULL);
    printf("%ld\n", polls);
}

static void *spinner(void *unused)
{
    while (!atomic_load_explicit(&flag, memory_order_acquire))
        continue;
    return unused;
}

static void spins(void)
{
    const pthread_t thread = start(setter);
    const uint64_t tick = read_tick();
    spinner(NULL);
    printf("%lu\n", read_tick() - tick);
    pthread_join(thread, NULL);
}

static void spins_for_ever(void)
{
    start(spinner);
    spinner(NULL);
}

static atomic_flag lock = ATOMIC_FLAG_INIT;
static volatile long total;

static void *locker(void *unused)
{
    for (int i = 0; i < ROUNDS; i++) {
        while (atomic_flag_test_and_set(&lock))
            continue;
        const long before = total;
        divide(20);
        total = before + 1;
        atomic_flag_clear(&lock);
    }
    return unused;
}

static void locks(void)
{
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        threads[i] = start(locker);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    printf("%ld\n", total);
}

static void *worker(void *unused)
{
    add(INT64_MAX);
    return unused;
}

/* The child's threads are paused when it exits. */
static void abandons(void)
{
    if (fork() == 0) {
        for (int i = 0; i < THREADS; i++)
            start(worker);
        _exit(0);
    }
    wait(NULL);
    locks();
}

static void never_ends(void)
{
    start(worker);
    puts("running");
    fflush(stdout);
    worker(NULL);
}

static void shares_with_child(void)
{
    atomic_int *shared = mmap(NULL, 1, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (fork() == 0) {
        divide(divisions);
        atomic_store_explicit(shared, 1, memory_order_release);
        _exit(0);
    }
    while (!atomic_load_explicit(shared, memory_order_acquire))
        continue;
    puts("seen");
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*run)(void);
    } cases[] = {
        {"clock", times_itself}, {"sleep", sleeps},
        {"race", race},          {"polls", counts_polls},
        {"spin", spins},         {"stuck", spins_for_ever},
        {"locks", locks},        {"abandon", abandons},
        {"endless", never_ends}, {"shared", shares_with_child},
    };
    if (argc > 2)
        divisions = strtol(argv[2], NULL, 10);
    for (size_t i = 0; argc > 1 && i < sizeof cases / sizeof cases[0]; i++) {
        if (strcmp(argv[1], cases[i].name) == 0) {
            cases[i].run();
            return 0;
        }
    }
    return 2;
}
