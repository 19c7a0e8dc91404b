/*
 * First-in, first-out queues of replay items. The queues of one pool share a cap on memory, and
 * items beyond the cap are spilled to a temporary file. This lets one thread lag far behind the
 * others in a stream that can be read only once.
 */
#pragma once

#include "lib/model/core/held_batch.h"

/* The access with which a thread polls a lock or flag. */
struct poll {
    uint64_t address;
    uint16_t size; /* zero if there is none */
    bool writes;
    bool once; /* it is not repeated */
};

enum step_kind {
    STEP_WAIT,       /* for an event that the program asked to wait for */
    STEP_INCIDENTAL, /* for a store that the thread happened to come after in the recording */
    STEP_ACQUIRE,    /* the blocks that follow are a critical section of `lock` */
    STEP_RELEASE,    /* it has ended */
};

/* One step of a thread's replay: blocks to run or, if `held` is NULL, what `kind` says. */
struct replay_step {
    struct held_batch *held;
    enum step_kind kind;
    uint32_t lock;     /* numbered from zero */
    uint32_t thread;   /* the one to wait for */
    uint32_t position; /* how many blocks of the next batch may run before the wait */
    uint64_t blocks;   /* how many blocks `thread` must have retired */
    struct poll poll;  /* the access that the thread repeats while it waits, if any */
};

/* The memory budget and the temporary file that queues share. Zero it, and set `cap`. */
struct spill_file {
    uint64_t cap, held;    /* bytes in memory */
    uint64_t spilled, end; /* items in the file, and its length */
    uint64_t bytes_spilled;
    const char *advice; /* NULL, or text to append to the message if the file fails */
    int file;           /* zero until it is needed */
};

/* The oldest items are in memory, and the rest are chained in the file. A zeroed queue is empty. */
struct replay_queue {
    struct queued_item *first, *last;
    uint64_t spilled, first_offset, last_offset;
};

/* The queue owns an item until it is popped. An error on the temporary file ends the process. */
void replay_queue_push(struct spill_file *spill, struct replay_queue *queue,
                       struct replay_step step);
bool replay_queue_pop(struct spill_file *spill, struct replay_queue *queue,
                      struct replay_step *step);

static inline bool replay_queue_is_empty(const struct replay_queue *queue)
{
    return !queue->first && queue->spilled == 0;
}

void replay_queue_free(struct replay_queue *queue);
void spill_file_free(struct spill_file *spill);
