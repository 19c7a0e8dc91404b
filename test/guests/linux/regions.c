/* Three phases, two of them marked, and a thread that lives from the first to the second. */
#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <tracepipe-markers.h>

static pthread_mutex_t gate = PTHREAD_MUTEX_INITIALIZER;
static volatile int work;

static __attribute__((noinline)) void first_phase(void)
{
    for (int i = 0; i < 10000; i++)
        work += 1;
}

static __attribute__((noinline)) void second_phase(void)
{
    for (int i = 0; i < 100; i++)
        work += 2;
}

static __attribute__((noinline)) void third_phase(void)
{
    for (int i = 0; i < 100; i++)
        work += 3;
}

static void *wait_at_gate(void *unused)
{
    pthread_mutex_lock(&gate);
    return unused;
}

int main(void)
{
    pthread_t thread;
    pthread_mutex_lock(&gate);
    pthread_create(&thread, NULL, wait_at_gate, NULL);
    sched_yield();
    errno = 0;
    tracepipe_region_begin(1);
    first_phase();
    tracepipe_region_end(1);
    const int error = errno;
    second_phase();
    pthread_mutex_unlock(&gate);
    pthread_join(thread, NULL);
    second_phase();
    tracepipe_region_begin(2);
    third_phase();
    tracepipe_region_end(2);
    printf("work %d, errno %d\n", work, error);
    return 0;
}
