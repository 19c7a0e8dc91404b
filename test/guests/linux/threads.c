/* POSIX threads and OpenMP. */
#include "cases.h"

#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <time.h>

enum { MANY = 256, ROUNDS = 20 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t barrier;
static sem_t started;
static long locked_total;
static atomic_long atomic_total;
static _Thread_local long own = 5;

static pthread_t start(void *(*function)(void *), void *argument)
{
    pthread_t thread;
    EXPECT(pthread_create(&thread, NULL, function, argument) == 0);
    return thread;
}

static void *result_of(pthread_t thread)
{
    void *result = NULL;
    EXPECT(pthread_join(thread, &result) == 0);
    return result;
}

static void *add(void *argument)
{
    pthread_barrier_wait(&barrier);
    for (int i = 0; i < ROUNDS; i++) {
        pthread_mutex_lock(&lock);
        const long seen = locked_total;
        if (i % 8 == 0)
            sched_yield();
        locked_total = seen + 1;
        pthread_mutex_unlock(&lock);
        atomic_total++;
        own++;
    }
    return own == 5 + ROUNDS ? argument : NULL;
}

static void many(void)
{
    static pthread_t threads[MANY];
    pthread_barrier_init(&barrier, NULL, MANY);
    for (int i = 0; i < MANY; i++)
        threads[i] = start(add, &threads[i]);
    for (int i = 0; i < MANY; i++)
        EXPECT(result_of(threads[i]) == &threads[i]);
    EXPECT(locked_total == MANY * ROUNDS && atomic_total == MANY * ROUNDS && own == 5);
}

static void *answer(void *flag)
{
    pthread_mutex_lock(&lock);
    *(bool *)flag = true;
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&lock);
    return NULL;
}

static void conditions(void)
{
    bool answered = false;
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_nsec += (999999999 - deadline.tv_nsec) / 100;
    pthread_mutex_lock(&lock);
    EXPECT(pthread_cond_timedwait(&changed, &lock, &deadline) == ETIMEDOUT);
    const pthread_t thread = start(answer, &answered);
    while (!answered)
        pthread_cond_wait(&changed, &lock);
    pthread_mutex_unlock(&lock);
    result_of(thread);
}

static void *release_spinner(void *flag)
{
    *(atomic_bool *)flag = true;
    return NULL;
}

/* Only the end of its quantum lets the other thread run. */
static void spinning(void)
{
    atomic_bool released = false;
    const pthread_t thread = start(release_spinner, &released);
    while (!released)
        continue;
    result_of(thread);
}

static void clean_up(void *flag)
{
    *(bool *)flag = true;
}

static void *sleep_for_ever(void *flag)
{
    pthread_cleanup_push(clean_up, flag);
    sem_post(&started);
    while (pause() == -1)
        continue;
    pthread_cleanup_pop(0);
    return NULL;
}

static void cancelling(void)
{
    bool cleaned = false;
    sem_init(&started, 0, 0);
    const pthread_t thread = start(sleep_for_ever, &cleaned);
    sem_wait(&started);
    EXPECT(pthread_cancel(thread) == 0 && result_of(thread) == PTHREAD_CANCELED && cleaned);
}

static void *take_signal(void *set)
{
    int signal = 0;
    return sigwait(set, &signal) == 0 && signal == SIGUSR1 ? set : NULL;
}

static void signal_thread(void)
{
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGUSR1);
    pthread_sigmask(SIG_BLOCK, &set, NULL);
    const pthread_t thread = start(take_signal, &set);
    sched_yield();
    EXPECT(kill(getpid(), SIGUSR1) == 0 && result_of(thread) == &set);
}

static void *lock_and_end(void *mutex)
{
    return pthread_mutex_lock(mutex) == 0 ? mutex : NULL;
}

static void *lock_and_unlock(void *mutex)
{
    return lock_and_end(mutex) && pthread_mutex_unlock(mutex) == 0 ? mutex : NULL;
}

static void special_locks(void)
{
    pthread_mutex_t robust, inheriting;
    pthread_mutexattr_t kind;
    pthread_mutexattr_init(&kind);
    pthread_mutexattr_setrobust(&kind, PTHREAD_MUTEX_ROBUST);
    EXPECT(pthread_mutex_init(&robust, &kind) == 0 && result_of(start(lock_and_end, &robust)));
    EXPECT(pthread_mutex_lock(&robust) == EOWNERDEAD && pthread_mutex_unlock(&robust) == 0);
    pthread_mutexattr_init(&kind);
    pthread_mutexattr_setprotocol(&kind, PTHREAD_PRIO_INHERIT);
    EXPECT(pthread_mutex_init(&inheriting, &kind) == 0 && lock_and_end(&inheriting));
    const pthread_t first = start(lock_and_unlock, &inheriting);
    const pthread_t second = start(lock_and_unlock, &inheriting);
    sched_yield();
    EXPECT(pthread_mutex_unlock(&inheriting) == 0 && result_of(first) && result_of(second));
}

static void own_stack(void)
{
    pthread_attr_t attributes;
    void *base;
    size_t size;
    EXPECT(pthread_getattr_np(pthread_self(), &attributes) == 0);
    EXPECT(pthread_attr_getstack(&attributes, &base, &size) == 0);
    EXPECT((size_t)((char *)&size - (char *)base) < size && size > 4 << 20);
}

static void openmp(void)
{
    long sum = 0, team = 0;
#pragma omp parallel num_threads(6) reduction(+ : team)
    {
        team++;
#pragma omp for schedule(dynamic, 7) reduction(+ : sum)
        for (int i = 1; i <= 1000; i++)
            sum += i;
    }
    EXPECT(sum == 500500 && team == 6);
}

int main(int argc, char **argv)
{
    static const struct guest_case cases[] = {
        {"many", many},
        {"conditions", conditions},
        {"spinning", spinning},
        {"cancelling", cancelling},
        {"signal_thread", signal_thread},
        {"special_locks", special_locks},
        {"own_stack", own_stack},
        {"openmp", openmp},
        {0},
    };
    return run_cases(cases, argc, argv);
}
