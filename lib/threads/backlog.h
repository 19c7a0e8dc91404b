/* Queues of batches that threads have yet to run. Past a cap they go to a temporary file. */
#pragma once

#include "lib/core/work.h"

/* A point in a batch at which its thread meets another. */
struct mark {
    uint32_t position; /* how many blocks come before it */
    uint32_t strand;   /* the one awaited; TP_NONE if this is a release */
    uint64_t releases; /* how many of its releases that one must have passed */
};

/* Its holder frees both. There may be marks and no work. */
struct errand {
    struct work *work;
    struct mark *marks;
    uint32_t mark_count;
};

/* A zeroed one is empty, as is a zeroed store. */
struct backlog {
    struct backlog_entry *first, *last;
};

/* What the queues of one stream share. */
struct backlog_store {
    size_t held;      /* bytes in memory */
    uint64_t spilled; /* entries in the file */
    uint64_t end;     /* of that */
    int file;         /* zero until it is needed */
};

/* Copies the marks, and the batch's blocks, addresses, events and values. It may be NULL. */
bool backlog_add(struct backlog_store *store, struct backlog *backlog, const struct tp_batch *batch,
                 const struct mark *marks, uint32_t mark_count, struct tp_error *error);

/* The backlog must not be empty. */
bool backlog_take(struct backlog_store *store, struct backlog *backlog, struct errand *errand,
                  struct tp_error *error);

void backlog_free(struct backlog *backlog);
void backlog_store_free(struct backlog_store *store);
