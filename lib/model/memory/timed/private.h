/* What the files of the timed hierarchy share. */
#pragma once

#include "lib/base/arithmetic.h"
#include "lib/model/memory/hierarchy.h"
#include "lib/model/memory/timed/core_port.h"
#include "lib/model/memory/timed/timed.h"

/* How many of something are in use, summed over time. */
struct occupancy {
    uint32_t level;
    uint64_t since;
    uint64_t area, active_cycles, full_cycles;
};

/* A cache's MSHRs or its write buffers, and the transfers that wait for one. */
struct buffer_pool {
    struct occupancy use;
    uint32_t size, queued;
    struct transfer *first, *last;
    uint64_t waits;
};

/* The timing of one cache. */
struct timed_cache {
    struct cache *cache;
    struct timed_cache *below; /* NULL is DRAM */
    uint32_t latency;          /* the cycles that going there adds */
    struct buffer_pool mshrs, write_buffers;
    struct occupancy read_misses;
    uint64_t merges;

    /* For each slot: when its line came, or CYCLE_NEVER and the transfer that is bringing it. */
    uint64_t *filled;
    struct transfer **filling;

    struct ports ports;
};

enum transfer_state { TRANSFER_PLANNED, TRANSFER_QUEUED, TRANSFER_STARTED, TRANSFER_FINISHED };

/* One transfer's wait for another to reach a state. It is on a list of either, and names the other.
 */
struct transfer_wait {
    struct transfer *other;
    struct transfer_wait *next;
    enum transfer_state until;
    bool merged; /* the other is somebody else's miss */
};

/* A read or write from a cache to the next level; or, with no cache, a core's request. */
struct transfer {
    struct dram_request dram;
    struct timed_memory *memory;
    struct timed_cache *timed;
    uint64_t address;
    uint64_t cycle; /* it finishes no sooner */
    uint64_t due;   /* a request will have set it going by then */
    uint32_t size, slot;
    enum transfer_state state;
    bool write;
    bool for_read; /* a load or fetch is its cause */
    uint16_t outcome, waited_for;

    struct transfer_wait *needs;   /* what it will wait for, once it has looked in the next level */
    struct transfer_wait *waiters; /* who waits for it */
    uint32_t pending, references;
    struct transfer *next; /* in a pool's queue, or the spares */

    struct memory_client *client;
    uint64_t tag;
};

struct timed_memory {
    struct memory_system system;
    struct timed_spec spec;
    struct hierarchy *hierarchy;
    struct traffic traffic;
    struct events events;
    struct dram *dram;
    struct timed_cache *caches; /* indexed by each cache's `number` */
    uint32_t cache_count;
    struct transfer *spare_transfers;
    struct transfer_wait *spare_waits;
    uint64_t now; /* of the last advance */
    uint64_t space_mask;
    uint32_t space; /* of the last request */
    uint64_t wrong_path_requests;
    bool closing;
};

/* A request that has caused the traffic now in the log, and touches these physical bytes. */
struct transfer *transfers_plan(struct timed_memory *memory, struct timed_cache *first_level,
                                const struct memory_request *request, uint64_t address,
                                uint16_t outcome);

/* A request that hit a line which `miss` is still bringing. */
struct transfer *transfers_plan_merge(struct transfer *miss, const struct memory_request *request);

/* Plans and runs such a request at once, if the miss does not need it to set it going. */
struct memory_answer transfer_join(struct transfer *miss, const struct memory_request *request,
                                   uint64_t cycle, uint16_t waited_for);

/* The event at which a transfer looks in the next level, or a request in the first. */
event_action transfer_look_up;
void transfer_look_up_later(struct transfer *root, uint64_t cycle);

void transfer_release(struct transfer *transfer);

/* A change that comes late is taken to be at the time of the last one. */
static inline void occupancy_change(struct occupancy *occupancy, uint64_t cycle, int change,
                                    uint32_t size)
{
    const uint64_t elapsed = max(cycle, occupancy->since) - occupancy->since;
    occupancy->since += elapsed;
    occupancy->area += elapsed * occupancy->level;
    occupancy->active_cycles += occupancy->level != 0 ? elapsed : 0;
    occupancy->full_cycles += occupancy->level == size ? elapsed : 0;
    occupancy->level += (uint32_t)change;
}

void timed_reset_counts(struct memory_system *system, uint64_t cycle);
void timed_report(struct memory_system *system, uint64_t instructions, uint64_t cycles,
                  struct stats *stats);
