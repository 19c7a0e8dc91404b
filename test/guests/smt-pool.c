/*
 * Four workers that sleep at a barrier until the last has been created, and then work apart. Given
 * an argument, they count in neighbouring words of one cache line instead.
 */
#include <pthread.h>

enum { WORKERS = 4, SETUP_STEPS = 1000, WORK_STEPS = 10000 };

static pthread_barrier_t start;
static _Alignas(64) volatile long counters[WORKERS];

/* Independent instructions, so that one thread can keep a core busy. */
static void compute(int steps)
{
    for (int step = 0; step < steps; step++)
        __asm__ volatile(".rept 13\n mov 1, %%g1\n .endr" ::: "g1");
}

static void *work(void *counter)
{
    pthread_barrier_wait(&start);
    if (!counter)
        compute(WORK_STEPS);
    for (int step = 0; counter && step < WORK_STEPS; step++)
        ++*(volatile long *)counter;
    return NULL;
}

int main(int argc, char **argv)
{
    (void)argv;
    pthread_t workers[WORKERS];
    pthread_barrier_init(&start, NULL, WORKERS);
    for (int i = 0; i < WORKERS; i++) {
        pthread_create(&workers[i], NULL, work, argc > 1 ? (void *)&counters[i] : NULL);
        compute(SETUP_STEPS);
    }
    for (int i = 0; i < WORKERS; i++)
        pthread_join(workers[i], NULL);
    return 0;
}
