/* Ways for threads to wait for each other, for feedback.bats: waiting NAME THREADS ROUNDS. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MAX_THREADS = 16, LINE_BYTES = 64, SLOTS = 16, STAGES = 4, MESSAGE_LINES = 8 };

struct word {
    _Alignas(LINE_BYTES) atomic_long value;
};

static long threads, rounds;
static void (*each_round)(long self, long round);
static struct word total;

static long get(const struct word *word)
{
    return atomic_load_explicit(&word->value, memory_order_acquire);
}

static void set(struct word *word, long value)
{
    atomic_store_explicit(&word->value, value, memory_order_release);
}

static void await(const struct word *word, long least)
{
    while (get(word) < least)
        continue;
}

static void work(long count)
{
    for (unsigned long value = 1; count > 0; count--)
        __asm__ volatile("mulx %0, 3, %0" : "+r"(value));
}

static void critical(void)
{
    set(&total, get(&total) + 1);
    work(20);
}

static void think(long self)
{
    work(300 + 17 * self);
}

/* The threads take turns, and do nothing else. */
static void relay(long self, long round)
{
    await(&total, round * threads + self);
    set(&total, round * threads + self + 1);
}

/* The same, but each first writes lines that the last one did. */
static void message(long self, long round)
{
    static struct word lines[MESSAGE_LINES];
    await(&total, round * threads + self);
    for (int i = 0; i < MESSAGE_LINES; i++)
        set(&lines[i], round);
    set(&total, round * threads + self + 1);
}

/* The first thread writes beside the flag that the rest spin on. */
static void neighbour(long self, long round)
{
    static struct {
        _Alignas(LINE_BYTES) atomic_long done;
        volatile long data;
    } line;
    if (self > 0) {
        while (!atomic_load_explicit(&line.done, memory_order_acquire))
            continue;
        return;
    }
    line.data = round;
    think(self);
    if (round + 1 == rounds)
        atomic_store_explicit(&line.done, 1, memory_order_release);
}

static void ticket(long self, long round)
{
    (void)round;
    static struct word next, serving;
    const long mine = atomic_fetch_add(&next.value, 1);
    await(&serving, mine);
    critical();
    set(&serving, mine + 1);
    think(self);
}

/* Anderson's lock: each waiter has a word of its own. */
static void array(long self, long round)
{
    (void)round;
    static struct word next, turns[MAX_THREADS];
    const long mine = atomic_fetch_add(&next.value, 1);
    await(&turns[mine % MAX_THREADS], mine);
    critical();
    set(&turns[(mine + 1) % MAX_THREADS], mine + 1);
    think(self);
}

static void mcs(long self, long round)
{
    (void)round;
    static struct word tail, successors[MAX_THREADS + 1], granted[MAX_THREADS + 1];
    long me = self + 1;
    set(&successors[me], 0);
    const long before = atomic_exchange(&tail.value, me);
    if (before) {
        set(&successors[before], me);
        await(&granted[me], 1);
    }
    critical();
    if (get(&successors[me]) || !atomic_compare_exchange_strong(&tail.value, &me, 0)) {
        await(&successors[self + 1], 1);
        set(&granted[get(&successors[self + 1])], 1);
    }
    set(&granted[self + 1], 0);
    think(self);
}

static _Alignas(LINE_BYTES) pthread_spinlock_t spin_lock;

static void spinlock(long self, long round)
{
    (void)round;
    pthread_spin_lock(&spin_lock);
    critical();
    pthread_spin_unlock(&spin_lock);
    think(self);
}

static void test_and_set(long self, long round)
{
    (void)round;
    static _Alignas(LINE_BYTES) atomic_flag lock = ATOMIC_FLAG_INIT;
    while (atomic_flag_test_and_set(&lock))
        continue;
    critical();
    atomic_flag_clear_explicit(&lock, memory_order_release);
    think(self);
}

/* The first thread to get the lock keeps it. */
static void hoard(long self, long round)
{
    (void)self;
    (void)round;
    static atomic_flag lock = ATOMIC_FLAG_INIT;
    while (atomic_flag_test_and_set(&lock))
        continue;
    work(5000);
}

