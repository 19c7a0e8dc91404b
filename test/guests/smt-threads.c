/* Three threads that work apart, and count together. With "fail" it then fails; "long" takes
 * longer. */
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

enum { THREADS = 3, ROUNDS = 20, STEPS = 200, LONG_STEPS = 100000 };

static long steps = STEPS;

static atomic_long counter;

static __attribute__((noinline)) void work_alone(void)
{
    volatile long sum = 1;
    for (long step = 0; step < steps; step++)
        sum = sum * 3 % 1000;
}

static void *work(void *unused)
{
    for (int round = 0; round < ROUNDS; round++) {
        work_alone();
        atomic_fetch_add(&counter, 1);
    }
    return unused;
}

int main(int argc, char **argv)
{
    if (argc > 1 && strcmp(argv[1], "long") == 0)
        steps = LONG_STEPS;
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, work, NULL);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    return (argc > 1 && steps == STEPS) || counter != (long)THREADS * ROUNDS ? 3 : 0;
}
