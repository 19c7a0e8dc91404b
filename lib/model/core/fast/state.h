/*
 * The timestamped core of Durbhakula's DirectRSIM. Dispatch visits each operation once and gives it
 * its times. One that depends on a load whose latency is unknown waits on its producer's list, and
 * gets them when that is known. Retirement follows behind, only when dispatch can go no further.
 */
#pragma once

#include "lib/model/core/fast/issue_queue.h"
#include "lib/model/core/fast/program.h"
#include "lib/model/core/processor.h"
#include "lib/model/memory/timed/calendar.h"
#include "lib/model/memory/timed/entrance.h"

/* A time not yet known. In a register, the low bits are the number of the operation to ask. */
#define UNKNOWN (UINT64_C(1) << 63)

enum { MOST_PRODUCERS = 8, SAVED_WINDOWS = 64, WINDOW_SAVES = 16, STORE_BUCKETS = 1024 };

/* The low bits of a request's tag. The rest are the number of its operation or store. */
enum request_tag { TAG_LOAD, TAG_STORE, TAG_FETCH, TAG_BITS = 2 };

enum slot_event { SLOT_MISPREDICTED = 1 << 0, SLOT_MISSED_BTB = 1 << 1, SLOT_FORWARDED = 1 << 2 };

/* An operation in the window. Numbers count up for ever, and zero is older than any. */
struct slot {
    union {
        uint64_t vacated; /* at first: when the operation a window before it retired */
        uint64_t dispatch;
    };
    uint64_t done;
    const struct fast_op *op;

    /* Retirement leaves these two as they usually are, and they may be set before dispatch. */
    uint8_t late; /* enum core_metric: what held up its dispatch */
    uint8_t events;
    uint8_t stall; /* enum core_metric: for its execution */
};

/* When an operation left each stage of the front end. */
struct passage {
    uint64_t fetch, dispatch;
};

/* The same operation's waits. Other operations are given by their distances, and zero is none. */
struct deferral {
    uint64_t ready;
    uint16_t first_waiter; /* for its own result */
    uint16_t next_waiter;  /* for its producer's, and counted from that */
    uint32_t producer_count;
    uint16_t producers[MOST_PRODUCERS];
};

/* One execution of an access or fetch. */
struct site {
    uint64_t address;
    struct work *work;
    uint32_t position;
    uint16_t recorded, size;
};

/* Kept only if the load is deferred, or goes to memory by a request. */
struct load {
    struct site site;
    uint64_t store; /* the number of the store that it overlaps, or zero */
};

struct store {
    struct site site;
    const struct fast_op *op;
    uint64_t data;   /* as a register */
    uint64_t number; /* of its operation */
    uint64_t retire, written;
    uint64_t same_bucket; /* the store before it that hashes alike */
};

/* Which operations took the entries of a queue that frees them in order. */
struct entries {
    uint64_t *takers;
    uint64_t count;
    uint32_t size; /* zero if it is as large as the window, and so never the limit */
};

/* Where dispatch has come to in what was fed. */
struct cursor {
    struct work *work;
    const uint64_t *addresses; /* of the current block */
    const struct fast_op *op;  /* NULL between blocks */
    uint32_t position, end;
    uint32_t miss; /* for work_recorded */
    bool has_misses;
    uint32_t predicted;    /* the position at which `predictions` end */
    const uint32_t *wrong; /* for the current block: its place in `predictions` */
    uint32_t *predictions;
};

struct front_end {
    /* A line of passages, whose last `history` go back to its start when it is nearly used up. */
    struct passage *next, *first, *last;
    uint32_t history;
    ptrdiff_t fetch_queue_ago, fetch_width_ago, width_ago; /* in bytes */

    uint64_t depth, line_size; /* the spec's, and the memory's */

