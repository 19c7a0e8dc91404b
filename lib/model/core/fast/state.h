/*
 * The fast out-of-order core, after Durbhakula's DirectRSIM. It does not step through cycles. It
 * visits each operation once, in program order, and computes its fetch, dispatch, issue and
 * completion cycles from those of earlier operations. A register holds the cycle in which its value
 * is ready, and functional units are booked in a reservation table.
 *
 * Memory may not know a miss's latency at once. An operation that depends on such a load is
 * deferred: it waits on its producer's list, and gets its times when the answer comes. Retirement
 * is computed afterwards, when dispatch can go no further.
 *
 * It approximates in these ways. It fetches no wrong paths, and runs nothing that an order
 * violation would squash. A younger operation never delays an older one, as a divide that takes the
 * unit first would. Its requests reach memory nearly in program order rather than in order of time,
 * unless it is fighting another core for a line (see `horizon`) or waits for a recorded miss (see
 * `settled`). Its plain twin is the cycle-by-cycle core in ../detailed, and both follow the rules
 * of ../spec.h.
 */
#pragma once

#include "lib/model/core/fast/issue_queue.h"
#include "lib/model/core/fast/program.h"
#include "lib/model/core/processor.h"
#include "lib/model/core/store_sets.h"
#include "lib/model/memory/timed/core_port.h"
#include "lib/model/memory/timed/reservation_table.h"

/* A time not yet known. In a register, the low bits are the sequence number of the producer. */
#define UNKNOWN (UINT64_C(1) << 63)

enum { MAX_PRODUCERS = 8, SAVED_WINDOWS = 64, WINDOW_SAVES = 16, STORE_BUCKETS = 1024 };

/* The low bits of a request's tag. The rest are the number of its operation, store or prefetch. */
enum request_tag { TAG_LOAD, TAG_STORE, TAG_FETCH, TAG_PREFETCH, TAG_BITS = 2 };

enum rob_event { ROB_MISPREDICTED = 1 << 0, ROB_MISSED_BTB = 1 << 1, ROB_FORWARDED = 1 << 2 };

/* An entry of the reorder buffer. Sequence numbers never wrap, and zero is older than any. */
struct rob_entry {
    union {
        uint64_t freed; /* before dispatch: when the operation `rob` places earlier retired */
        uint64_t dispatch;
    };
    uint64_t done;
    const struct fast_op *op;

    /* These two may be set before dispatch, so retirement resets them for the entry's next use. */
    uint8_t dispatch_stall; /* enum core_metric: what held up its dispatch */
    uint8_t events;
    uint8_t stall; /* enum core_metric: for its execution */
};

/* When an operation left each stage of the front end. */
struct front_end_times {
    uint64_t fetch, dispatch;
};

/*
 * The wait lists of the reorder buffer entry with the same index. Other operations are named by
 * their distance in program order, and zero means none.
 */
struct deferral {
    uint64_t ready;
    uint16_t first_waiter; /* the first operation that waits for this one's result */
    uint16_t next_waiter;  /* the next on its producer's list, as a distance from that producer */
    uint32_t producer_count;
    uint16_t producers[MAX_PRODUCERS]; /* zero here stands for a load's suppliers */
};

/* One execution of an access or fetch. */
struct access_site {
    uint64_t address;
    struct held_batch *held;
    uint32_t position;
    uint16_t recorded, size;
    uint16_t last_miss; /* see recorded_memory_expect */
};

/* Store numbers. It includes both ends. */
struct store_range {
    uint64_t oldest, youngest;
};

/* Kept only if the load is deferred, or goes to memory by a request. */
struct fast_load {
    struct access_site site;
    union {
        uint64_t store;    /* its oldest supplier, or zero unless stores supply every byte */
        uint64_t prefetch; /* of a prefetch, its number among them */
    };
    struct store_range searched; /* only if a supplier's time was unknown */
};

/* A load that has issued, but that others may yet precede to memory. */
struct held_load {
    uint64_t cycle, number;
};

/* A line that misses to memory twice within CONTENDED_CYCLES is taken to be fought over. */
enum { RECENT_LINES = 64, RECENT_LINE_BYTES = 64, CONTENDED_CYCLES = 2048 };

