/* A profile's costs, grouped one way and sorted. */
#pragma once

#include "lib/analysis/profile/profile.h"

enum view { BY_FUNCTION, BY_LINE, BY_INSTRUCTION, BY_ARC, BY_CALL, BY_THREAD, BY_DATA, VIEW_COUNT };

enum { MAX_LABELS = 6 };

/* All its text is safe to print. */
struct table_row {
    char *labels[MAX_LABELS];
    char *title;     /* the labels combined for a text report */
    uint64_t *costs; /* NULL for an arc, and to save memory for an instruction; see table_costs */
    uint64_t rank;   /* what the rows are sorted by */
    uint64_t count;
    uint32_t index; /* of its function, instruction or call; it also breaks ties */
};

struct table {
    enum view view;
    const char *const *label_names; /* ends with NULL */
    size_t key_labels;              /* how many leading labels identify a row across builds */
    const char *count_name;         /* NULL if the rows have no count */
    bool inclusive;
    struct table_row *rows;
    size_t row_count, row_capacity;
};

/* In the order of enum view; ends with NULL. */
extern const char *const view_names[];

/* The enum profile_need that a view must be gathered with. */
unsigned view_needs(enum view view);

/* Only a table of functions may be `inclusive`. A table of arcs has no costs. */
struct table table_make(const struct profile *profile, enum view view, bool inclusive);
void table_free(struct table *table);

/* A row's costs, which may be in `spare`. NULL for an arc. */
const uint64_t *table_costs(const struct profile *profile, const struct table *table, size_t row,
                            uint64_t spare[MAX_METRICS]);

/* How many rows to show, given --top, of which zero means all. */
static inline size_t rows_within(size_t row_count, uint64_t top)
{
    return top && top < row_count ? top : row_count;
}

/* A function's name, and its library if that is not the program. The caller frees it. */
char *function_title(const struct profile *profile, uint32_t function);
