/* Command-line options. One row declares an option for getopt_long and for --help. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct text_list {
    const char **items;
    size_t count, capacity;
};

/* Exactly one of the destinations is set, and decides how the value is read. */
struct option_row {
    const char *name;
    char letter;       /* or 0 */
    const char *value; /* its name in --help; NULL for a flag */
    const char *help;

    bool *flag;
    const char **text;
    struct text_list *list; /* may be given many times */
    uint64_t *count;        /* k, M and G are powers of 1000 */
    uint64_t *size;         /* k, M and G are powers of 1024 */
    unsigned *choice;       /* an index into `choices` */

    uint64_t least, most;       /* of a count or size; a `most` of zero is no limit */
    const char *const *choices; /* ends with NULL */
    bool unrecorded;            /* changes no result, so the stream's provenance leaves it out */
};
