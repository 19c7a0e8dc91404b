/* Command-line options. One row declares an option for getopt_long and for --help. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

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
    const char *const *choices; /* ends with NULL; --help lists them */
    bool unrecorded;            /* changes no result, so the stream's provenance leaves it out */
};

/* The results of parsing, other than the options' values. The caller frees both `items`. */
struct parsed_options {
    struct text_list recorded; /* all words but the unrecorded options; ends with NULL */
    struct text_list operands; /* ends with NULL */
};

void text_list_add(struct text_list *list, const char *text);

/*
 * `rows` ends with a NULL name. Options may follow operands unless `stop_at_operand`. Bad usage
 * ends the process. Neither `count` includes the final NULL.
 */
struct parsed_options options_parse(const struct option_row *rows, bool stop_at_operand, int argc,
                                    char **argv);

void options_print_help(const struct option_row *rows, FILE *out);
