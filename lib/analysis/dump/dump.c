/*
 * Joins each executed entry with its addresses, misses and cycles, and prints it through fields.c
 * or listing.c.
 */
#include "lib/analysis/dump/record.h"
#include "lib/base/json.h"
#include "lib/base/text.h"

#include <stdlib.h>

enum { FLUSH_BYTES = 64 << 10 };

struct dump {
    struct dump_options options;
    const struct tp_code *code;
    FILE *out;
    struct labels *labels;
    struct dump_timing timing;
    char *metric_names[TP_MAX_METRICS];
    struct textbuf buffer;

    uint64_t position, end; /* in instructions */
    bool started;           /* the skipping is over */
    uint64_t data_left_out;
    bool in_group;
    uint64_t group_cycle;
};

/* The read position in each of a batch's columns. */
struct dump_cursor {
    const struct tp_batch *batch;
    uint32_t event, miss, address;
    uint64_t cycle;
};

bool dump_needs_addresses(const struct dump_options *options)
{
    for (size_t i = 0; i < options->fields.count; i++)
        if (options->fields.fields[i] == FIELD_ADDR)
            return true;
    return options->fields.count == 0;
}

struct dump *dump_new(const struct dump_options *options, const json_t *header,
                      const struct tp_code *code, FILE *out)
{
    struct dump *dump = alloc_zeroed(1, sizeof *dump);
    dump->options = *options;
    dump->code = code;
    dump->out = out;
    dump->labels = labels_new(code, !strncmp(json_text_or(header, "isa", ""), "sparc", 5));
    dump->position = options->position;
    dump->started = options->skip == 0;
    if (__builtin_add_overflow(options->skip, options->count, &dump->end))
        dump->end = UINT64_MAX;

    struct tp_metric *metrics = dump->timing.metrics;
    dump->timing.metric_count = tp_header_metrics(header, metrics);
    for (uint32_t i = 0; i < dump->timing.metric_count; i++)
        metrics[i].name = dump->metric_names[i] = text_escape(metrics[i].name);
    if (!options->fields.count)
        format_listing_header(&dump->buffer, dump->timing.metric_count);
    return dump;
}

void dump_free(struct dump *dump)
{
    for (uint32_t i = 0; i < dump->timing.metric_count; i++)
        free(dump->metric_names[i]);
    labels_free(dump->labels);
    free(dump->buffer.text);
    free(dump);
}

bool dump_is_done(const struct dump *dump)
{
    return dump->position >= dump->end || dump->options.count == 0;
}

uint64_t dump_data_left_out(const struct dump *dump)
{
    return dump->data_left_out;
}

static void flush(struct dump *dump)
{
    if (dump->buffer.size)
        fwrite(dump->buffer.text, 1, dump->buffer.size, dump->out);
    dump->buffer.size = 0;
}

static void print_events(struct dump *dump, struct dump_cursor *cursor, uint32_t position)
{
    const struct tp_batch *batch = cursor->batch;
    if (dump->options.fields.count)
        return;
    for (; cursor->event < batch->event_count && batch->events[cursor->event].position <= position;
         cursor->event++) {
        if (dump->started && !dump_is_done(dump))
            format_listing_event(&dump->buffer, &batch->events[cursor->event], batch->thread,
                                 dump->code);
        if (dump->buffer.size >= FLUSH_BYTES)
            flush(dump);
    }
}

static void print_record(struct dump *dump, const struct dump_record *record)
{
    if (dump->options.fields.count) {
        if (record->entry->role == TP_ROLE_EXECUTED)
            format_fields(&dump->buffer, record, &dump->options.fields);
        dump->data_left_out += record->entry->role == TP_ROLE_DATA;
        return;
    }
    if (record->timing && dump->in_group && record->cycle != dump->group_cycle)
        textbuf_char(&dump->buffer, '\n');
    dump->in_group = record->timing;
    dump->group_cycle = record->cycle;
    format_listing_line(&dump->buffer, record, dump->timing.metric_count);
}

/* Points the record at the misses of entry `index`. */
static void take_misses(struct dump_cursor *cursor, uint32_t position, unsigned index,
                        struct dump_record *record)
{
    const struct tp_batch *batch = cursor->batch;
    if (!batch->miss_count)
        return;
    record->misses = &batch->misses[cursor->miss];
    while (cursor->miss < batch->miss_count && batch->misses[cursor->miss].position == position &&
           batch->misses[cursor->miss].entry == index)
        cursor->miss++;
    record->misses_end = &batch->misses[cursor->miss];
}

/*
 * Points the record at the charges of entry `index`, and advances the cycle. The block's charges
 * end at `last`.
 */
static void take_charges(struct dump_cursor *cursor, const struct tp_charge *last, unsigned index,
                         struct dump_record *record)
{
    record->charges = record->charges_end;
    for (; record->charges_end != last && record->charges_end->entry == index;
         record->charges_end++)
        if (record->timing->metrics[record->charges_end->metric].counts_cycles)
            cursor->cycle += record->charges_end->amount;
    record->cycle = cursor->cycle;
}

static void print_block(struct dump *dump, struct dump_cursor *cursor, uint32_t position)
{
    const struct tp_batch *batch = cursor->batch;
    const struct tp_block *block = dump->code->blocks[batch->blocks[position]];
    const struct entry_labels *labels = labels_of(dump->labels, batch->blocks[position]);
    struct dump_record record = {.thread = batch->thread, .block = block};
    if (batch->addresses)
        record.slots = batch->addresses + cursor->address;
    cursor->address += block->slot_count;

    const struct tp_charge *last_charge = NULL;
    if (batch->costs.pattern_at) {
        const struct tp_pattern *pattern =
            &batch->costs.patterns[batch->costs.pattern_at[position]];
        record.timing = &dump->timing;
        if (pattern->charge_count) {
            record.charges_end = &batch->costs.charges[pattern->first_charge];
            last_charge = record.charges_end + pattern->charge_count;
        }
    }
    for (unsigned i = 0; i < block->entry_count && dump->position < dump->end; i++) {
        record.entry = &block->entries[i];
        record.labels = &labels[i];
        record.index = dump->position;
        take_misses(cursor, position, i, &record);
        take_charges(cursor, last_charge, i, &record);
        dump->position += record.entry->role == TP_ROLE_EXECUTED;
        dump->started |= dump->position > dump->options.skip;
        if (dump->started)
            print_record(dump, &record);
    }
}

void dump_batch(struct dump *dump, const struct tp_batch *batch)
{
    if (!dump->started && dump->position + batch->instructions <= dump->options.skip) {
        dump->position += batch->instructions;
        return;
    }
    struct dump_cursor cursor = {.batch = batch, .cycle = batch->costs.start_cycle};
    for (uint32_t position = 0; position < batch->block_count && !dump_is_done(dump); position++) {
        print_events(dump, &cursor, position);
        print_block(dump, &cursor, position);
        if (dump->buffer.size >= FLUSH_BYTES)
            flush(dump);
    }
    print_events(dump, &cursor, batch->block_count);
    flush(dump);
}
