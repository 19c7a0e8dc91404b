/* The committed memory of each address space of one stream, as its values describe it. */
#pragma once

#include "formats/tracepipe.h"
#include "lib/base/sparse.h"

struct memory_images {
    struct sparse_memory *spaces;
    size_t capacity;
    bool in_order; /* its threads run one at a time, as recorded, so none can race */
    bool threaded; /* a second thread has been seen */
    uint32_t first_thread;
};

/* Cores or contexts that run a stream's threads at the same time share one of these. */
struct memory_images *memory_images_new(void);
void memory_images_free(struct memory_images *images);

/* For each batch that is fed. */
void images_note_batch(struct memory_images *images, const struct tp_batch *batch);

static inline bool images_may_race(const struct memory_images *images)
{
    return images->threaded && !images->in_order;
}

/* For TP_CHANGE_MEMORY and TP_CHANGE_FORGET. */
void images_apply(struct memory_images *images, uint32_t space, const struct tp_change *change);
void images_forget(struct memory_images *images, uint64_t space);

/*
 * Reading returns false unless the trace has given all the bytes. Writing skips the unknown ones.
 */
bool images_read(const struct memory_images *images, uint32_t space, uint64_t address,
                 uint8_t *bytes, size_t size);
void images_write(struct memory_images *images, uint32_t space, uint64_t address,
                  const uint8_t *bytes, size_t size);
