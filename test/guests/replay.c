/*
 * replay NAME THREADS SIZE: programs whose replay is easy to get wrong, for replay.bats. Those that
 * hand over make the first thread slow in cycles but short in instructions, so that it finishes
 * first in the recording and last on a timed machine.
 */
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* The linter does not know GCC's noipa and optimize. */
#pragma GCC diagnostic ignored "-Wattributes"

enum { MAX_THREADS = 16, LINE_BYTES = 64, PHASES = 30, LOCKS = 4 };

struct line {
    _Alignas(LINE_BYTES) volatile long value;
};

long threads, size;
static void (*body)(long self);
static struct line results[MAX_THREADS], flag, counter;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static void quick(long count)
{
    for (; count > 0; count--)
        __asm__ volatile("nop");
}

/* A chain of divisions, which takes many cycles for each instruction. */
static void slow(long count)
{
    for (unsigned long value = 1; count > 0; count--)
        __asm__ volatile("udivx %0, 1, %0" : "+r"(value));
}

__attribute__((noipa)) static long term(long x)
{
    return x * x % 7;
}

/* Each round reads the same word and stores nothing, but is no spin. */
static void call(long self)
{
    long sum = 0;
    for (long i = 0; i < size; i++)
        sum += term(i);
    results[self].value = sum;
}

static void cancel(long self)
{
    double x = (double)self + 1;
    for (long i = size; i > 0 && !flag.value; i--)
        x = x * 0.999 + 1 / x;
    results[self].value = (long)x;
}

/* It calls another function, and so has a register window of its own. */
__attribute__((noipa)) static long is_cancelled(atomic_long *word)
{
    const long value = atomic_load_explicit(word, memory_order_relaxed);
    return value + term(0);
}

/* Only the caller's window shows that this loop makes progress. */
static void windowed(long self)
{
    static atomic_long word;
    long sum = atomic_fetch_or(&word, 0);
    for (long i = size; i > 0 && !is_cancelled(&word); i--)
        sum += i;
    results[self].value = sum;
}

static void meet(void)
{
    static pthread_cond_t all_here = PTHREAD_COND_INITIALIZER;
    static long arrived, phase;
    pthread_mutex_lock(&mutex);
    const long mine = phase;
    if (++arrived == threads) {
        arrived = 0;
        phase++;
        pthread_cond_broadcast(&all_here);
    }
    while (phase == mine) /* NOLINT(bugprone-infinite-loop): another thread changes it */
        pthread_cond_wait(&all_here, &mutex);
    pthread_mutex_unlock(&mutex);
}

static void barrier(long self)
{
    (void)self;
    for (int phase = 0; phase < PHASES; phase++) {
        for (volatile long i = 0; i < size; i++)
            continue;
        meet();
    }
}

static void atomics(long self)
{
    (void)self;
    for (long i = 0; i < size; i++)
        __sync_fetch_and_add(&counter.value, 1);
}

/* Threads are slow in turn, and share a mutex but no data. */
static void independent(long self)
{
    for (long i = 0; i < size; i++) {
        (i * threads / size == self ? slow : quick)(300);
        pthread_mutex_lock(&mutex);
        results[self].value++;
        pthread_mutex_unlock(&mutex);
    }
}

/* The first thread is slow, so it would get fewer tasks than it does in the recording. */
static void tasks(long self)
{
    while (__sync_fetch_and_add(&counter.value, 1) < size)
        (self == 0 ? slow : quick)(1000);
}

static void exclusive(long self)
{
    (void)self;
    for (int phase = 0; phase < PHASES; phase++) {
        pthread_mutex_lock(&mutex);
        slow(size / PHASES);
        pthread_mutex_unlock(&mutex);
        quick(size);
    }
}

static long read_plainly(void)
{
    return flag.value;
}

/* This has a register window of its own, and passes the value through the stack. */
__attribute__((noipa, optimize("O0"))) static long read_in_frame(void)
{
    const long value = flag.value;
    return value;
}

static long read_under_mutex(void)
{
    pthread_mutex_lock(&mutex);
    const long value = flag.value;
    pthread_mutex_unlock(&mutex);
    return value;
}

/* The flag is set before the reader looks, in the recording. Then the reader works as long. */
static inline void hand_over(long self, long (*read_flag)(void))
{
    for (int i = 0; i < PHASES; i++)
        read_under_mutex();
    if (self != 0) {
        quick(4 * size);
        while (!read_flag())
            continue;
    }
    slow(size);
    pthread_mutex_lock(&mutex);
    flag.value = 1;
    pthread_mutex_unlock(&mutex);
}

static void plain(long self)
{
    hand_over(self, read_plainly);
}

static void framed(long self)
{
    hand_over(self, read_in_frame);
}

static void guarded(long self)
{
    hand_over(self, read_under_mutex);
}

/* Alone, the baseline for those that hand over. */
static void single(long self)
{
    (void)self;
    slow(size);
}

static void *run_single(void *unused)
{
    single(0);
    return unused;
}

static void joined(long self)
{
    pthread_t other;
    if (pthread_create(&other, NULL, run_single, NULL) != 0)
        exit(1);
    quick(4 * size);
    pthread_join(other, NULL);
    single(self);
}

static void reaped(long self)
{
    if (fork() == 0) {
        single(self);
        _exit(0);
    }
    quick(4 * size);
    wait(NULL);
    single(self);
}

__attribute__((noipa)) static long is_set(void)
{
    return flag.value;
}

/* The others spin through a call while the first works. */
static void spinning(long self)
{
    if (self == 0) {
        quick(size);
        flag.value = 1;
    }
    while (!is_set())
        continue;
}

static void counting(long self)
{
    long rounds = 0;
    if (self == 0) {
        quick(size);
        flag.value = 1;
    }
    while (!flag.value)
        rounds++;
    results[self].value = rounds;
}

