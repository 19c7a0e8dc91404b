/* What every report says first: what ran, on what, the totals, and the notes. */
#pragma once

#include "lib/analysis/profile/profile.h"

#include <stdio.h>

enum { PAGE_COLUMNS = 100, GROUPED_BYTES = 28 };

/* A new array of [label, text] pairs, all safe to print. */
json_t *heading_facts(const struct profile *profile);

/* A new array of the same, holding a guest's failure and the notes of every stage. */
json_t *heading_notes(const struct profile *profile);

/* Prints the facts and the notes, wrapped to PAGE_COLUMNS, and then a blank line. */
void print_heading(FILE *out, const struct profile *profile);

/* The notes alone, on standard error, for a format that has no place for them. */
void warn_of_notes(const struct profile *profile);

/* Formats a number with thousands separators, as in 1,234,567. Returns `text`. */
char *grouped(char text[GROUPED_BYTES], uint64_t value);

/* Returns zero if `whole` is zero. */
static inline double percent_of(uint64_t part, uint64_t whole)
{
    return whole ? 100.0 * (double)part / (double)whole : 0;
}
