/*
 * Encodes a batch as a series of columns, and decodes and checks one. If a filter leaves the blocks
 * and addresses unchanged, the address column is copied as it was read and is not encoded again.
 */
#include "formats/batch.h"

#include "formats/addresses.h"
#include "formats/annotations.h"
#include "formats/code.h"
#include "formats/sequence.h"
#include "formats/values.h"
#include "lib/base/error.h"

#include <inttypes.h>
#include <stdlib.h>

/* An address column as read, and what it holds. */
struct tp_stored_addresses {
    struct tp_column column;
    const struct tp_code *code;
    const uint32_t *blocks;
    const uint64_t *addresses; /* NULL if they were not decoded */
    uint32_t block_count;
    struct block_totals totals;
};

struct batch_codec {
    const struct tp_code *code;
    uint32_t metric_count;
    uint32_t *blocks;
    uint64_t *addresses;
    uint32_t *pattern_at;
    size_t block_capacity, address_capacity, pattern_at_capacity;
    struct sequence_codec sequences;
    struct site_list sites;
    struct site_codec site_codec;
    struct tp_stored_addresses stored;
    struct annotation_storage annotations;
};

enum { COLUMN_TAIL_BYTES = 5, LAST_KNOWN_COLUMN = TP_COLUMN_VALUES };

struct batch_codec *batch_codec_new(const struct tp_code *code, const json_t *header)
{
    struct batch_codec *codec = alloc_zeroed(1, sizeof *codec);
    struct tp_metric metrics[TP_MAX_METRICS];
    codec->code = code;
    codec->metric_count = tp_header_metrics(header, metrics);
    return codec;
}

void batch_codec_free(struct batch_codec *codec)
{
    if (!codec)
        return;
    free(codec->blocks);
    free(codec->addresses);
    free(codec->pattern_at);
    sequence_codec_free(&codec->sequences);
    free(codec->sites.sites);
    site_codec_free(&codec->site_codec);
    annotation_storage_free(&codec->annotations);
    free(codec);
}

/* How the batch was stored, if a filter has left its blocks and addresses as they were read. */
static const struct tp_stored_addresses *as_read(const struct batch_codec *codec,
                                                 const struct tp_batch *batch)
{
    const struct tp_stored_addresses *stored = batch->stored_addresses;
    const bool unchanged =
        stored && stored->code == codec->code && stored->blocks == batch->blocks &&
        stored->block_count == batch->block_count && stored->addresses == batch->addresses;
    return unchanged ? stored : NULL;
}

bool batch_check(const struct batch_codec *codec, const struct tp_batch *batch,
                 uint64_t *instructions, struct tp_error *error)
{
    if (batch->thread >= TP_MAX_THREADS || batch->space >= TP_MAX_THREADS)
        return error_set(error, "a stream can hold only %d threads and address spaces",
                         TP_MAX_THREADS);
    if (batch->block_count > TP_MAX_BATCH_BLOCKS || batch->address_count > TP_MAX_BATCH_ADDRESSES ||
        batch->event_count > TP_MAX_BATCH_ITEMS || batch->miss_count > TP_MAX_BATCH_ITEMS ||
        batch->costs.pattern_count > TP_MAX_BATCH_ITEMS ||
        batch->costs.charge_count > TP_MAX_BATCH_ITEMS ||
        batch->extra_column_count > TP_MAX_EXTRA_COLUMNS)
        return error_set(error, "a batch is larger than the format allows");
    const struct tp_stored_addresses *stored = as_read(codec, batch);
    struct block_totals totals = stored ? stored->totals : (struct block_totals){0};
    if (!stored && !code_sum_blocks(codec->code, batch->blocks, batch->block_count, &totals))
        return error_set(error, "a batch names an undefined block");
    if (totals.slots != batch->address_count)
        return error_set(error, "a batch has %" PRIu32 " addresses, but its blocks record %" PRIu64,
                         batch->address_count, totals.slots);
    if (batch->values.bytes && !values_fit_blocks(codec->code, batch))
        return error_set(error, "a batch's value column is malformed, or is for other blocks");
    *instructions = totals.instructions;
    return true;
}