/* The recording is balanced, so it has next to no polling. But the first thread is slow. */
static void uneven(long self)
{
    long rounds = 0;
    (self == 0 ? slow : quick)(size);
    if (self == 0)
        flag.value = 1;
    else
        quick(size / 8);
    while (!flag.value)
        rounds++;
    results[self].value = rounds;
}

/* The others work until they are told to stop, and read many other words between their looks. */
static void stopped(long self)
{
    static volatile long table[200];
    if (self == 0) {
        quick(size);
        flag.value = 1;
    }
    while (!flag.value)
        for (size_t i = 0; i < sizeof table / sizeof table[0] && !table[i]; i++)
            slow(1);
}

static pthread_barrier_t library_barrier;

static void even(long self)
{
    (void)self;
    for (int phase = 0; phase < PHASES; phase++) {
        quick(size);
        pthread_barrier_wait(&library_barrier);
    }
}

/* Each thread in turn is the last to arrive on a timed machine, but the first in the recording. */
static void rotating(long self)
{
    for (int phase = 0; phase < PHASES; phase++) {
        if (phase % threads == self)
            slow(size / PHASES);
        else
            quick(2 * size / PHASES);
        pthread_barrier_wait(&library_barrier);
    }
}

/* A word that is read again and again, but changes only between barriers, is not being polled. */
static void phased(long self)
{
    for (long phase = 1; phase <= 4; phase++) {
        if (self == 0)
            flag.value = phase;
        pthread_barrier_wait(&library_barrier);
        for (int i = 0; i < PHASES && flag.value; i++)
            quick(size);
        pthread_barrier_wait(&library_barrier);
    }
}

/* The others poll under a mutex that the first thread needs in order to stop them. */
static void crowded(long self)
{
    for (long i = 0; self == 0 && i < size; i++) {
        quick(1000);
        pthread_mutex_lock(&mutex);
        flag.value = i + 1 == size;
        pthread_mutex_unlock(&mutex);
    }
    while (!read_under_mutex())
        continue;
}

static void sleeping(long self)
{
    usleep((useconds_t)(size * (self + 1)));
}

static void piped(long self)
{
    int ends[2];
    char byte = (char)self;
    if (pipe(ends) != 0)
        exit(1);
    if (fork() == 0)
        _exit(write(ends[1], &byte, 1) != 1);
    exit(read(ends[0], &byte, 1) != 1);
}

static unsigned long next_random(unsigned long *state)
{
    *state = *state * 6364136223846793005UL + 1442695040888963407UL;
    return *state >> 33;
}

/* A race-free mixture of work and sharing, with SIZE as its seed. It fits a first-level cache. */
static void mixture(long self)
{
    static struct {
        pthread_mutex_t mutex;
        atomic_flag spin;
        struct line guarded, spun;
    } locks[LOCKS];
    static struct line progress[MAX_THREADS];
    unsigned long common = (unsigned long)size, own = common * MAX_THREADS + (unsigned long)self;
    for (long phase = 1; phase <= 6; phase++) {
        for (int step = 0; step < 20; step++) {
            const unsigned long choice = next_random(&own) % 8, at = next_random(&own) % LOCKS;
            const long count = (long)(next_random(&own) % 400);
            if (choice <= 1) {
                pthread_mutex_lock(&locks[at].mutex);
                if (choice == 0)
                    locks[at].guarded.value++;
                pthread_mutex_unlock(&locks[at].mutex);
            } else if (choice == 2) {
                while (atomic_flag_test_and_set(&locks[at].spin))
                    continue;
                locks[at].spun.value++;
                quick(count);
                atomic_flag_clear(&locks[at].spin);
            } else if (choice == 3) {
                __sync_fetch_and_add(&counter.value, 1);
            } else {
                for (long i = 0; i < 4 * count && !flag.value; i++)
                    own += (unsigned long)term(i);
            }
        }
        progress[self].value = phase;
        if (next_random(&common) % 2)
            meet();
        while (progress[(self + 1) % threads].value < phase)
            continue;
    }
}

static void *member(void *number)
{
    body(*(const long *)number);
    return NULL;
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*body)(long self);
    } cases[] = {
        {"call", call},         {"cancel", cancel},       {"barrier", barrier},
        {"atomics", atomics},   {"tasks", tasks},         {"independent", independent},
        {"plain", plain},       {"framed", framed},       {"guarded", guarded},
        {"single", single},     {"joined", joined},       {"reaped", reaped},
        {"spinning", spinning}, {"counting", counting},   {"sleeping", sleeping},
        {"piped", piped},       {"exclusive", exclusive}, {"mixture", mixture},
        {"crowded", crowded},   {"windowed", windowed},   {"stopped", stopped},
        {"phased", phased},     {"even", even},           {"rotating", rotating},
        {"uneven", uneven},
    };
    for (size_t i = 0; argc == 4 && i < sizeof cases / sizeof cases[0]; i++)
        if (strcmp(argv[1], cases[i].name) == 0)
            body = cases[i].body;
    if (!body)
        return 2;
    threads = strtol(argv[2], NULL, 10);
    size = strtol(argv[3], NULL, 10);
    if (threads < 1 || threads > MAX_THREADS)
        return 2;
    pthread_barrier_init(&library_barrier, NULL, (unsigned)threads);
    pthread_t others[MAX_THREADS] = {0};
    static long numbers[MAX_THREADS];
    for (long i = 1; i < threads; i++) {
        numbers[i] = i;
        if (pthread_create(&others[i], NULL, member, &numbers[i]) != 0)
            return 1;
    }
    member(&numbers[0]);
    for (long i = 1; i < threads; i++)
        pthread_join(others[i], NULL);
    return 0;
}
