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

enum { MOST_ARRAYS = 8 + TP_MAX_EXTRA_COLUMNS, MALLOC_OVERHEAD = 32 };

struct queued_item {
    struct queued_item *next;
    struct piece piece;
    uint64_t bytes;
};

/* An item in the file. If it has blocks to run, the batch and its arrays follow. */
struct spilled_item {
    uint64_t next_offset;
    struct piece piece;
};

struct batch_array {
    void *pointer; /* to the batch's member */
    size_t size;
};

/* Lists the arrays that a batch points to, and returns how many there are. */
static size_t list_arrays(struct tp_batch *batch, struct batch_array arrays[MOST_ARRAYS])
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

static uint64_t memory_of(struct piece piece)
{
    uint64_t bytes = sizeof(struct queued_item) + MALLOC_OVERHEAD;
    if (!piece.work)
        return bytes;
    struct batch_array arrays[MOST_ARRAYS];
    for (size_t i = list_arrays(&piece.work->batch, arrays); i > 0; i--)
        bytes += arrays[i - 1].size + MALLOC_OVERHEAD;
    return bytes + sizeof *piece.work + piece.work->miss_capacity * sizeof(struct tp_miss);
}

static const char *folder(void)
{
    const char *path = getenv("TMPDIR");
    return path && *path ? path : "/tmp";
}

static _Noreturn void fail_with_file(const struct spool *spool, const char *verb)
{
    fail("cannot %s a temporary file in %s for threads that lag: %s; set TMPDIR%s", verb, folder(),
         strerror(errno), spool->advice ? spool->advice : "");
}

static void open_file(struct spool *spool)
{
    char *path = alloc_printf("%s/tracepipe-XXXXXX", folder());
    spool->file = mkostemp(path, O_CLOEXEC);
    if (spool->file < 0)
        fail_with_file(spool, "make");
    unlink(path);
    free(path);
}

/* Writes or reads `parts` at `offset`, and returns the offset after them. */
static uint64_t transfer(const struct spool *spool, bool writes, const struct iovec *parts,
                         size_t count, uint64_t offset)
{
    size_t size = 0;
    for (size_t i = 0; i < count; i++)
        size += parts[i].iov_len;
    errno = writes ? ENOSPC : EIO; /* the meaning of a short count */
    if ((writes ? pwritev : preadv)(spool->file, parts, (int)count, (off_t)offset) != (ssize_t)size)
        fail_with_file(spool, writes ? "write" : "read");
    return offset + size;
}

static void spill(struct spool *spool, struct piece_queue *queue, struct piece piece)
{
    if (spool->file == 0)
        open_file(spool);
    uint64_t offset = spool->end;
    struct spilled_item record = {.piece = piece};
    struct iovec parts[2 + MOST_ARRAYS] = {{&record, sizeof record}};
    size_t count = 1;
    if (piece.work) {
        struct batch_array arrays[MOST_ARRAYS];
        const size_t array_count = list_arrays(&piece.work->batch, arrays);
        parts[count++] = (struct iovec){&piece.work->batch, sizeof piece.work->batch};
        for (size_t i = 0; i < array_count; i++, count++) {
            memcpy((void *)&parts[count].iov_base, arrays[i].pointer, sizeof(void *));
            parts[count].iov_len = arrays[i].size;
        }
    }
    spool->end = transfer(spool, true, parts, count, offset);
    spool->bytes_spilled += spool->end - offset;
    spool->spilled++;
    if (queue->spilled++ == 0)
        queue->first_offset = offset;
    else
        transfer(spool, true, &(struct iovec){&offset, sizeof offset}, 1, queue->last_offset);
    queue->last_offset = offset;
    if (piece.work)
        work_free(piece.work);
}

static struct work *read_work(const struct spool *spool, uint64_t *offset)
{
    struct work *work = alloc_zeroed(1, sizeof *work);
    *offset = transfer(spool, false, &(struct iovec){&work->batch, sizeof work->batch}, 1, *offset);
    struct batch_array arrays[MOST_ARRAYS];
    struct iovec parts[MOST_ARRAYS];
    const size_t count = list_arrays(&work->batch, arrays);
    for (size_t i = 0; i < count; i++) {
        parts[i] = (struct iovec){alloc_zeroed(arrays[i].size, 1), arrays[i].size};
        memcpy(arrays[i].pointer, (const void *)&parts[i].iov_base, sizeof(void *));
    }
    *offset = transfer(spool, false, parts, count, *offset);
    return work;
}

static struct piece read_back(struct spool *spool, struct piece_queue *queue)
{
    struct spilled_item record;
    const uint64_t start = queue->first_offset;
    uint64_t end = transfer(spool, false, &(struct iovec){&record, sizeof record}, 1, start);
    if (record.piece.work) {
        record.piece.work = read_work(spool, &end);
        /* Gives the space back, on file systems that can. */
        fallocate(spool->file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)start,
                  (off_t)(end - start));
    }
    queue->first_offset = record.next_offset;
    queue->spilled--;
    if (--spool->spilled == 0)
        spool->end = 0;
    return record.piece;
}

void spool_push(struct spool *spool, struct piece_queue *queue, struct piece piece)
{
    const struct queued_item given = {NULL, piece, memory_of(piece)};
    if (queue->spilled != 0 || spool->held + given.bytes > spool->cap) {
        spill(spool, queue, piece);
        return;
    }
    struct queued_item *held = alloc_copy(&given, 1, sizeof given);
    spool->held += held->bytes;
    *(queue->first ? &queue->last->next : &queue->first) = held;
    queue->last = held;
}

bool spool_pop(struct spool *spool, struct piece_queue *queue, struct piece *piece)
{
    if (piece_queue_is_empty(queue))
        return false;
    struct queued_item *held = queue->first;
    *piece = held ? held->piece : read_back(spool, queue);
    if (held) {
        queue->first = held->next;
        spool->held -= held->bytes;
        free(held);
    }
    return true;
}

void piece_queue_free(struct piece_queue *queue)
{
    for (struct queued_item *held; (held = queue->first); free(held)) {
        queue->first = held->next;
        if (held->piece.work)
            work_free(held->piece.work);
    }
}

void spool_free(struct spool *spool)
{
    if (spool->file != 0)
        close(spool->file);
}
