/*
 * Which branch decides where a thread goes next. Usually it is in the block that just ran, but a
 * SPARC delay slot that faults, or cannot share a block with its branch, is a block of its own.
 */
#pragma once

#include "lib/analysis/profile/program.h"

struct trail {
    uint32_t last;    /* the block that just ran, or TP_NONE */
    uint32_t delayed; /* the block of whose branch that was the delay slot, or TP_NONE */
};

#define NO_TRAIL ((struct trail){TP_NONE, TP_NONE})

struct departure {
    uint64_t next_pc; /* zero if only the next block can tell */
    uint32_t block;   /* whose exit entry it is from */
    enum block_exit exit;
};

/* Window spills and fills alone, or bare data accesses, take a thread nowhere. */
static inline bool shape_fetches(const struct shape *shape)
{
    return shape->fixed_costs[METRIC_INSTRUCTIONS] || shape->fixed_costs[METRIC_ANNULLED];
}

static inline struct trail trail_after(const struct program *program, struct trail trail,
                                       uint32_t block)
{
    const bool is_slot = trail.last != TP_NONE && program->shapes[trail.last].awaits_slot;
    return (struct trail){block, is_slot ? trail.last : TP_NONE};
}

/* The trail must have a block. */
static inline struct departure trail_departure(const struct program *program, struct trail trail)
{
    const struct shape *last = &program->shapes[trail.last];
    if (trail.delayed != TP_NONE) {
        const struct shape *delayed = &program->shapes[trail.delayed];
        const bool is_tail = delayed->exit == EXIT_CALL && last->discards_return_address;
        return (struct departure){delayed->next_pc, trail.delayed,
                                  is_tail ? EXIT_TAIL_CALL : delayed->exit};
    }
    if (last->awaits_slot)
        return (struct departure){last->end_pc, trail.last, EXIT_ONWARD};
    return (struct departure){last->next_pc, trail.last, last->exit};
}
