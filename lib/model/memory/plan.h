/* What a block asks of the memory system, worked out once. */
#pragma once

#include "lib/model/memory/hits.h"

/* The span of an access that is not a small load or store. No shortcut covers so many bytes. */
enum { SPAN_NO_SHORTCUT = 255 };

struct step {
    int16_t offset;
    int16_t advance; /* from this access's recorded address to the next one's */
    uint8_t span;    /* its size less one */
    bool write;
    uint8_t entry, access;
};

static inline uint64_t step_address(const struct step *step, const uint64_t *slot)
{
    return *slot + (uint64_t)(int64_t)step->offset;
}

/* Steps are copied in groups of this many, so that most blocks take one turn of the loop. */
enum { STEPS_IN_GROUP = 8 };

/* The part that each execution touches. */
struct plan {
    uint64_t runs; /* since it was armed */
    uint64_t last_run;
    const struct step *steps;
    uint32_t step_count;
    bool armed;
};

enum { PLAN_MOST_GRAINS = 1024 };

struct plan_detail {
    struct hit_counts hits; /* of one execution in which everything hits */
    uint64_t *grains;       /* an address in each grain fetched, in order, then the steps */
    uint32_t grain_count;
    bool made;
    bool suitable; /* its fetches can be taken apart from its accesses */
};

/* Free `detail->grains` when done. */
void plan_make(struct plan *plan, struct plan_detail *detail, const struct tp_block *block,
               const struct core_memory *core);

static inline bool entry_is_fetched(const struct tp_entry *entry)
{
    return entry->role == TP_ROLE_EXECUTED || entry->role == TP_ROLE_ANNULLED;
}

static inline uint8_t span_of(uint32_t size)
{
    return size - 1 < LARGEST_GRAIN ? (uint8_t)(size - 1) : SPAN_NO_SHORTCUT;
}

static inline uint8_t access_span(const struct tp_access *access)
{
    return access->kind <= TP_ACCESS_STORE ? span_of(access->size) : SPAN_NO_SHORTCUT;
}
