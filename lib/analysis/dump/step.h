/* One entry as it ran, with all that the stream's columns say of it, and its two printed forms. */
#pragma once

#include "lib/analysis/dump/dump.h"
#include "lib/analysis/dump/labels.h"

struct timing {
    struct tp_metric metrics[TP_MAX_METRICS]; /* their names are escaped */
    uint32_t metric_count;
};

struct step {
    uint32_t thread;
    uint64_t index; /* how many instructions came before it */
    const struct tp_block *block;
    const struct tp_entry *entry;
    const struct entry_labels *labels;
    const uint64_t *slots;
    const struct tp_miss *misses, *misses_end;

    const struct timing *timing; /* NULL if the batch has no costs */
    uint64_t cycle;
    const struct tp_charge *charges, *charges_end;
};

static inline bool step_branches(const struct step *step)
{
    return step->block->branch && step->entry == &step->block->entries[step->block->branch_entry];
}

/* All that happened to one of the block's accesses, or to TP_FETCH, as bits of enum tp_outcome. */
unsigned step_outcome(const struct step *step, unsigned access);

/* "l1+l2+memory". */
void sheet_outcome(struct sheet *sheet, unsigned outcome);

/* "name=amount" for each charge, with `separator` between. */
void sheet_charges(struct sheet *sheet, const struct step *step, char separator);

void sheet_row(struct sheet *sheet, const struct step *step, const struct field_list *fields);

/* A listing's lines have a cycle column if the stream is `timed`. */
void sheet_titles(struct sheet *sheet, bool timed);
void sheet_line(struct sheet *sheet, const struct step *step, bool timed);
void sheet_event(struct sheet *sheet, const struct tp_event *event, uint32_t thread,
                 const struct tp_code *code);
