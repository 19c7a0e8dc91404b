/*
 * What the parallel examples share. Each takes [THREADS [SIZE]], checks its own result, and exits
 * with 1 if that is wrong. Region 1 of tracepipe-markers.h covers the parallel part.
 */
#pragma once

#include "../../include/tracepipe-markers.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_THREADS = 256, LINE_BYTES = 64, PAGE_BYTES = 8192 };

/* A flag has its own cache line, so that spinning on one does not disturb another. */
struct flag {
    _Alignas(LINE_BYTES) atomic_long value;
};

struct sizes {
    const char *meaning;
    long least, usual, most;
};

/* The items from `first` up to `end`. */
struct share {
    long first, end;
};

static long thread_count;
static void (*team_work)(long self);
static long thread_numbers[MAX_THREADS];

static inline long number_or(int argc, char **argv, int index, long usual)
{
    if (index >= argc)
        return usual;
    char *end;
    const long number = strtol(argv[index], &end, 10);
    return *end ? -1 : number;
}

/* Sets thread_count, and returns the size. */
static inline long read_arguments(int argc, char **argv, struct sizes sizes)
{
    thread_count = number_or(argc, argv, 1, 4);
    const long size = number_or(argc, argv, 2, sizes.usual);
    if (argc > 3 || thread_count < 1 || thread_count > MAX_THREADS || size < sizes.least ||
        size > sizes.most) {
        fprintf(stderr, "usage: %s [THREADS [SIZE]]\n1 to %d threads; SIZE is %s, %ld to %ld\n",
                argv[0], MAX_THREADS, sizes.meaning, sizes.least, sizes.most);
        exit(2);
    }
    return size;
}

/* Returns zeroed, untouched pages, so that each is placed on the node that first touches it. */
static inline void *allocate(long count, size_t size)
{
    char *bytes = calloc((size_t)count * size + PAGE_BYTES, 1);
    if (!bytes) {
        perror("calloc");
        exit(1);
    }
    return bytes + (PAGE_BYTES - (uintptr_t)bytes % PAGE_BYTES);
}

static inline struct share share_of(long self, long count)
{
    return (struct share){(long)((int64_t)count * self / thread_count),
                          (long)((int64_t)count * (self + 1) / thread_count)};
}

/* Random bits that depend only on `index`, so that any thread can make any part of an input. */
static inline uint32_t scramble(long index)
{
    uint32_t bits = (uint32_t)index * 0x9e3779b1U + 1;
    bits = (bits ^ bits >> 15) * 0x85ebca6bU;
    return bits ^ bits >> 13;
}

static inline double random_fraction(long index)
{
    return (int32_t)(scramble(index) >> 1) / 2147483648.0;
}

static inline void flag_set(struct flag *flag, long value)
{
    atomic_store_explicit(&flag->value, value, memory_order_release);
}

static inline void flag_await(const struct flag *flag, long least)
{
    while (atomic_load_explicit(&flag->value, memory_order_acquire) < least)
        continue;
}

/* The last to arrive raises a flag on which the others spin. */
static inline void barrier(void)
{
    static struct flag arrivals, round;
    const long before = atomic_fetch_add(&arrivals.value, 1);
    const long next_round = before / thread_count + 1;
    if (before % thread_count == thread_count - 1)
        flag_set(&round, next_round);
    else
        flag_await(&round, next_round);
}

static inline void *team_member(void *number)
{
    team_work(*(const long *)number);
    return NULL;
}

/* The caller is thread 0. */
static inline void run_team(void (*work)(long self))
{
    static pthread_t threads[MAX_THREADS];
    const long count = thread_count;
    team_work = work;
    tracepipe_region_begin(1);
    for (long i = 1; i < count; i++) {
        thread_numbers[i] = i;
        const int failure = pthread_create(&threads[i], NULL, team_member, &thread_numbers[i]);
        if (failure) {
            fprintf(stderr, "pthread_create: %s\n", strerror(failure));
            exit(1);
        }
    }
    work(0);
    for (long i = 1; i < count; i++)
        pthread_join(threads[i], NULL);
    tracepipe_region_end(1);
}

static inline int verdict(const char *name, bool right)
{
    printf("%s: %s\n", name, right ? "correct" : "WRONG");
    return !right;
}
