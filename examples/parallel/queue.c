/*
 * SIZE equal tasks, which threads take from one queue under a lock. A task finds many remainders.
 * Odd threads divide, and even ones multiply by a reciprocal: about as many instructions, but far
 * fewer cycles. It prints how many tasks each thread took, and how long one took by its own clock.
 */
#include "team.h"

#include <time.h>

enum { TASK_STEPS = 500, MODULUS = 251, RECIPROCAL_BITS = 24 };

struct tally {
    _Alignas(LINE_BYTES) long tasks;
    int64_t nanoseconds;
    uint64_t sum;
};

static long task_count, next_task;
static pthread_mutex_t queue_lock = PTHREAD_MUTEX_INITIALIZER;
static struct tally tallies[MAX_THREADS];

/* Hidden from the compiler, which would turn the division into a multiplication itself. */
static volatile uint64_t modulus = MODULUS, reciprocal = (1 << RECIPROCAL_BITS) / MODULUS + 1;

/* Both return 3^TASK_STEPS * value, modulo MODULUS. */
static uint64_t by_dividing(uint64_t value)
{
    const uint64_t divisor = modulus;
    for (int i = 0; i < TASK_STEPS; i++)
        value = value * 3 % divisor;
    return value;
}

static uint64_t by_multiplying(uint64_t value)
{
    const uint64_t divisor = modulus, factor = reciprocal;
    for (int i = 0; i < TASK_STEPS; i++)
        value = value * 3 - (value * 3 * factor >> RECIPROCAL_BITS) * divisor;
    return value;
}

static long take_task(void)
{
    pthread_mutex_lock(&queue_lock);
    const long task = next_task++;
    pthread_mutex_unlock(&queue_lock);
    return task;
}

static int64_t now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * INT64_C(1000000000) + time.tv_nsec;
}

static void work(long self)
{
    struct tally *tally = &tallies[self];
    barrier();
    const int64_t start = now();
    for (long task; (task = take_task()) < task_count; tally->tasks++)
        tally->sum += (self % 2 ? by_dividing : by_multiplying)((uint64_t)task % MODULUS);
    tally->nanoseconds = now() - start;
}

int main(int argc, char **argv)
{
    task_count = read_arguments(argc, argv, (struct sizes){"the tasks", 1, 1000, 1 << 24});
    run_team(work);
    const uint64_t power = by_dividing(1);
    uint64_t difference = 0;
    for (long task = 0; task < task_count; task++)
        difference += (uint64_t)task * power % MODULUS;
    for (long i = 0; i < thread_count; i++) {
        const struct tally *tally = &tallies[i];
        printf("thread %ld %s: %ld tasks, %lld ns each\n", i, i % 2 ? "divides" : "multiplies",
               tally->tasks, (long long)(tally->tasks ? tally->nanoseconds / tally->tasks : 0));
        difference -= tally->sum;
    }
    return verdict("queue", difference == 0);
}
