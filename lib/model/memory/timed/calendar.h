/*
 * Books resources by the cycle, in any order of time. A cycle is a word with a byte for each of
 * eight resources, which starts so that a use too many sets its high bit. A booking is forgotten
 * when another falls a multiple of the calendar's length away, which can only spare a wait.
 */
#pragma once

#include "lib/base/alloc.h"

#include <stdint.h>

/* Pages that the host is asked to fetch ahead of a booking. As many spare ones follow the last. */
enum { CALENDAR_FORESIGHT = 32 };

struct calendar_page {
    uint64_t cycle, uses;
};

struct calendar {
    struct calendar_page *pages; /* release with free */
    uint64_t mask;
    uint64_t blank;
};

/* `length` is a power of two. */
static inline struct calendar calendar_new(size_t length)
{
    return (struct calendar){
        alloc_zeroed(length + CALENDAR_FORESIGHT, sizeof(struct calendar_page)), length - 1, 0};
}

/* One use of a resource. Uses of different ones may be added together. */
static inline uint64_t calendar_use(unsigned resource)
{
    return UINT64_C(1) << 8 * resource;
}

/* Once for each resource; `count` is under 128. */
static inline void calendar_provide(struct calendar *calendar, unsigned resource, uint32_t count)
{
    calendar->blank += (127 - count) * calendar_use(resource);
}

static inline uint64_t calendar_with(const struct calendar *calendar, uint64_t cycle, uint64_t uses)
{
    const struct calendar_page *page = &calendar->pages[cycle & calendar->mask];
    /* Both are read first, since the host could not predict a branch here. */
    const uint64_t booked = page->uses, blank = calendar->blank;
    return (__builtin_expect_with_probability(page->cycle == cycle, 1, 0.5) ? booked : blank) +
           uses;
}

static inline bool calendar_overbooked(uint64_t uses)
{
    return (uses & UINT64_C(0x8080808080808080)) != 0;
}

/* Books the first cycle from `cycle`, which is not zero, that has room, and returns it. */
static inline uint64_t calendar_book(const struct calendar *calendar, uint64_t cycle, uint64_t uses)
{
    uint64_t total;
    while (calendar_overbooked(total = calendar_with(calendar, cycle, uses)))
        cycle++;
    calendar->pages[cycle & calendar->mask] = (struct calendar_page){cycle, total};
    return cycle;
}

/* Cycles known to have no room for one kind of use. Zeroed is none. */
struct booked_up {
    uint64_t first, end;
};

/* The first cycle with room after `cycle`, which has none. */
static inline uint64_t calendar_find_past(const struct calendar *calendar, uint64_t cycle,
                                          uint64_t uses, struct booked_up *known)
{
    if (cycle < known->first || cycle >= known->end)
        *known = (struct booked_up){cycle, cycle + 1};
    while (calendar_overbooked(calendar_with(calendar, known->end, uses)))
        known->end++;
    return known->end;
}

/* As calendar_book, for a resource that may be booked far ahead. */
static inline uint64_t calendar_book_past(const struct calendar *calendar, uint64_t cycle,
                                          uint64_t uses, struct booked_up *known)
{
    uint64_t total = calendar_with(calendar, cycle, uses);
    if (calendar_overbooked(total)) {
        cycle = calendar_find_past(calendar, cycle, uses, known);
        total = calendar_with(calendar, cycle, uses);
    }
    __builtin_prefetch(&calendar->pages[cycle & calendar->mask] + CALENDAR_FORESIGHT);
    calendar->pages[cycle & calendar->mask] = (struct calendar_page){cycle, total};
    return cycle;
}
