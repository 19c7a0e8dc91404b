/*
 * A radix sort of SIZE keys. In each pass every thread counts the digits of its own keys, the
 * counts are summed, and the keys are scattered to their places: writes from all threads to all.
 */
#include "team.h"

enum { DIGIT_BITS = 10, DIGITS = 1 << DIGIT_BITS, PASSES = 2 };

struct histogram {
    uint32_t of[DIGITS];
};

static long key_count;
static uint32_t *keys[2];
static struct histogram *counts; /* per thread; later, the sums over the threads before it */
static struct histogram totals;
static atomic_uint_least32_t checksum;
static struct flag errors;

static uint32_t digit_of(uint32_t key, int pass)
{
    return key >> pass * DIGIT_BITS & (DIGITS - 1);
}

static void sum_counts(struct share digits)
{
    for (long digit = digits.first; digit < digits.end; digit++) {
        uint32_t sum = 0;
        for (long thread = 0; thread < thread_count; thread++) {
            const uint32_t count = counts[thread].of[digit];
            counts[thread].of[digit] = sum;
            sum += count;
        }
        totals.of[digit] = sum;
    }
}

static void sort_by_digit(long self, struct share mine, int pass)
{
    const uint32_t *from = keys[pass % 2];
    uint32_t *to = keys[(pass + 1) % 2], *count = counts[self].of;
    memset(count, 0, sizeof(struct histogram));
    for (long i = mine.first; i < mine.end; i++)
        count[digit_of(from[i], pass)]++;
    barrier();
    sum_counts(share_of(self, DIGITS));
    barrier();
    for (uint32_t digit = 0, below = 0; digit < DIGITS; below += totals.of[digit++])
        count[digit] += below;
    for (long i = mine.first; i < mine.end; i++)
        to[count[digit_of(from[i], pass)]++] = from[i];
    barrier();
}

static void work(long self)
{
    const struct share mine = share_of(self, key_count);
    uint32_t sum = 0;
    for (long i = mine.first; i < mine.end; i++) {
        keys[0][i] = scramble(i) >> (32 - PASSES * DIGIT_BITS);
        keys[1][i] = 0;
        sum += keys[0][i] * keys[0][i];
    }
    for (int pass = 0; pass < PASSES; pass++)
        sort_by_digit(self, mine, pass);
    const uint32_t *sorted = keys[PASSES % 2];
    for (long i = mine.first; i < mine.end; i++) {
        sum -= sorted[i] * sorted[i];
        if (i > 0 && sorted[i - 1] > sorted[i])
            flag_set(&errors, 1);
    }
    atomic_fetch_add(&checksum, sum);
}

int main(int argc, char **argv)
{
    key_count = read_arguments(argc, argv, (struct sizes){"the keys", 1, 1 << 19, 1 << 26});
    keys[0] = allocate(key_count, sizeof(uint32_t));
    keys[1] = allocate(key_count, sizeof(uint32_t));
    counts = allocate(thread_count, sizeof *counts);
    run_team(work);
    return verdict("radix", !errors.value && checksum == 0);
}
