/* The inside of the timed hierarchy, which its own files and the coherence protocol share. */
#pragma once

#include "lib/base/free_list.h"
#include "lib/model/memory/hierarchy.h"
#include "lib/model/memory/timed/core_port.h"
#include "lib/model/memory/timed/timed.h"

/* How many of something are in use, and that number integrated over time. */
struct occupancy {
    uint32_t level;
    uint64_t since;
    uint64_t area, active_cycles, full_cycles;
};

enum { POOL_BUCKET_BITS = 6, POOL_BUCKETS = 1 << POOL_BUCKET_BITS };

static inline size_t pool_bucket(uint64_t address)
{
    return address * GOLDEN_RATIO >> (64 - POOL_BUCKET_BITS);
}

/* A cache's MSHRs or its write buffers, and the transfers that wait for one. */
struct buffer_pool {
    struct occupancy use;
    uint32_t size, queued;
    struct event_list waiting;
    uint64_t uses, waits;
    struct transfer *latest[POOL_BUCKETS]; /* by a hash of the address; NULL once it has finished */
};

/* The timing of one cache. */
struct timed_cache {
    struct cache *cache;
    struct timed_cache *below; /* NULL is memory */
    uint32_t latency;          /* the cycles that going there adds */
    uint8_t sub_blocks_in_line_bits;
    struct buffer_pool mshrs, write_buffers;
    struct occupancy read_misses;
    uint64_t merges;

    /* For each sub-block: when it came, or CYCLE_NEVER and the transfer that is bringing it. */
    uint64_t *arrival;
    struct transfer **filling;

    struct reservation_table ports;
};

/* A core's page walkers. Its table has a row for each period of one walk's length. */
struct page_walkers {
    struct reservation_table periods;
    struct full_cycles full;
    uint64_t last_wanted, overtaken; /* see struct port_contention */
};

enum transfer_state {
    TRANSFER_PLANNED, /* the contents have changed, but nothing has needed it yet */
    TRANSFER_QUEUED,  /* for an MSHR or a write buffer */
    TRANSFER_STARTED,
    TRANSFER_FINISHED
};

/* One transfer's wait for another to reach a state. It is on a list of one and names the other. */
struct transfer_wait {
    struct transfer_wait *next;
    struct transfer *other;
    enum transfer_state until;
    bool merged; /* the other is the miss of another request */
};

/*
 * A read or write that a cache sends to the next level. A read of no bytes is an upgrade, which
 * asks only for ownership. A transfer with no cache is a core's request, called a root.
 */
struct transfer {
    struct dram_request dram; /* begins with its event */
    struct timed_memory *memory;
    struct timed_cache *timed;
    struct timed_cache *writes_to; /* NULL, or it cannot finish until its node owns its bytes */
    uint64_t address;
    uint64_t cycle; /* it finishes no sooner */
    uint64_t due;   /* a request will have started it by then */
    uint32_t size, core;
    uint32_t approach; /* cycles from the core to its cache, for a software prefetch */
    uint32_t first_fill, fill_count; /* the sub-blocks that it brings, as indices of `arrival` */
    enum transfer_state state;
    bool write;
    bool prefetch;       /* it is, or has been, planned with no access waiting for it */
    bool contested;      /* a root that must see its write through to the owning level */
    bool secondary;      /* it shares the buffer of an earlier transfer of the same bytes */
    bool for_read;       /* a load or fetch is its cause */
    uint16_t outcome;    /* a root's; in the others, what the coherence protocol adds to that */
    uint16_t waited_for; /* see struct memory_answer */

    struct transfer_wait *needs;   /* what it will wait for, once it has reached the next level */
    struct transfer_wait *waiters; /* who waits for it */
    uint32_t pending, references;

    struct memory_client *client;
    uint64_t tag;
};

enum ownership {
    OWNERSHIP_HELD,
    OWNERSHIP_LACKED,
    OWNERSHIP_CONTESTED /* lacked, and another node has had the line */
};

/* In a multiprocessor this stands between the last-level caches and memory. Embed it. */
struct coherence_hooks {
    /* Is told of each request that writes. */
    enum ownership (*begin_write)(struct coherence_hooks *hooks,
                                  const struct memory_request *request, uint64_t physical);
    /* Returns the bits that an access adds to its outcome if it is a prefetched line's first use.
     */
    uint16_t (*use_prefetched)(struct coherence_hooks *hooks, const struct memory_request *request,
                               uint64_t physical);
    /* Returns false if the node owns the writer's bytes, or else gives it an upgrade to wait for.
     */
    bool (*await_ownership)(struct coherence_hooks *hooks, struct transfer *writer);
    /* Takes a last-level transfer, and calls transfer_look_up when it has been served. */
    void (*send)(struct coherence_hooks *hooks, struct transfer *transfer, uint64_t cycle);
    /* A request of `core` has just been completed. */
    void (*answered)(struct coherence_hooks *hooks, uint32_t core);
};

