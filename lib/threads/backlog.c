#include "lib/threads/backlog.h"

#include "lib/base/alloc.h"
#include "lib/base/error.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MOST_HELD_BYTES = 4 << 20 };

enum { ARRAY_MARKS, ARRAY_ADDRESSES, ARRAY_EVENTS, ARRAY_BLOCKS, ARRAY_VALUES, ARRAY_COUNT };

struct backlog_entry {
    struct backlog_entry *next;
    struct errand errand; /* only its count, if it is in the file */
    size_t size;
    uint64_t offset;
    bool spilled;
};

struct arrays {
    const void *bytes[ARRAY_COUNT];
    size_t sizes[ARRAY_COUNT];
};

static struct arrays arrays_of(const struct tp_batch *batch, const struct mark *marks,
                               uint32_t mark_count)
{
    return (struct arrays){
        {marks, batch->addresses, batch->events, batch->blocks, batch->values.bytes},
        {mark_count * sizeof *marks, batch->address_count * sizeof *batch->addresses,
         batch->event_count * sizeof *batch->events, batch->block_count * sizeof *batch->blocks,
         batch->values.size},
    };
}

static const char *folder(void)
{
    const char *name = getenv("TMPDIR");
    return name && *name ? name : "/tmp";
}

static bool file_failed(struct tp_error *error)
{
    return error_set(error, "cannot keep a thread's backlog in %s: %s; set TMPDIR", folder(),
                     strerror(errno));
}

static bool open_file(struct backlog_store *store)
{
    char *path = alloc_printf("%s/tracepipe-XXXXXX", folder());
    const int file = mkostemp(path, O_CLOEXEC);
    if (file >= 0) {
        unlink(path);
        store->file = file;
    }
    free(path);
    return file >= 0;
}

static bool append(struct backlog_store *store, const uint8_t *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        const ssize_t part = pwrite(store->file, bytes + done, size - done, (off_t)store->end);
        if (part < 0)
            return false;
        done += (size_t)part;
        store->end += (size_t)part;
    }
    return true;
}

static bool spill(struct backlog_store *store, const struct tp_batch *batch,
                  const struct arrays *arrays)
{
    bool written = (store->file != 0 || open_file(store)) &&
                   append(store, (const uint8_t *)batch, sizeof *batch);
    for (unsigned i = 0; i < ARRAY_COUNT && written; i++)
        written = append(store, arrays->bytes[i], arrays->sizes[i]);
    store->spilled++;
    return written;
}

bool backlog_add(struct backlog_store *store, struct backlog *backlog, const struct tp_batch *batch,
                 const struct mark *marks, uint32_t mark_count, struct tp_error *error)
{
    struct backlog_entry *entry = alloc_zeroed(1, sizeof *entry);
    const bool is_next = !backlog->first;
    *(is_next ? &backlog->first : &backlog->last->next) = entry;
    backlog->last = entry;
    entry->errand.mark_count = mark_count;
    if (batch) {
        const struct arrays arrays = arrays_of(batch, marks, mark_count);
        entry->size = sizeof *batch;
        for (unsigned i = 0; i < ARRAY_COUNT; i++)
            entry->size += arrays.sizes[i];
        entry->spilled = !is_next && store->held + entry->size > MOST_HELD_BYTES;
        entry->offset = store->end;
        if (entry->spilled)
            return spill(store, batch, &arrays) || file_failed(error);
        entry->errand.work = work_new(batch);
    }
    entry->errand.marks = alloc_copy(marks, mark_count, sizeof *marks);
    store->held += entry->size;
    return true;
}

static void unpack(const uint8_t *bytes, struct errand *errand)
{
    struct tp_batch batch;
    memcpy(&batch, bytes, sizeof batch);
    struct arrays arrays = arrays_of(&batch, NULL, errand->mark_count);
    bytes += sizeof batch;
    for (unsigned i = 0; i < ARRAY_COUNT; bytes += arrays.sizes[i++])
        arrays.bytes[i] = bytes;
    batch.addresses = arrays.bytes[ARRAY_ADDRESSES];
    batch.events = arrays.bytes[ARRAY_EVENTS];
    batch.blocks = arrays.bytes[ARRAY_BLOCKS];
    batch.values.bytes = batch.values.size ? arrays.bytes[ARRAY_VALUES] : NULL;
    batch.miss_count = batch.extra_column_count = 0;
    errand->work = work_new(&batch);
    errand->marks = alloc_copy(arrays.bytes[ARRAY_MARKS], errand->mark_count, sizeof(struct mark));
}

static bool read_back(struct backlog_store *store, struct backlog_entry *entry)
{
    uint8_t *bytes = alloc_zeroed(entry->size, 1);
    const bool whole =
        pread(store->file, bytes, entry->size, (off_t)entry->offset) == (ssize_t)entry->size;
    if (whole)
        unpack(bytes, &entry->errand);
    free(bytes);
    /* Where this fails the file is only larger. */
    if (whole)
        (void)!fallocate(store->file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                         (off_t)entry->offset, (off_t)entry->size);
    if (--store->spilled == 0)
        store->end = 0;
    return whole;
}

bool backlog_take(struct backlog_store *store, struct backlog *backlog, struct errand *errand,
                  struct tp_error *error)
{
    struct backlog_entry *entry = backlog->first;
    if (!entry->spilled)
        store->held -= entry->size;
    else if (!read_back(store, entry))
        return file_failed(error);
    *errand = entry->errand;
    backlog->first = entry->next;
    free(entry);
    return true;
}

void backlog_free(struct backlog *backlog)
{
    for (struct backlog_entry *next, *entry = backlog->first; entry; entry = next) {
        next = entry->next;
        if (entry->errand.work)
            work_free(entry->errand.work);
        free(entry->errand.marks);
        free(entry);
    }
}

void backlog_store_free(struct backlog_store *store)
{
    if (store->file != 0)
        close(store->file);
}
