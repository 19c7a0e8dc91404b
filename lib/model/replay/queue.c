/* Keeps replay items in memory, and moves them to and from the temporary file. */
#include "lib/model/replay/queue.h"

#include "lib/base/alloc.h"
#include "lib/base/error.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

enum { MAX_ARRAYS = 8 + TP_MAX_EXTRA_COLUMNS, MALLOC_OVERHEAD = 32 };

struct queued_item {
    struct queued_item *next;
    struct replay_step step;
    uint64_t bytes;
};

/* An item in the file. If it has blocks to run, the batch and its arrays follow. */
struct spilled_item {
    uint64_t next_offset;
    struct replay_step step;
};

struct batch_array {
    void *pointer; /* to the batch's member */
    size_t size;
};

/* Lists the arrays that a batch points to, and returns how many there are. */
static size_t list_arrays(struct tp_batch *batch, struct batch_array arrays[MAX_ARRAYS])
{
    struct tp_costs *costs = &batch->costs;
    size_t count = 0;
    arrays[count++] = (struct batch_array){&batch->blocks, batch->block_count * sizeof(uint32_t)};
    arrays[count++] =
        (struct batch_array){&batch->addresses, batch->address_count * sizeof(uint64_t)};
    arrays[count++] =
        (struct batch_array){&batch->events, batch->event_count * sizeof *batch->events};
    arrays[count++] =
        (struct batch_array){&batch->misses, batch->miss_count * sizeof *batch->misses};
    if (batch->values.bytes)
        arrays[count++] = (struct batch_array){&batch->values.bytes, batch->values.size};
    if (costs->pattern_at) {
        arrays[count++] =
            (struct batch_array){&costs->pattern_at, batch->block_count * sizeof(uint32_t)};
        arrays[count++] =
            (struct batch_array){&costs->patterns, costs->pattern_count * sizeof *costs->patterns};
        arrays[count++] =
            (struct batch_array){&costs->charges, costs->charge_count * sizeof *costs->charges};
    }
    for (uint32_t i = 0; i < batch->extra_column_count; i++)
        arrays[count++] =
            (struct batch_array){&batch->extra_columns[i].bytes, batch->extra_columns[i].size};
    return count;
}

static uint64_t memory_of(struct replay_step step)
{
    uint64_t bytes = sizeof(struct queued_item) + MALLOC_OVERHEAD;
    if (!step.held)
        return bytes;
    struct batch_array arrays[MAX_ARRAYS];
    for (size_t i = list_arrays(&step.held->batch, arrays); i > 0; i--)
        bytes += arrays[i - 1].size + MALLOC_OVERHEAD;
    return bytes + sizeof *step.held + step.held->miss_capacity * sizeof(struct tp_miss);
}

static const char *folder(void)
{
    const char *path = getenv("TMPDIR");
    return path && *path ? path : "/tmp";
}

static _Noreturn void fail_with_file(const struct spill_file *spill, const char *verb)
{
    fail("cannot %s a temporary file in %s for threads that lag: %s; set TMPDIR%s", verb, folder(),
         strerror(errno), spill->advice ? spill->advice : "");
}

static void open_file(struct spill_file *spill)
{
    char *path = alloc_printf("%s/tracepipe-XXXXXX", folder());
    spill->file = mkostemp(path, O_CLOEXEC);
    if (spill->file < 0)
        fail_with_file(spill, "make");
    unlink(path);
    free(path);
}

/* Writes or reads `parts` at `offset`, and returns the offset after them. */
static uint64_t transfer(const struct spill_file *spill, bool writes, const struct iovec *parts,
                         size_t count, uint64_t offset)
{
    size_t size = 0;
    for (size_t i = 0; i < count; i++)
        size += parts[i].iov_len;
    errno = writes ? ENOSPC : EIO; /* the meaning of a short count */
    if ((writes ? pwritev : preadv)(spill->file, parts, (int)count, (off_t)offset) != (ssize_t)size)
        fail_with_file(spill, writes ? "write" : "read");
    return offset + size;
}