/* A barrier without atomics. */
static void dissemination(long self, long round)
{
    static struct word arrived[STAGES][MAX_THREADS];
    for (int stage = 0; 1 << stage < threads; stage++) {
        set(&arrived[stage][(self + (1 << stage)) % threads], round + 1);
        await(&arrived[stage][self], round + 1);
    }
    think(self);
}

static void condition(long self, long round)
{
    (void)round;
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
    pthread_mutex_lock(&mutex);
    while (get(&total) % threads != self)
        pthread_cond_wait(&changed, &mutex);
    critical();
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&mutex);
    think(self);
}

/* Each thread passes items to the next through a bounded queue. */
static void pipeline(long self, long round)
{
    static struct {
        struct word head, tail;
        long slots[SLOTS];
    } queues[MAX_THREADS];
    long item = round;
    if (self > 0) {
        await(&queues[self - 1].head, round + 1);
        item = queues[self - 1].slots[round % SLOTS];
        set(&queues[self - 1].tail, round + 1);
    }
    work(60 + self % 3 * 30);
    if (self + 1 < threads) {
        await(&queues[self].tail, round + 1 - SLOTS);
        queues[self].slots[round % SLOTS] = item;
        set(&queues[self].head, round + 1);
    }
}

enum { DIVIDES = 400, SCRATCH_WORDS = 32 };

static void divide(long count)
{
    for (double value = 1e9; count > 0; count--) {
        value /= 1.0001;
        __asm__ volatile("" : "+e"(value));
    }
}

/* The threads take strict turns at dividing, and call `back_off` while they wait. */
static inline void take_turn(long self, long round, void (*back_off)(long self))
{
    while (get(&total) != round * threads + self)
        back_off(self);
    divide(DIVIDES);
    set(&total, round * threads + self + 1);
}

static void yield(long self)
{
    (void)self;
    sched_yield();
}

static void nap(long self)
{
    (void)self;
    usleep(1);
}

static void count_on_stack(long self)
{
    for (volatile long count = 100 + self; count > 0; count--)
        continue;
}

static void update_scratch(long self)
{
    static volatile long scratch[MAX_THREADS][SCRATCH_WORDS];
    for (int i = 0; i < SCRATCH_WORDS; i++)
        if (scratch[self][i] >= 0)
            scratch[self][i]++;
}

static void yielding(long self, long round)
{
    take_turn(self, round, yield);
}

static void sleeping(long self, long round)
{
    take_turn(self, round, nap);
}

static void delaying(long self, long round)
{
    take_turn(self, round, think);
}

static void counting(long self, long round)
{
    take_turn(self, round, count_on_stack);
}

static void working(long self, long round)
{
    take_turn(self, round, update_scratch);
}

static void polite(long self, long round)
{
    (void)round;
    think(self);
    sched_yield();
}

/* A data race, in which no thread waits. */
static void racing(long self, long round)
{
    (void)round;
    set(&total, get(&total) + 1);
    think(self);
}

static void *member(void *number)
{
    const long self = *(const long *)number;
    for (long round = 0; round < rounds; round++)
        each_round(self, round);
    return NULL;
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*run)(long self, long round);
    } cases[] = {
        {"relay", relay},         {"message", message},   {"ticket", ticket},
        {"array", array},         {"mcs", mcs},           {"spinlock", spinlock},
        {"tas", test_and_set},    {"hoard", hoard},       {"dissemination", dissemination},
        {"condition", condition}, {"pipeline", pipeline}, {"neighbour", neighbour},
        {"yielding", yielding},   {"sleeping", sleeping}, {"delaying", delaying},
        {"counting", counting},   {"working", working},   {"racing", racing},
        {"polite", polite},
    };
    for (size_t i = 0; argc == 4 && i < sizeof cases / sizeof cases[0]; i++)
        if (strcmp(argv[1], cases[i].name) == 0)
            each_round = cases[i].run;
    if (!each_round)
        return 2;
    threads = strtol(argv[2], NULL, 10);
    rounds = strtol(argv[3], NULL, 10);
    if (threads < 1 || threads > MAX_THREADS)
        return 2;
    pthread_t others[MAX_THREADS] = {0};
    pthread_spin_init(&spin_lock, PTHREAD_PROCESS_PRIVATE);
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
