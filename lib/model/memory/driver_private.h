/* The driver's state and its slower access paths, which driver.c and resident.c share. */
#pragma once

#include "lib/model/memory/driver.h"
#include "lib/model/memory/plan.h"

enum {
    QUEUE_BLOCKS = 512,
    QUEUE_ACCESSES = 1024,
    QUEUE_ROOM = QUEUE_ACCESSES + TP_MAX_ACCESSES + 16
};

/* The data accesses of consecutive resident blocks, the first of which is at `position`. */
struct access_queue {
    struct planned_access accesses[QUEUE_ROOM];
    uint16_t block_of_access[QUEUE_ROOM]; /* counted from `position` */
    uint32_t position, access_count;
};

struct cache_driver {
    struct hierarchy *hierarchy;
    struct core_memory *core;
    uint64_t space_offset;
    uint32_t space;
    bool shortcuts;       /* hits may be taken by shortcut */
    bool tracks_resident; /* blocks may run through resident.c */
    bool basic;           /* a small data access needs only its TLB and cache_*_basic */
    bool l2_hit_path;     /* try_l2_hit may be used */

    const struct tp_code *code;
    const struct tp_batch *batch;
    const uint64_t *slots; /* the next block's addresses in the batch */
    uint32_t end;          /* resident blocks stop before this position */
    uint64_t warmup, instructions;
    bool warming;
    struct intervals *intervals; /* or NULL */

    struct access_plan *plans;
    struct access_plan_detail *details;
    uint32_t *resident;
    size_t plan_capacity, detail_capacity, resident_count, resident_capacity;

    struct hit_counts hits; /* deferred; a count may wrap below zero until update_counts */
    /* Takes the timestamp for a TLB or cache that the machine lacks. */
    uint64_t unused_time;
    struct miss_log log;
    struct access_queue queue;
};

/* Runs resident blocks from `position` on. Returns how many, or zero if the first is not one. */
uint32_t resident_run(struct cache_driver *driver, uint32_t position);
/* Writes out the resident blocks' counts and timestamps. No block is resident afterwards. */
void resident_apply_deferred(struct cache_driver *driver);

/* The plain path for one data access. */
static inline void driver_access(struct cache_driver *driver, const struct tp_block *block,
                                 uint32_t position, unsigned index, uint64_t address)
{
    const struct tp_access *access = &block->accesses[index];
    driver->log.place = (struct tp_miss){position, access->entry, (uint8_t)index, 0};
    driver->hierarchy->context.pc = block->entries[access->entry].pc;
    hierarchy_access(driver->core, access->kind, address, access->size);
}

/* A faster driver_access for a load or store within one granule. Returns false for any other. */
__attribute__((always_inline)) static inline bool driver_basic_access(struct cache_driver *driver,
                                                                      struct tp_miss place,
                                                                      uint64_t address,
                                                                      uint8_t span, bool write)
{
    const struct port *port = &driver->core->data;
    if (!driver->basic || !port->cache ||
        (address ^ (address + span)) >> port->cache->shortcuts.granule_bits != 0)
        return false;
    unsigned outcome = port->tlb && tlb_access(port->tlb, &address) ? TP_MISSED_TLB : 0;
    outcome |= write ? cache_write_basic(port->cache, address, span + 1U)
                     : cache_read_basic(port->cache, address, span + 1U, REFERENCE_READ);
    driver->log.place = place;
    if (outcome != 0)
        hierarchy_record(driver->hierarchy, outcome);
    return true;
}
