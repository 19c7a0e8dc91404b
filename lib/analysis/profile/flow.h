/*
 * Tracks which branch decides where a thread goes next. Usually it is in the block that just ran.
 * But a SPARC delay slot that faults, or that cannot share a block with its branch, is a block of
 * its own, and then the branch is in the block before.
 */
#pragma once

#include "lib/analysis/profile/program.h"

struct flow_state {
    uint32_t last;    /* the block that just ran, or TP_NONE */
    uint32_t delayed; /* if `last` was a delay slot, its branch's block; else TP_NONE */
};

#define NO_FLOW ((struct flow_state){TP_NONE, TP_NONE})

/* How a thread leaves the block that it has just run. */
struct flow_exit {
    uint64_t next_pc; /* zero if only the next block can tell */
    uint32_t block;   /* the block that holds the deciding branch */
    enum exit_kind exit;
};

/*
 * False for a block of only window spills and fills or bare data accesses, which does not affect
 * control flow.
 */
static inline bool block_has_fetches(const struct block_info *info)
{
    return info->fixed_costs[METRIC_INSTRUCTIONS] || info->fixed_costs[METRIC_ANNULLED];
}

static inline struct flow_state flow_after(const struct program *program, struct flow_state flow,
                                           uint32_t block)
{
    const bool is_slot = flow.last != TP_NONE && program->block_infos[flow.last].awaits_slot;
    return (struct flow_state){block, is_slot ? flow.last : TP_NONE};
}

/* `flow.last` must not be TP_NONE. */
static inline struct flow_exit flow_exit_of(const struct program *program, struct flow_state flow)
{
    const struct block_info *last = &program->block_infos[flow.last];
    if (flow.delayed != TP_NONE) {
        const struct block_info *delayed = &program->block_infos[flow.delayed];
        const bool is_tail = delayed->exit == EXIT_CALL && last->discards_return_address;
        return (struct flow_exit){delayed->next_pc, flow.delayed,
                                  is_tail ? EXIT_TAIL_CALL : delayed->exit};
    }
    if (last->awaits_slot)
        return (struct flow_exit){last->end_pc, flow.last, EXIT_DIRECT};
    return (struct flow_exit){last->next_pc, flow.last, last->exit};
}
