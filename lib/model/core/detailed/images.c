/* Keeps the committed memory of each address space, page by page. */
#include "lib/model/core/detailed/images.h"

#include "lib/base/alloc.h"

#include <stdlib.h>
#include <string.h>

struct memory_images *memory_images_new(void)
{
    const struct memory_images empty = {.first_thread = TP_NONE};
    return alloc_copy(&empty, 1, sizeof empty);
}

void memory_images_free(struct memory_images *images)
{
    if (!images)
        return;
    for (size_t space = 0; space < images->capacity; space++)
        sparse_free(&images->spaces[space]);
    free(images->spaces);
    free(images);
}

void images_note_batch(struct memory_images *images, const struct tp_batch *batch)
{
    RESERVE(images->spaces, images->capacity, (size_t)batch->space + 1);
    if (images->first_thread == TP_NONE)
        images->first_thread = batch->thread;
    images->threaded |= batch->thread != images->first_thread;
    for (uint32_t i = 0; i < batch->event_count; i++)
        images->threaded |= batch->events[i].kind == TP_EVENT_THREAD_CREATE;
}

void images_forget(struct memory_images *images, uint64_t space)
{
    if (space < images->capacity)
        sparse_free(&images->spaces[space]);
}

void images_apply(struct memory_images *images, uint32_t space, const struct tp_change *change)
{
    if (change->kind == TP_CHANGE_FORGET) {
        images_forget(images, change->address);
        return;
    }
    if (change->size == SPARSE_PAGE_BYTES)
        sparse_add(&images->spaces[space], change->address);
    images_write(images, space, change->address, change->bytes, change->size);
}

bool images_read(const struct memory_images *images, uint32_t space, uint64_t address,
                 uint8_t *bytes, size_t size)
{
    for (size_t done = 0, part; done < size; done += part) {
        const uint8_t *held = sparse_find(&images->spaces[space], address + done);
        if (!held)
            return false;
        part = sparse_part(address + done, size - done);
        memcpy(bytes + done, held, part);
    }
    return true;
}

void images_write(struct memory_images *images, uint32_t space, uint64_t address,
                  const uint8_t *bytes, size_t size)
{
    for (size_t done = 0, part; done < size; done += part) {
        uint8_t *held = sparse_find(&images->spaces[space], address + done);
        part = sparse_part(address + done, size - done);
        if (held)
            memcpy(held, bytes + done, part);
    }
}
