/*
 * A record is one execution of an entry, with all that the stream's columns say about it. It is
 * printed either as a row of fields or as a line of the listing.
 */
#pragma once

#include "lib/analysis/dump/dump.h"
#include "lib/analysis/dump/labels.h"

struct dump_timing {
    struct tp_metric metrics[TP_MAX_METRICS]; /* their names are escaped */
    uint32_t metric_count;
};

struct dump_record {
    uint32_t thread;
    uint64_t index; /* how many instructions came before it */
    const struct tp_block *block;
    const struct tp_entry *entry;
    const struct entry_labels *labels;
    const uint64_t *slots;
    const struct tp_miss *misses, *misses_end;

    const struct dump_timing *timing; /* NULL if the batch has no costs */
    uint64_t cycle;
    const struct tp_charge *charges, *charges_end;
};

static inline bool record_is_branch(const struct dump_record *record)
{
    return record->block->branch &&
           record->entry == &record->block->entries[record->block->branch_entry];
}

/*
 * Returns the miss outcome of one of the block's accesses, or of TP_FETCH, as bits of enum
 * tp_outcome.
 */
unsigned record_outcome(const struct dump_record *record, unsigned access);

/* "Appends an outcome in the form "l1+l2+memory".+memory". */
void format_outcome(struct textbuf *buffer, unsigned outcome);

/* "name=amount" for each charge, with `separator` between. */
void format_charges(struct textbuf *buffer, const struct dump_record *record, char separator);

void format_fields(struct textbuf *buffer, const struct dump_record *record,
                   const struct field_list *fields);

/* A listing's lines have a cycle column if the stream is `timed`. */
void format_listing_header(struct textbuf *buffer, bool timed);
void format_listing_line(struct textbuf *buffer, const struct dump_record *record, bool timed);
void format_listing_event(struct textbuf *buffer, const struct tp_event *event, uint32_t thread,
                          const struct tp_code *code);
