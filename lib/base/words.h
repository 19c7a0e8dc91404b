/* Matching a user's word against known ones, in either case. */
#pragma once

#include "lib/base/error.h"

#include <stddef.h>

enum { WORD_BYTES = 128 };

/* Set `word`, zero the rest, and offer each candidate. */
struct nearest {
    const char *word;
    char best[WORD_BYTES]; /* empty until something is offered */
    size_t distance;
};

void nearest_offer(struct nearest *nearest, const char *candidate);

/* `choices` ends with NULL. The message lists them, and leaves out `word`. */
bool word_choose(const char *word, const char *const *choices, unsigned *index,
                 struct tp_error *error);

/* "a, b or c", to be freed. */
char *word_list(const char *const *words);
char *word_list_with(const char *const *words, const char *conjunction);