struct recent_miss {
    uint64_t line, cycle;
};

#define IN_SEVERAL_BUCKETS UINT64_MAX
#define SEVERAL_PRODUCERS UINT64_MAX

struct fast_store {
    struct access_site site;
    const struct fast_op *op;
    /* The values of its data registers. The second may instead be SEVERAL_PRODUCERS. */
    uint64_t data[OP_DATA_SOURCES];
    uint64_t number; /* of its operation */
    uint64_t retire, written;
    uint64_t same_bucket; /* the store before it that hashes alike, or IN_SEVERAL_BUCKETS */
};

/* The unknown producers of a store's data, by distance. No real store has more than a block store.
 */
struct store_producers {
    uint16_t count;
    uint16_t distances[16];
};

/* A queue whose entries are freed in order. `owners` is a ring of the operations that took them. */
struct in_order_queue {
    uint64_t *owners;
    uint64_t count;
    uint32_t size; /* zero if it is as large as the reorder buffer, and so never the limit */
};

/* How far dispatch has come in the blocks that were fed. */
struct dispatch_cursor {
    struct held_batch *held;
    const uint64_t *addresses; /* of the current block */
    const struct fast_op *op;  /* NULL between blocks */
    uint32_t position, end;
    uint32_t miss; /* for held_batch_recorded */
    uint16_t last_miss;
    bool has_misses, has_fetch_misses;
    uint32_t predicted; /* the position at which `predictions` end */
    /* The current block's element of `predictions`: non-zero if mispredicted. */
    const uint32_t *wrong;
    uint32_t *predictions;
};

struct front_end {
    /*
     * The times of recent operations, in an array rather than a ring so that looking back needs no
     * mask. When it is nearly full, the last `history` are moved to its start.
     */
    struct front_end_times *next, *first, *last;
    uint32_t history;
    ptrdiff_t fetch_queue_ago, fetch_width_ago, width_ago; /* in bytes */

    uint64_t depth, line_size; /* the spec's, and the memory's */

    uint64_t earliest_fetch; /* no fetch is sooner */
    uint64_t dispatch;       /* the cycle of the last dispatch */
    uint64_t branch;         /* the sequence number of the last predicted branch */
    uint64_t line;           /* an address in the last line fetched */
    uint64_t requested;      /* the last operation whose fetch went to memory */
    struct access_site site;
    uint8_t fence;        /* the cause of a fence before the next operation, or zero */
    bool redirecting;     /* `branch` was mispredicted */
    bool waiting;         /* for memory */
    bool needs_slow_path; /* one of the three above is set, or `has_fetch_misses` */
};

struct fast_core {
    struct processor processor;
    struct memory_client client;
    struct core_spec spec;
    const struct tp_code *code;
    struct memory_system *memory;
    struct memory_request request; /* its fields that seldom change are kept set */
    const struct core_port *code_port, *data_port;
    uint64_t space_offset; /* makes an address global */

    struct fast_program *program; /* its own, or its sibling's */
    struct fast_program own_program;
    struct predictor *predictor;
    struct btb btb;
    uint32_t btb_salt; /* of the address space */
    struct dispatch_cursor cursor;
    struct front_end front;

    uint64_t head, tail, mask; /* the reorder buffer; all rings but the stores' use this mask */
    struct rob_entry *rob_entries;
    struct deferral *deferrals;
    struct fast_load *loads;
    uint64_t *woken; /* a bit for each entry whose producer has become known */
    uint64_t woken_count, first_woken;
    struct reservation_table reservations;
    struct full_cycles full_cycles[CORE_UNIT_COUNT];
    uint64_t delays_missed; /* cycles that older operations should have waited for younger ones */

    struct in_order_queue load_entries, memory_entries, branch_entries;
    struct in_order_queue physical_registers[REGISTER_FILE_COUNT];

    uint64_t *prefetches; /* a ring of the cycles in which memory accepted them, or UNKNOWN */
    uint64_t prefetches_dispatched;

