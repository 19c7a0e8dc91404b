#include "lib/analysis/dump/step.h"
#include "lib/base/json.h"
#include "lib/base/text.h"

#include <stdlib.h>

enum { FLUSH_BYTES = 64 << 10 };

struct dump {
    struct dump_options options;
    const struct tp_code *code;
    FILE *out;
    struct labels *labels;
    struct timing timing;
    char *metric_names[TP_MAX_METRICS];
    struct sheet sheet;

    uint64_t position, end; /* in instructions */
    bool started;           /* the skipping is over */
    uint64_t data_left_out;
    bool in_group;
    uint64_t group_cycle;
};

/* What is left of a batch's columns. */
struct cursor {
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
        sheet_titles(&dump->sheet, dump->timing.metric_count);
    return dump;
}

void dump_free(struct dump *dump)
{
    for (uint32_t i = 0; i < dump->timing.metric_count; i++)
        free(dump->metric_names[i]);
    labels_free(dump->labels);
    free(dump->sheet.text);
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
    if (dump->sheet.size)
        fwrite(dump->sheet.text, 1, dump->sheet.size, dump->out);
    dump->sheet.size = 0;
}

static void print_events(struct dump *dump, struct cursor *cursor, uint32_t position)
{
    const struct tp_batch *batch = cursor->batch;
    if (dump->options.fields.count)
        return;
    for (; cursor->event < batch->event_count && batch->events[cursor->event].position <= position;
         cursor->event++) {
        if (dump->started && !dump_is_done(dump))
            sheet_event(&dump->sheet, &batch->events[cursor->event], batch->thread, dump->code);
        if (dump->sheet.size >= FLUSH_BYTES)
            flush(dump);
    }
}

static void print_step(struct dump *dump, const struct step *step)
{
    if (dump->options.fields.count) {
        if (step->entry->role == TP_ROLE_EXECUTED)
            sheet_row(&dump->sheet, step, &dump->options.fields);
        dump->data_left_out += step->entry->role == TP_ROLE_DATA;
        return;
    }
    if (step->timing && dump->in_group && step->cycle != dump->group_cycle)
        sheet_char(&dump->sheet, '\n');
    dump->in_group = step->timing;
    dump->group_cycle = step->cycle;
    sheet_line(&dump->sheet, step, dump->timing.metric_count);
}

/* Moves the step's misses on to those of entry `index`. */
static void take_misses(struct cursor *cursor, uint32_t position, unsigned index, struct step *step)
{
    const struct tp_batch *batch = cursor->batch;
    if (!batch->miss_count)
        return;
    step->misses = &batch->misses[cursor->miss];
    while (cursor->miss < batch->miss_count && batch->misses[cursor->miss].position == position &&
           batch->misses[cursor->miss].entry == index)
        cursor->miss++;
    step->misses_end = &batch->misses[cursor->miss];
}

/* Likewise its charges, which end by `last`. */
static void take_charges(struct cursor *cursor, const struct tp_charge *last, unsigned index,
                         struct step *step)
{
    step->charges = step->charges_end;
    for (; step->charges_end != last && step->charges_end->entry == index; step->charges_end++)
        if (step->timing->metrics[step->charges_end->metric].counts_cycles)
            cursor->cycle += step->charges_end->amount;
    step->cycle = cursor->cycle;
}

static void print_block(struct dump *dump, struct cursor *cursor, uint32_t position)
{
    const struct tp_batch *batch = cursor->batch;
    const struct tp_block *block = dump->code->blocks[batch->blocks[position]];
    const struct entry_labels *labels = labels_of(dump->labels, batch->blocks[position]);
    struct step step = {.thread = batch->thread, .block = block};
    if (batch->addresses)
        step.slots = batch->addresses + cursor->address;
    cursor->address += block->slot_count;

    const struct tp_charge *last_charge = NULL;
    if (batch->costs.pattern_at) {
        const struct tp_pattern *pattern =
            &batch->costs.patterns[batch->costs.pattern_at[position]];
        step.timing = &dump->timing;
        if (pattern->charge_count) {
            step.charges_end = &batch->costs.charges[pattern->first_charge];
            last_charge = step.charges_end + pattern->charge_count;
        }
    }
    for (unsigned i = 0; i < block->entry_count && dump->position < dump->end; i++) {
        step.entry = &block->entries[i];
        step.labels = &labels[i];
        step.index = dump->position;
        take_misses(cursor, position, i, &step);
        take_charges(cursor, last_charge, i, &step);
        dump->position += step.entry->role == TP_ROLE_EXECUTED;
        dump->started |= dump->position > dump->options.skip;
        if (dump->started)
            print_step(dump, &step);
    }
}

void dump_batch(struct dump *dump, const struct tp_batch *batch)
{
    if (!dump->started && dump->position + batch->instructions <= dump->options.skip) {
        dump->position += batch->instructions;
        return;
    }
    struct cursor cursor = {.batch = batch, .cycle = batch->costs.start_cycle};
    for (uint32_t position = 0; position < batch->block_count && !dump_is_done(dump); position++) {
        print_events(dump, &cursor, position);
        print_block(dump, &cursor, position);
        if (dump->sheet.size >= FLUSH_BYTES)
            flush(dump);
    }
    print_events(dump, &cursor, batch->block_count);
    flush(dump);
}