struct timed_memory {
    struct memory_system system;
    struct timed_spec spec;
    struct hierarchy *hierarchy;
    struct coherence_hooks *coherence; /* or NULL */
    struct traffic traffic;
    struct dram *drams;         /* one, or one for each node */
    struct timed_cache *caches; /* indexed by each cache's `number` */
    struct page_walkers *walkers;
    uint32_t dram_count, cache_count;
    struct free_list transfers, waits;
    uint64_t now; /* of the last advance */
    uint64_t space_offset;
    uint32_t space; /* of the last request */
    uint64_t wrong_path_requests;
    struct event_queue events;
};

/* The index in `arrival` and `filling` of the sub-block at `address`, whose line is in `slot`. */
static inline uint32_t timed_cache_index(const struct timed_cache *timed, uint32_t slot,
                                         uint64_t address)
{
    const unsigned bits = timed->sub_blocks_in_line_bits;
    return slot << bits |
           ((uint32_t)(address >> timed->cache->sub_block_bits) & ((1U << bits) - 1));
}

static inline struct transfer *transfer_new(struct timed_memory *memory)
{
    struct transfer *transfer = free_list_take(&memory->transfers, sizeof *transfer);
    /* A reused one has no needs, waiters or pending count left. */
    transfer->memory = memory;
    transfer->timed = transfer->writes_to = NULL;
    transfer->client = NULL;
    transfer->cycle = 0;
    transfer->due = CYCLE_NEVER;
    transfer->fill_count = transfer->approach = 0;
    transfer->state = TRANSFER_PLANNED;
    transfer->write = transfer->prefetch = transfer->contested = transfer->secondary =
        transfer->for_read = false;
    transfer->outcome = transfer->waited_for = 0;
    transfer->references = 1;
    return transfer;
}

static inline struct transfer_wait *transfer_new_wait(struct timed_memory *memory)
{
    return free_list_take(&memory->waits, sizeof(struct transfer_wait));
}

static inline struct transfer *transfer_new_root(struct timed_memory *memory,
                                                 const struct memory_request *request,
                                                 uint64_t address)
{
    struct transfer *root = transfer_new(memory);
    root->address = address;
    root->size = request->size ? request->size : 1;
    root->core = request->core;
    root->tag = request->tag;
    return root;
}

/* Makes a root wait at once for a miss that it need not start. */
static inline void transfer_join(struct transfer *root, struct transfer *miss)
{
    struct transfer_wait *wait = transfer_new_wait(miss->memory);
    *wait = (struct transfer_wait){miss->waiters, root, TRANSFER_FINISHED, true};
    miss->waiters = wait;
    root->pending = 1;
}

static inline void transfer_release(struct transfer *transfer)
{
    if (--transfer->references == 0)
        free_list_give(&transfer->memory->transfers, transfer);
}

/* ---- plan.c ---- */

struct transfer_wait *transfer_add_need(struct transfer *transfer, struct transfer *needed,
                                        enum transfer_state until);

/* The root of a request that has caused the traffic now in the log. `address` is physical. */
struct transfer *transfer_plan(struct timed_memory *memory, struct timed_cache *first_level,
                               const struct memory_request *request, uint64_t address,
                               uint16_t outcome, enum ownership ownership);

/* Upgrades through `timed` and each level below it. Returns the first. */
struct transfer *transfer_plan_upgrade(struct timed_memory *memory, struct timed_cache *timed,
                                       uint64_t address);

/* ---- transfer.c ---- */

/* The event at which a transfer reaches the next level, or a root the first. */
event_action transfer_look_up;
void transfer_look_up_later(struct transfer *transfer, uint64_t cycle);

/* Stops later transfers from sharing its buffer. Call it before changing its address. */
void transfer_forget_address(const struct transfer *transfer);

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

/* ---- timed.c and report.c ---- */

void timed_destroy(struct memory_system *system);
void timed_reset_counts(struct memory_system *system, uint64_t cycle);
void timed_report(struct memory_system *system, uint64_t instructions, uint64_t cycles,
                  struct stats *stats);