    struct fast_store *stores;
    struct store_producers *store_producers; /* for the store with the same index */
    uint64_t store_mask, stores_dispatched, stores_retired, stores_sent;
    uint64_t last_written;
    uint64_t last_missing_store; /* the youngest with a recorded miss */
    uint32_t stores_unanswered;
    struct store_sets sets;          /* its tables are NULL unless it is the policy */
    uint64_t buckets[STORE_BUCKETS]; /* a hash table of the youngest store to each word */

    /*
     * No load or store goes to memory for a cycle from `horizon` on, since it could hit a line that
     * another core takes before then. It is CYCLE_NEVER for a core that has memory to itself, and
     * otherwise the limit of the last run. While the core keeps missing the same lines, it is
     * memory's next event.
     */
    uint64_t horizon;
    uint64_t held_store;          /* the cycle of a store that waits for the horizon, or zero */
    struct held_load *held_loads; /* the earliest last */
    uint32_t held_load_count;
    uint64_t settled; /* with recorded memory: no access is still to come for an earlier cycle */
    uint64_t contended_until;
    struct recent_miss recent_misses[RECENT_LINES];

    uint64_t retire_cycle;
    uint32_t retired_in_cycle;
    bool blocked; /* dispatch was blocked when it last ran */

    uint64_t registers[REGISTER_COUNT];
    /* Callers' register windows, in a ring: much older times no longer matter. */
    uint64_t saved[SAVED_WINDOWS][WINDOW_SAVES];
    uint32_t window;
    struct issue_queue issue_queue;
};

static inline struct rob_entry *rob_entry_of(const struct fast_core *core, uint64_t number)
{
    return &core->rob_entries[number & core->mask];
}

/* The retirement cycle of a retired operation that is less than `rob` places before the tail. */
static inline uint64_t retirement_of(const struct fast_core *core, uint64_t number)
{
    return rob_entry_of(core, number + core->spec.rob)->freed;
}

/* Records the cause that delays the next dispatch. A wait for another thread takes precedence. */
static inline void set_dispatch_stall(const struct fast_core *core, enum core_metric cause)
{
    struct rob_entry *next = rob_entry_of(core, core->tail);
    if (next->dispatch_stall != STALL_SYNC)
        next->dispatch_stall = (uint8_t)cause;
}

static inline struct fast_store *store_of(const struct fast_core *core, uint64_t number)
{
    return &core->stores[number & core->store_mask];
}

/* Returns an operation's completion cycle, or at least UNKNOWN; or zero if it retired long ago. */
static inline uint64_t done_of(const struct fast_core *core, uint64_t number)
{
    return core->tail - number > core->spec.rob ? 0 : rob_entry_of(core, number)->done;
}

static inline uint64_t first_held_cycle(const struct fast_core *core)
{
    const uint32_t count = core->held_load_count;
    return count != 0 ? core->held_loads[count - 1].cycle : CYCLE_NEVER;
}

/* Predicts the next blocks that were fed. There must be some. */
void fast_predict(struct fast_core *core);

enum dispatch_result { DISPATCH_NEEDS_INPUT, DISPATCH_BLOCKED, DISPATCH_AT_LIMIT };

enum dispatch_result fast_dispatch(struct fast_core *core, uint64_t limit);

/* Retires, and sends stores, as far as times are known. Returns whether it did anything. */
bool fast_retire(struct fast_core *core);

/*
 * For when nothing else can go on with recorded memory: makes the earliest of the accesses that are
 * held back. Returns false if there is none.
 */
bool fast_make_earliest_access(struct fast_core *core);

/*
 * Handles the operation at the tail when some of its sources look unknown. `data` is one more
 * source: a load's suppliers. Returns the cycle in which it is ready, or else UNKNOWN after
 * putting it on a producer's list.
 */
uint64_t fast_defer(struct fast_core *core, const struct fast_op *op, uint64_t earliest,
                    uint64_t data);

/* Issues the deferred operations that have become ready, oldest first. */
void fast_wake(struct fast_core *core);

/* Performs the held loads whose cycles are before `end`. */
void fast_release_loads(struct fast_core *core, uint64_t end);

/* With recorded memory: performs the held loads of the earliest cycle, and issues their users. */
void fast_release_earliest_loads(struct fast_core *core);

void fast_complete(struct memory_client *client, uint64_t tag, struct memory_answer answer);
