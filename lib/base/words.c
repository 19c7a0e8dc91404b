/* Matches a word against a list of choices, and suggests the nearest by edit distance. */
#include "lib/base/words.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool same_letter(const char *a, const char *b)
{
    return !strncasecmp(a, b, 1);
}

/* Insertions, deletions, changes and swaps of neighbours. */
static size_t edit_distance(const char *a, const char *b)
{
    const size_t a_length = strnlen(a, WORD_BYTES - 1), b_length = strnlen(b, WORD_BYTES - 1);
    size_t rows[3][WORD_BYTES] = {0};
    for (size_t j = 0; j <= b_length; j++)
        rows[0][j] = j;
    for (size_t i = 1; i <= a_length; i++) {
        size_t *row = rows[i % 3];
        const size_t *above = rows[(i + 2) % 3], *two_above = rows[(i + 1) % 3];
        row[0] = i;
        for (size_t j = 1; j <= b_length; j++) {
            row[j] = min(min(above[j], row[j - 1]) + 1,
                         above[j - 1] + !same_letter(&a[i - 1], &b[j - 1]));
            if (i > 1 && j > 1 && same_letter(&a[i - 1], &b[j - 2]) &&
                same_letter(&a[i - 2], &b[j - 1]))
                row[j] = min(row[j], two_above[j - 2] + 1);
        }
    }
    return rows[a_length % 3][b_length];
}

void nearest_offer(struct nearest *nearest, const char *candidate)
{
    /* Part of a name is a better clue than its length suggests: "ultrasparc", "ways". */
    const bool is_part = strlen(nearest->word) > 2 && strcasestr(candidate, nearest->word);
    const size_t distance = min(edit_distance(nearest->word, candidate), is_part ? 2 : WORD_BYTES);
    if (nearest->best[0] && distance >= nearest->distance)
        return;
    snprintf(nearest->best, sizeof nearest->best, "%s", candidate);
    nearest->distance = distance;
}

char *word_list_with(const char *const *words, const char *conjunction)
{
    char *list = alloc_string("");
    for (size_t i = 0; words[i]; i++) {
        char *longer = !i             ? alloc_string(words[i])
                       : words[i + 1] ? alloc_printf("%s, %s", list, words[i])
                                      : alloc_printf("%s %s %s", list, conjunction, words[i]);
        free(list);
        list = longer;
    }
    return list;
}

char *word_list(const char *const *words)
{
    return word_list_with(words, "or");
}

bool word_choose(const char *word, const char *const *choices, unsigned *index,
                 struct tp_error *error)
{
    for (unsigned i = 0; choices[i]; i++) {
        if (!strcasecmp(word, choices[i])) {
            *index = i;
            return true;
        }
    }
    char *list = word_list(choices);
    error_set(error, "expected %s", list);
    free(list);
    return false;
}
