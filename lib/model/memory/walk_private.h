#pragma once

#include "lib/model/memory/plan.h"
#include "lib/model/memory/walk.h"

enum { QUEUE_BLOCKS = 512, QUEUE_STEPS = 1024, QUEUE_ROOM = QUEUE_STEPS + TP_MAX_ACCESSES + 16 };

/* The accesses of a run of armed blocks. */
struct queue {
    struct step steps[QUEUE_ROOM];
    uint16_t block_of_step[QUEUE_ROOM]; /* counted from `position` */
    uint32_t position, step_count;
};

struct walk {
    struct hierarchy *hierarchy;
    struct core_memory *core;
    uint64_t space_mask;
    uint32_t space;
    bool shortcuts;    /* whether hits may pass the hierarchy by */
    bool arming;       /* whether, besides, no data access can disturb the instruction side */
    bool basic;        /* whether a small data access needs only its TLB and cache_*_basic */
    bool usual_misses; /* whether, besides, take_usual_miss may be tried */

    const struct tp_code *code;
    const struct tp_batch *batch;
    const uint64_t *slots; /* of the next block */
    uint32_t end;          /* the position before which armed blocks stop */
    uint64_t warmup, instructions;
    bool warming;
    struct intervals *intervals; /* or NULL */

    struct plan *plans;
    struct plan_detail *details;
    uint32_t *armed;
    size_t plan_capacity, detail_capacity, armed_count, armed_capacity;

    struct hit_counts hits; /* not yet given to the core; may be negative until settled */
    uint64_t unused_time;
    struct miss_log log;
    struct queue queue;
};

/* Runs armed blocks from `position` on. Returns how many; zero if the first cannot be armed. */
uint32_t armed_run(struct walk *walk, uint32_t position);
void armed_settle(struct walk *walk);

static inline void walk_access(struct walk *walk, const struct tp_block *block, uint32_t position,
                               unsigned index, uint64_t address)
{
    const struct tp_access *access = &block->accesses[index];
    walk->log.place = (struct tp_miss){position, access->entry, (uint8_t)index, 0};
    walk->hierarchy->context.pc = block->entries[access->entry].pc;
    hierarchy_access(walk->core, access->kind, address, access->size);
}

/* A faster walk_access for a load or store within one grain. Returns false for any other. */
__attribute__((always_inline)) static inline bool walk_basic_access(struct walk *walk,
                                                                    struct tp_miss place,
                                                                    uint64_t address, uint8_t span,
                                                                    bool write)
{
    const struct port *port = &walk->core->data;
    if (!walk->basic || !port->cache ||
        (address ^ (address + span)) >> port->cache->shortcuts.grain_bits != 0)
        return false;
    unsigned outcome = port->tlb && tlb_access(port->tlb, &address) ? TP_MISSED_TLB : 0;
    outcome |= write ? cache_write_basic(port->cache, address, span + 1U)
                     : cache_read_basic(port->cache, address, span + 1U, REFERENCE_READ);
    walk->log.place = place;
    if (outcome != 0)
        hierarchy_record(walk->hierarchy, outcome);
    return true;
}