static bool malformed(enum tp_column_id id, struct tp_error *error)
{
    static const char *const names[] = {
        [TP_COLUMN_BLOCKS] = "block", [TP_COLUMN_ADDRESSES] = "address",
        [TP_COLUMN_EVENTS] = "event", [TP_COLUMN_MISSES] = "miss",
        [TP_COLUMN_COSTS] = "cost",
    };
    return error_set(error, "a batch's %s column is malformed", names[id]);
}

/* Returns where the column's bytes start. Its encoding and size go just before them. */
static size_t begin_column(struct buffer *buffer, uint32_t id)
{
    put_varint(buffer, id);
    buffer_extend(buffer, COLUMN_TAIL_BYTES);
    return buffer->size;
}

static void end_column(struct buffer *buffer, size_t start, uint32_t encoding)
{
    buffer->bytes[start - COLUMN_TAIL_BYTES] = (uint8_t)encoding;
    store_u32(buffer->bytes + start - 4, (uint32_t)(buffer->size - start));
}

static void put_stored_column(struct buffer *buffer, const struct tp_column *column)
{
    const size_t start = begin_column(buffer, column->id);
    put_bytes(buffer, column->bytes, column->size);
    end_column(buffer, start, column->encoding);
}

static void put_annotation(struct buffer *buffer, enum tp_column_id id,
                           void (*put)(struct buffer *, const struct tp_batch *),
                           const struct tp_batch *batch)
{
    const size_t start = begin_column(buffer, id);
    put(buffer, batch);
    end_column(buffer, start, 0);
}

static bool take_addresses(struct batch_codec *codec, const struct tp_column *column,
                           const struct tp_batch *batch)
{
    struct cursor cursor = cursor_over(column->bytes, column->size);
    RESERVE(codec->addresses, codec->address_capacity, (size_t)batch->address_count + 1);
    if (column->encoding == ADDRESSES_WHOLE) {
        addresses_take_whole(&cursor, codec->addresses, batch->address_count);
    } else if (column->encoding == ADDRESSES_BY_ZONE) {
        addresses_take_by_zone(&cursor, codec->addresses, batch->address_count);
    } else {
        site_list_fill(&codec->sites, codec->code, batch);
        site_codec_take(&codec->site_codec, &cursor, &codec->sites, codec->addresses);
    }
    return cursor_finished(&cursor);
}

static void put_by_site(struct site_codec *site_codec, struct buffer *buffer,
                        const struct site_list *sites, const uint64_t *addresses)
{
    const size_t start = begin_column(buffer, TP_COLUMN_ADDRESSES);
    site_codec_put(site_codec, buffer, sites, addresses);
    end_column(buffer, start, ADDRESSES_BY_SITE);
}

static bool put_addresses(struct batch_codec *codec, struct buffer *buffer,
                          const struct tp_batch *batch, enum batch_form form,
                          struct deferred_addresses *deferred, struct tp_error *error)
{
    const struct tp_stored_addresses *unchanged = as_read(codec, batch);
    const struct tp_column *stored = unchanged ? &unchanged->column : NULL;
    if (stored && (form == BATCH_FOR_PIPE || stored->encoding == ADDRESSES_BY_SITE)) {
        put_stored_column(buffer, stored);
        return true;
    }
    if (!batch->addresses && !stored)
        return error_set(error, "a changed batch lacks addresses; read with TP_READ_ADDRESSES");
    if (!batch->addresses && !take_addresses(codec, stored, batch))
        return malformed(TP_COLUMN_ADDRESSES, error);
    const uint64_t *addresses = batch->addresses ? batch->addresses : codec->addresses;
    if (form == BATCH_DEFERRED) {
        site_list_fill(&deferred->sites, codec->code, batch);
        RESERVE(deferred->addresses, deferred->capacity, (size_t)batch->address_count);
        memcpy(deferred->addresses, addresses, batch->address_count * sizeof *addresses);
    } else if (form == BATCH_FOR_ARCHIVE) {
        site_list_fill(&codec->sites, codec->code, batch);
        put_by_site(&codec->site_codec, buffer, &codec->sites, addresses);
    } else {
        const size_t start = begin_column(buffer, TP_COLUMN_ADDRESSES);
        end_column(buffer, start, addresses_put(buffer, addresses, batch->address_count));
    }
    return true;
}

