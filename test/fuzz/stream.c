/* Reads any bytes as a stream, follows every index in what it gets, and writes that again. */
#include "formats/record.h"
#include "formats/tracepipe.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Otherwise no change to a plain stream would get past its record's checksum. */
static void mend_checksums(uint8_t *bytes, size_t size)
{
    if (size < STREAM_OPENING_BYTES || memcmp(bytes, STREAM_MAGIC, STREAM_MAGIC_BYTES) != 0)
        return;
    struct tp_error error;
    for (size_t at = STREAM_OPENING_BYTES; size - at >= RECORD_HEAD_BYTES;) {
        const size_t end = at + RECORD_HEAD_BYTES + record_head_load(bytes + at).size;
        if (end > size)
            return;
        record_end(&(struct buffer){bytes, end, size}, at, &error);
        at = end;
    }
}

static uint64_t visit_values(const struct tp_code *code, const struct tp_batch *batch)
{
    struct tp_values values;
    tp_values_decode(code, batch, &values);
    uint64_t sum = 0;
    for (uint32_t i = 0; i < values.change_count; i++) {
        const struct tp_change *change = &values.changes[i];
        sum += batch->blocks[change->position];
        sum += change->size ? change->bytes[change->size - 1] : 0;
    }
    tp_values_free(&values);
    return sum;
}

static uint64_t visit(const struct tp_code *code, const struct tp_batch *batch)
{
    uint64_t sum = 0;
    const uint64_t *slots = batch->addresses;
    for (uint32_t i = 0; i < batch->block_count; i++) {
        const struct tp_block *block = code->blocks[batch->blocks[i]];
        sum += tp_code_symbol(code, block->module, block->entries[block->branch_entry].pc) != NULL;
        for (unsigned n = 0; n < block->access_count; n++)
            sum += tp_address(&block->accesses[n], slots);
        slots += block->slot_count;
        if (!batch->costs.pattern_at)
            continue;
        const struct tp_pattern *pattern = &batch->costs.patterns[batch->costs.pattern_at[i]];
        for (uint32_t n = 0; n < pattern->charge_count; n++)
            sum += block->entries[batch->costs.charges[pattern->first_charge + n].entry].pc;
    }
    for (uint32_t i = 0; i < batch->miss_count; i++)
        sum += code->blocks[batch->blocks[batch->misses[i].position]]
                   ->entries[batch->misses[i].entry]
                   .pc;
    return sum + (batch->values.bytes ? visit_values(code, batch) : 0);
}

static void copy_stream(const char *path, size_t variant)
{
    static volatile uint64_t sum;
    struct tp_error error;
    struct tp_reader *reader = tp_reader_open(path, TP_READ_ADDRESSES, &error);
    if (!reader)
        return;
    const struct tp_code *code = tp_reader_code(reader);
    const struct tp_writer_options options = {variant % 4 ? TP_COMPRESS_NEVER : TP_COMPRESS_ALWAYS,
                                              1, 0};
    struct tp_writer *writer =
        tp_writer_open("/dev/null", tp_reader_header(reader), code, &options, &error);
    tp_reader_seek(reader, variant % 3 ? 0 : 1000, &error);
    for (struct tp_batch batch; tp_reader_next(reader, &batch, &error) == TP_READ_BATCH;) {
        sum += visit(code, &batch);
        if (!tp_writer_put(writer, &batch, &error))
            abort();
    }
    tp_writer_abandon(writer);
    tp_reader_close(reader);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    uint8_t *bytes = alloc_copy(data, size, 1);
    mend_checksums(bytes, size);
    const int fd = memfd_create("stream", 0);
    if (write(fd, bytes, size) != (ssize_t)size)
        abort();
    char *path = alloc_printf("/proc/self/fd/%d", fd);
    copy_stream(path, size);
    free(path);
    close(fd);
    free(bytes);
    return 0;
}
