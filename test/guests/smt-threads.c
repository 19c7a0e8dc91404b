/* Three threads that work apart, and count together. With an argument it then fails. */
#include <pthread.h>
#include <stdatomic.h>
#include <stddef.h>

enum { THREADS = 3, ROUNDS = 20, STEPS = 200 };

static atomic_long counter;

static __attribute__((noinline)) void work_alone(void)
{
    volatile long sum = 1;
    for (long step = 0; step < STEPS; step++)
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
    (void)argv;
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, work, NULL);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    return argc > 1 || counter != (long)THREADS * ROUNDS ? 3 : 0;
}
