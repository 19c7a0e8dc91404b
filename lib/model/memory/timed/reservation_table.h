/*
 * A reservation table books cache ports, page walkers, issue slots and functional units by the
 * cycle. Bookings may come in any order of time, which the timestamping core needs.
 *
 * The table is a ring with a row for each cycle. A row has a byte for each of eight resources, and
 * each byte starts at a value from which one use too many sets its high bit, so one addition and
 * one test book several resources. A booking is forgotten when another falls a multiple of the
 * table's length away. That can only spare a wait, and needs bookings that are spread over more
 * cycles than the table has rows.
 */
#pragma once

#include "lib/base/alloc.h"

#include <stdint.h>

/* Rows that the host is asked to fetch ahead of a booking. As many spare ones follow the last. */
enum { RESERVATION_PREFETCH_ROWS = 32 };

struct reservation_row {
    uint64_t cycle, uses;
};

struct reservation_table {
    struct reservation_row *rows; /* release with free */
    uint64_t mask;
    uint64_t blank;
};

/* `length` is a power of two. */
static inline struct reservation_table reservation_table_new(size_t length)
{
    return (struct reservation_table){
        alloc_zeroed(length + RESERVATION_PREFETCH_ROWS, sizeof(struct reservation_row)),
        length - 1, 0};
}

/* One use of a resource. Uses of different ones may be added together. */
static inline uint64_t reservation_use(unsigned resource)
{
    return UINT64_C(1) << 8 * resource;
}

/* Once for each resource; `count` is under 128. */
static inline void reservation_provide(struct reservation_table *table, unsigned resource,
                                       uint32_t count)
{
    table->blank += (127 - count) * reservation_use(resource);
}

/* The row of `cycle` as it would be with `uses` added. */
static inline uint64_t reservation_with(const struct reservation_table *table, uint64_t cycle,
                                        uint64_t uses)
{
    const struct reservation_row *row = &table->rows[cycle & table->mask];
    /* Both are read first, since the host could not predict a branch here. */
    const uint64_t booked = row->uses, blank = table->blank;
    return (__builtin_expect_with_probability(row->cycle == cycle, 1, 0.5) ? booked : blank) + uses;
}

/* Whether a result of reservation_with exceeds what was provided. */
static inline bool reservation_overbooked(uint64_t uses)
{
    return (uses & UINT64_C(0x8080808080808080)) != 0;
}

/* Books the first cycle from `cycle` that has room, and returns it. */
static inline uint64_t reservation_book(const struct reservation_table *table, uint64_t cycle,
                                        uint64_t uses)
{
    uint64_t total;
    while (reservation_overbooked(total = reservation_with(table, cycle, uses)))
        cycle++;
    table->rows[cycle & table->mask] = (struct reservation_row){cycle, total};
    return cycle;
}

/* Cycles known to have no room for one kind of use. Zeroed is none. */
struct full_cycles {
    uint64_t first, end;
};

/* The first cycle with room after `cycle`, which has none. */
static inline uint64_t reservation_find_past(const struct reservation_table *table, uint64_t cycle,
                                             uint64_t uses, struct full_cycles *known)
{
    if (cycle < known->first || cycle >= known->end)
        *known = (struct full_cycles){cycle, cycle + 1};
    while (reservation_overbooked(reservation_with(table, known->end, uses)))
        known->end++;
    return known->end;
}

/* As reservation_book, for a resource that may be booked far ahead. */
static inline uint64_t reservation_book_past(const struct reservation_table *table, uint64_t cycle,
                                             uint64_t uses, struct full_cycles *known)
{
    uint64_t total = reservation_with(table, cycle, uses);
    if (reservation_overbooked(total)) {
        cycle = reservation_find_past(table, cycle, uses, known);
        total = reservation_with(table, cycle, uses);
    }
    __builtin_prefetch(&table->rows[cycle & table->mask] + RESERVATION_PREFETCH_ROWS);
    table->rows[cycle & table->mask] = (struct reservation_row){cycle, total};
    return cycle;
}