static void spill_item(struct spill_file *spill, struct replay_queue *queue,
                       struct replay_step step)
{
    if (spill->file == 0)
        open_file(spill);
    uint64_t offset = spill->end;
    struct spilled_item record = {.step = step};
    struct iovec parts[2 + MAX_ARRAYS] = {{&record, sizeof record}};
    size_t count = 1;
    if (step.held) {
        struct batch_array arrays[MAX_ARRAYS];
        const size_t array_count = list_arrays(&step.held->batch, arrays);
        parts[count++] = (struct iovec){&step.held->batch, sizeof step.held->batch};
        for (size_t i = 0; i < array_count; i++, count++) {
            memcpy((void *)&parts[count].iov_base, arrays[i].pointer, sizeof(void *));
            parts[count].iov_len = arrays[i].size;
        }
    }
    spill->end = transfer(spill, true, parts, count, offset);
    spill->bytes_spilled += spill->end - offset;
    spill->spilled++;
    if (queue->spilled++ == 0)
        queue->first_offset = offset;
    else
        transfer(spill, true, &(struct iovec){&offset, sizeof offset}, 1, queue->last_offset);
    queue->last_offset = offset;
    if (step.held)
        held_batch_free(step.held);
}

static struct held_batch *read_held_batch(const struct spill_file *spill, uint64_t *offset)
{
    struct held_batch *held = alloc_zeroed(1, sizeof *held);
    *offset = transfer(spill, false, &(struct iovec){&held->batch, sizeof held->batch}, 1, *offset);
    struct batch_array arrays[MAX_ARRAYS];
    struct iovec parts[MAX_ARRAYS];
    const size_t count = list_arrays(&held->batch, arrays);
    for (size_t i = 0; i < count; i++) {
        parts[i] = (struct iovec){alloc_zeroed(arrays[i].size, 1), arrays[i].size};
        memcpy(arrays[i].pointer, (const void *)&parts[i].iov_base, sizeof(void *));
    }
    *offset = transfer(spill, false, parts, count, *offset);
    return held;
}

static struct replay_step read_back(struct spill_file *spill, struct replay_queue *queue)
{
    struct spilled_item record;
    const uint64_t start = queue->first_offset;
    uint64_t end = transfer(spill, false, &(struct iovec){&record, sizeof record}, 1, start);
    if (record.step.held) {
        record.step.held = read_held_batch(spill, &end);
        /* Gives the space back, on file systems that can. */
        fallocate(spill->file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)start,
                  (off_t)(end - start));
    }
    queue->first_offset = record.next_offset;
    queue->spilled--;
    if (--spill->spilled == 0)
        spill->end = 0;
    return record.step;
}

void replay_queue_push(struct spill_file *spill, struct replay_queue *queue,
                       struct replay_step step)
{
    const struct queued_item given = {NULL, step, memory_of(step)};
    if (queue->spilled != 0 || spill->held + given.bytes > spill->cap) {
        spill_item(spill, queue, step);
        return;
    }
    struct queued_item *held = alloc_copy(&given, 1, sizeof given);
    spill->held += held->bytes;
    *(queue->first ? &queue->last->next : &queue->first) = held;
    queue->last = held;
}

bool replay_queue_pop(struct spill_file *spill, struct replay_queue *queue,
                      struct replay_step *step)
{
    if (replay_queue_is_empty(queue))
        return false;
    struct queued_item *held = queue->first;
    *step = held ? held->step : read_back(spill, queue);
    if (held) {
        queue->first = held->next;
        spill->held -= held->bytes;
        free(held);
    }
    return true;
}

void replay_queue_free(struct replay_queue *queue)
{
    for (struct queued_item *held; (held = queue->first); free(held)) {
        queue->first = held->next;
        if (held->step.held)
            held_batch_free(held->step.held);
    }
}

void spill_file_free(struct spill_file *spill)
{
    if (spill->file != 0)
        close(spill->file);
}