void batch_put_deferred(struct site_codec *site_codec, struct buffer *buffer,
                        const struct deferred_addresses *deferred)
{
    if (deferred->sites.count)
        put_by_site(site_codec, buffer, &deferred->sites, deferred->addresses);
}

bool batch_put(struct batch_codec *codec, struct buffer *buffer, const struct tp_batch *batch,
               enum batch_form form, struct deferred_addresses *deferred, struct tp_error *error)
{
    deferred->sites.count = 0;
    put_varint(buffer, batch->thread);
    put_varint(buffer, batch->space);
    put_varint(buffer, batch->sequence);
    put_varint(buffer, batch->next_pc);
    put_varint(buffer, batch->block_count);
    put_varint(buffer, batch->address_count);
    const enum sequence_encoding encoding =
        form == BATCH_FOR_PIPE ? SEQUENCE_FIXED : SEQUENCE_PREDICTED;
    if (batch->block_count) {
        const size_t start = begin_column(buffer, TP_COLUMN_BLOCKS);
        sequence_put(&codec->sequences, buffer,
                     (struct sequence){encoding, batch->block_count, codec->code->block_count},
                     batch->blocks);
        end_column(buffer, start, encoding);
    }
    if (batch->event_count)
        put_annotation(buffer, TP_COLUMN_EVENTS, events_put, batch);
    if (batch->miss_count)
        put_annotation(buffer, TP_COLUMN_MISSES, misses_put, batch);
    if (batch->costs.pattern_at) {
        if (form != BATCH_FOR_PIPE && !patterns_fit_blocks(batch))
            return malformed(TP_COLUMN_COSTS, error);
        const size_t start = begin_column(buffer, TP_COLUMN_COSTS);
        patterns_put(buffer, &batch->costs);
        sequence_put(&codec->sequences, buffer,
                     (struct sequence){encoding, batch->block_count, batch->costs.pattern_count},
                     batch->costs.pattern_at);
        end_column(buffer, start, encoding);
    }
    if (batch->values.bytes)
        put_stored_column(buffer, &(struct tp_column){TP_COLUMN_VALUES, 0, batch->values.bytes,
                                                      batch->values.size});
    for (uint32_t i = 0; i < batch->extra_column_count; i++) {
        const struct tp_column *column = &batch->extra_columns[i];
        if (column->id <= LAST_KNOWN_COLUMN || column->encoding > UINT8_MAX)
            return error_set(error, "extra column %" PRIu32 " has a reserved id or a bad encoding",
                             column->id);
        put_stored_column(buffer, column);
    }
    return !batch->address_count || put_addresses(codec, buffer, batch, form, deferred, error);
}

/* Finds the columns: the known ones by id, and the rest in the batch. */
static bool split_columns(struct cursor *cursor, struct tp_column known[LAST_KNOWN_COLUMN + 1],
                          struct tp_batch *batch)
{
    static const uint8_t encoding_counts[LAST_KNOWN_COLUMN + 1] = {
        [TP_COLUMN_BLOCKS] = SEQUENCE_ENCODING_COUNT,
        [TP_COLUMN_ADDRESSES] = ADDRESS_ENCODING_COUNT,
        [TP_COLUMN_EVENTS] = 1,
        [TP_COLUMN_MISSES] = 1,
        [TP_COLUMN_COSTS] = SEQUENCE_ENCODING_COUNT,
        [TP_COLUMN_VALUES] = 1,
    };
    while (cursor_left(cursor)) {
        struct tp_column column;
        column.id = take_up_to(cursor, UINT32_MAX);
        column.encoding = take_u8(cursor);
        column.size = take_u32(cursor);
        column.bytes = take_bytes(cursor, column.size);
        if (column.id > LAST_KNOWN_COLUMN && batch->extra_column_count < TP_MAX_EXTRA_COLUMNS)
            batch->extra_columns[batch->extra_column_count++] = column;
        else if (column.id <= LAST_KNOWN_COLUMN && !known[column.id].bytes &&
                 column.encoding < encoding_counts[column.id])
            known[column.id] = column;
        else
            return false;
    }
    return !cursor->failed && !known[TP_COLUMN_BLOCKS].bytes == !batch->block_count &&
           !known[TP_COLUMN_ADDRESSES].bytes == !batch->address_count;
}

