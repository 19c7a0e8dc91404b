/*
 * An access plan lists what a block asks of the memory system: the granules that it fetches and its
 * data accesses. It is worked out once for each block, in the form that resident.c runs.
 */
#pragma once

#include "lib/model/memory/hits.h"

/*
 * An access's "span" is its size less one. This span marks any access but a small load or store. It
 * is longer than a granule, so no shortcut covers it.
 */
enum { SPAN_NO_SHORTCUT = 255 };

/* One data access of a block. Its address is a slot of the batch's addresses plus `offset`. */
struct planned_access {
    int16_t offset;
    int16_t advance; /* slots from this access's address to the next one's */
    uint8_t span;    /* its size less one */
    bool write;
    uint8_t entry, access;
};

static inline uint64_t planned_address(const struct planned_access *planned, const uint64_t *slot)
{
    return *slot + (uint64_t)(int64_t)planned->offset;
}

/* Accesses are copied to the queue in groups of this many, so most blocks need only one copy. */
enum { ACCESSES_IN_GROUP = 8 };

/* The part of a plan that each execution of the block touches. */
struct access_plan {
    uint64_t runs;     /* executions since the block became resident */
    uint64_t last_run; /* the clock at the latest of them */
    const struct planned_access *accesses;
    uint32_t access_count;
    bool resident;
};

enum { PLAN_MAX_GRANULES = 1024 };

/* The rest of a plan, which is needed only when the block becomes or ceases to be resident. */
struct access_plan_detail {
    struct hit_counts hits; /* of one execution in which everything hits */
    uint64_t *granules;     /* the address of each granule fetched; the accesses follow in memory */
    uint32_t granule_count;
    bool made;
    bool suitable; /* the block can run with its fetches separated from its accesses */
};

/* Works out a block's plan. The caller frees `detail->granules`. */
void plan_make(struct access_plan *plan, struct access_plan_detail *detail,
               const struct tp_block *block, const struct core_memory *core);

static inline bool entry_is_fetched(const struct tp_entry *entry)
{
    return entry->role == TP_ROLE_EXECUTED || entry->role == TP_ROLE_ANNULLED;
}

static inline uint8_t span_of(uint32_t size)
{
    return size - 1 < LARGEST_GRANULE ? (uint8_t)(size - 1) : SPAN_NO_SHORTCUT;
}

static inline uint8_t access_span(const struct tp_access *access)
{
    return access->kind <= TP_ACCESS_STORE ? span_of(access->size) : SPAN_NO_SHORTCUT;
}
