/* Four workers that sleep at a barrier until the last has been created, and then work apart. */
#include <pthread.h>

enum { WORKERS = 4, SETUP_STEPS = 1000, WORK_STEPS = 10000 };

static pthread_barrier_t start;

/* Independent instructions, so that one thread can keep a core busy. */
static void compute(int steps)
{
    for (int step = 0; step < steps; step++)
        __asm__ volatile(".rept 13\n mov 1, %%g1\n .endr" ::: "g1");
}

static void *work(void *unused)
{
    pthread_barrier_wait(&start);
    compute(WORK_STEPS);
    return unused;
}

int main(void)
{
    pthread_t workers[WORKERS];
    pthread_barrier_init(&start, NULL, WORKERS);
    for (int i = 0; i < WORKERS; i++) {
        pthread_create(&workers[i], NULL, work, NULL);
        compute(SETUP_STEPS);
    }
    for (int i = 0; i < WORKERS; i++)
        pthread_join(workers[i], NULL);
    return 0;
}