    uint64_t floor;    /* no fetch is sooner */
    uint64_t dispatch; /* the last one */
    uint64_t branch;   /* the last predicted one */
    uint64_t line;     /* the last one fetched */
    uint64_t asked;    /* the last operation whose fetch went to memory */
    struct site site;
    uint8_t fence;    /* STALL_SYNC or STALL_TRAP if the next operation follows one; else zero */
    bool redirecting; /* `branch` was mispredicted */
    bool waiting;     /* for memory */
    bool unsettled;   /* one of those three, or the block has misses */
};

struct fast_core {
    struct processor processor;
    struct memory_client client;
    struct core_spec spec;
    const struct tp_code *code;
    struct memory_system *memory;
    struct memory_request request; /* its fields that seldom change are kept set */
    const struct entrance *code_entrance, *data_entrance;
    uint64_t space_mask; /* makes an address global */

    struct fast_program *program; /* its own, or its sibling's */
    struct fast_program own_program;
    struct predictor *predictor;
    struct btb btb;
    struct cursor cursor;
    struct front_end front;

    uint64_t head, tail, mask; /* the window; all rings but the stores' have this mask */
    struct slot *slots;
    struct deferral *deferrals;
    struct load *loads;
    uint64_t *woken; /* a bit for each slot whose producer has become known */
    uint64_t woken_count, first_woken;
    struct calendar calendar;
    struct booked_up booked_up[CORE_UNIT_COUNT];

    struct entries load_entries, memory_entries, branch_entries;

    struct store *stores;
    uint64_t store_mask, stores_dispatched, stores_retired, stores_sent;
    uint64_t last_written;
    uint32_t stores_unanswered;
    uint64_t buckets[STORE_BUCKETS]; /* the youngest store to each */

    uint64_t retire_cycle;
    uint32_t retired_in_cycle;
    bool blocked; /* when it last ran */

    uint64_t registers[REGISTER_COUNT];
    uint64_t saved[SAVED_WINDOWS][WINDOW_SAVES]; /* a ring: much older times no longer matter */
    uint32_t window;
    struct issue_queue issue_queue;
};

static inline struct slot *slot_of(const struct fast_core *core, uint64_t number)
{
    return &core->slots[number & core->mask];
}

/* For an operation that has retired, and is less than a window before the tail. */
static inline uint64_t retirement_of(const struct fast_core *core, uint64_t number)
{
    return slot_of(core, number + core->spec.rob)->vacated;
}

/* Names what holds up the next dispatch, unless it is waiting for another thread. */
static inline void blame(const struct fast_core *core, enum core_metric cause)
{
    struct slot *next = slot_of(core, core->tail);
    if (next->late != STALL_SYNC)
        next->late = (uint8_t)cause;
}

static inline struct store *store_of(const struct fast_core *core, uint64_t number)
{
    return &core->stores[number & core->store_mask];
}

/* An operation's C, or at least UNKNOWN. One that has left the window holds nothing up. */
static inline uint64_t done_of(const struct fast_core *core, uint64_t number)
{
    return core->tail - number > core->spec.rob ? 0 : slot_of(core, number)->done;
}

/* Predicts the next blocks that were fed. There must be some. */
void fast_predict(struct fast_core *core);

enum dispatch_result { DISPATCH_HUNGRY, DISPATCH_BLOCKED, DISPATCH_AT_LIMIT };

enum dispatch_result fast_dispatch(struct fast_core *core, uint64_t limit);

/* Retires, and sends stores, as far as times are known. Returns whether it did anything. */
bool fast_retire(struct fast_core *core);

/*
 * For the operation at the tail, some of whose sources look unknown; `data` is one more. Returns
 * when it is ready, or else UNKNOWN after putting it on a producer's list.
 */
uint64_t fast_defer(struct fast_core *core, const struct fast_op *op, uint64_t earliest,
                    uint64_t data);

/* Issues the deferred operations that have become ready, oldest first. */
void fast_wake(struct fast_core *core);

void fast_complete(struct memory_client *client, uint64_t tag, struct memory_answer answer);
