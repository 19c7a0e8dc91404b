/*
 * Heat spreading through a plate, with the rows shared among threads that meet at a barrier after
 * each step. The work and the result are the same for any number of threads.
 *
 *     threads [THREADS [STEPS]]
 */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

enum { SIDE = 512, MAX_THREADS = SIDE, MAX_STEPS = 1000000 };

static double plates[2][SIDE + 2][SIDE + 2];
static long thread_count, step_count;
static pthread_barrier_t step_done;
static pthread_mutex_t total_lock = PTHREAD_MUTEX_INITIALIZER;
static long long total_heat;

struct share {
    pthread_t thread;
    long first_row, end_row;
};

static void relax_row(double *restrict next, const double *above, const double *row,
                      const double *below)
{
    for (int x = 1; x <= SIDE; x++)
        next[x] = 0.25 * (above[x] + below[x] + row[x - 1] + row[x + 1]);
}

static void *simulate(void *argument)
{
    const struct share *share = argument;
    for (long step = 0; step < step_count; step++) {
        double(*plate)[SIDE + 2] = plates[step % 2];
        for (long y = share->first_row; y < share->end_row; y++)
            relax_row(plates[(step + 1) % 2][y], plate[y - 1], plate[y], plate[y + 1]);
        pthread_barrier_wait(&step_done);
    }
    /* In whole numbers, so that the order in which the threads add does not matter. */
    long long heat = 0;
    for (long y = share->first_row; y < share->end_row; y++)
        for (int x = 1; x <= SIDE; x++)
            heat += (long long)plates[step_count % 2][y][x];
    pthread_mutex_lock(&total_lock);
    total_heat += heat;
    pthread_mutex_unlock(&total_lock);
    return NULL;
}

static long number_argument(const char *text, long most)
{
    char *end = NULL;
    const long number = strtol(text, &end, 10);
    if (*end || number < 1 || number > most) {
        fprintf(stderr, "usage: threads [THREADS [STEPS]], up to %d and %d\n", MAX_THREADS,
                MAX_STEPS);
        exit(2);
    }
    return number;
}

int main(int argc, char **argv)
{
    static struct share shares[MAX_THREADS];
    thread_count = argc > 1 ? number_argument(argv[1], MAX_THREADS) : 4;
    step_count = argc > 2 ? number_argument(argv[2], MAX_STEPS) : 60;
    for (int y = 1; y <= SIDE; y++)
        for (int x = 1; x <= SIDE; x++)
            plates[0][y][x] = x * y % 1000;
    pthread_barrier_init(&step_done, NULL, (unsigned)thread_count);
    for (long i = thread_count - 1; i >= 0; i--) {
        shares[i].first_row = 1 + SIDE * i / thread_count;
        shares[i].end_row = 1 + SIDE * (i + 1) / thread_count;
        if (i > 0 && pthread_create(&shares[i].thread, NULL, simulate, &shares[i]) != 0) {
            fputs("threads: cannot start a thread\n", stderr);
            return 1;
        }
    }
    simulate(&shares[0]);
    for (long i = 1; i < thread_count; i++)
        pthread_join(shares[i].thread, NULL);
    printf("threads: %lld units of heat after %ld steps\n", total_heat, step_count);
    return 0;
}
