/* A stream as text: a listing to read, or rows of chosen fields for other programs. */
#pragma once

#include "formats/tracepipe.h"

#include <stdio.h>

enum dump_field {
    FIELD_THREAD,
    FIELD_INDEX,
    FIELD_PC,
    FIELD_SYMBOL,
    FIELD_WORD,
    FIELD_OP,
    FIELD_ASM,
    FIELD_CLASS,
    FIELD_BRANCH,
    FIELD_TAKEN,
    FIELD_ADDR,
    FIELD_ACCESS,
    FIELD_SIZE,
    FIELD_MISS,
    FIELD_FETCH_MISS,
    FIELD_CYCLE,
    FIELD_COSTS,
    FIELD_COUNT
};

enum { MAX_FIELDS = 64 };

struct field_list {
    enum dump_field fields[MAX_FIELDS];
    size_t count; /* zero for a listing */
};

/* Ends with NULL. */
extern const char *const field_names[FIELD_COUNT + 1];

/* `text` is names with commas between. */
bool field_list_parse(const char *text, struct field_list *list, struct tp_error *error);

struct dump_options {
    struct field_list fields;
    uint64_t skip, count; /* in instructions */
    uint64_t position;    /* how many instructions come before the first batch */
};

/* Whether batches must be read with TP_READ_ADDRESSES. */
bool dump_needs_addresses(const struct dump_options *options);

struct dump;

struct dump *dump_new(const struct dump_options *options, const json_t *header,
                      const struct tp_code *code, FILE *out);
void dump_free(struct dump *dump);

void dump_batch(struct dump *dump, const struct tp_batch *batch);

/* Whether `count` instructions have been printed. */
bool dump_is_done(const struct dump *dump);

/* How many entries of TP_ROLE_DATA were skipped because --fields has no row for them. */
uint64_t dump_data_left_out(const struct dump *dump);