static bool take_blocks(struct batch_codec *codec, const struct tp_column *column,
                        struct tp_batch *batch)
{
    RESERVE(codec->blocks, codec->block_capacity, (size_t)batch->block_count + 1);
    batch->blocks = codec->blocks;
    if (!column->bytes)
        return true;
    struct cursor cursor = cursor_over(column->bytes, column->size);
    const struct sequence sequence = {column->encoding, batch->block_count,
                                      codec->code->block_count};
    sequence_take(&codec->sequences, &cursor, sequence, codec->blocks);
    return cursor_finished(&cursor);
}

static void take_costs(struct batch_codec *codec, struct cursor *cursor,
                       enum sequence_encoding encoding, struct tp_batch *batch)
{
    patterns_take(cursor, &codec->annotations, codec->code, codec->metric_count, &batch->costs);
    RESERVE(codec->pattern_at, codec->pattern_at_capacity, (size_t)batch->block_count + 1);
    const struct sequence sequence = {encoding, batch->block_count, batch->costs.pattern_count};
    sequence_take(&codec->sequences, cursor, sequence, codec->pattern_at);
    batch->costs.pattern_at = codec->pattern_at;
    if (!cursor->failed && !patterns_fit_blocks(batch))
        cursor_fail(cursor);
}

static bool take_annotation(struct batch_codec *codec, const struct tp_column *column,
                            struct tp_batch *batch)
{
    struct cursor cursor = cursor_over(column->bytes, column->size);
    if (column->id == TP_COLUMN_EVENTS)
        events_take(&cursor, &codec->annotations, batch);
    else if (column->id == TP_COLUMN_MISSES)
        misses_take(&cursor, &codec->annotations, codec->code, batch);
    else
        take_costs(codec, &cursor, column->encoding, batch);
    return cursor_finished(&cursor);
}

bool batch_take(struct batch_codec *codec, struct cursor *cursor, bool with_addresses,
                struct tp_batch *batch, struct tp_error *error)
{
    *batch = (struct tp_batch){0};
    batch->thread = take_up_to(cursor, UINT32_MAX);
    batch->space = take_up_to(cursor, UINT32_MAX);
    batch->sequence = take_varint(cursor);
    batch->next_pc = take_varint(cursor);
    batch->block_count = take_up_to(cursor, TP_MAX_BATCH_BLOCKS);
    batch->address_count = take_up_to(cursor, TP_MAX_BATCH_ADDRESSES);
    struct tp_column known[LAST_KNOWN_COLUMN + 1] = {0};
    if (!split_columns(cursor, known, batch))
        return error_set(error, "a batch is malformed");
    if (!take_blocks(codec, &known[TP_COLUMN_BLOCKS], batch))
        return malformed(TP_COLUMN_BLOCKS, error);
    batch->values = known[TP_COLUMN_VALUES];
    if (!batch_check(codec, batch, &batch->instructions, error))
        return false;

    const struct tp_column *addresses = &known[TP_COLUMN_ADDRESSES];
    if (with_addresses) {
        RESERVE(codec->addresses, codec->address_capacity, (size_t)1);
        if (addresses->bytes && !take_addresses(codec, addresses, batch))
            return malformed(TP_COLUMN_ADDRESSES, error);
        batch->addresses = codec->addresses;
    }
    codec->stored = (struct tp_stored_addresses){
        *addresses,       codec->code,        batch->blocks,
        batch->addresses, batch->block_count, {batch->instructions, batch->address_count}};
    batch->stored_addresses = &codec->stored;

    for (enum tp_column_id id = TP_COLUMN_EVENTS; id <= TP_COLUMN_COSTS; id++)
        if (known[id].bytes && !take_annotation(codec, &known[id], batch))
            return malformed(id, error);
    return true;
}
