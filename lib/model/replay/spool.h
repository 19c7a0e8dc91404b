/* Queues of work that together keep within a cap on memory, and put the rest in a temporary file.
 */
#pragma once

#include "lib/model/core/work.h"

/* An access by which a thread waits. */
struct poll {
    uint64_t address;
    uint16_t size; /* zero if there is none */
    bool writes;
};

/* Some of a thread's work; or, without `work`, an order to wait for another thread. */
struct piece {
    struct work *work;
    uint32_t thread;
    uint32_t position; /* how many blocks of the next work may run before the wait */
    uint64_t blocks;   /* that `thread` must have retired */
    struct poll poll;  /* with feedback, the access that must wait */
};

/* What the queues share. Zero it, and set `cap`. */
struct spool {
    uint64_t cap, held;    /* bytes in memory */
    uint64_t spilled, end; /* pieces in the file, and its length */
    uint64_t bytes_spilled;
    const char *advice; /* NULL, or ends the message if the file fails */
    int file;           /* or zero */
};

/* Its first pieces are in memory, and the rest are chained in the file. Zeroed is empty. */
struct piece_queue {
    struct held_piece *first, *last;
    uint64_t spilled, first_offset, last_offset;
};

/* The queue owns the work until it is popped. Trouble with the file ends the process. */
void spool_push(struct spool *spool, struct piece_queue *queue, struct piece piece);
bool spool_pop(struct spool *spool, struct piece_queue *queue, struct piece *piece);

static inline bool piece_queue_is_empty(const struct piece_queue *queue)
{
    return !queue->first && queue->spilled == 0;
}

void piece_queue_free(struct piece_queue *queue);
void spool_free(struct spool *spool);
