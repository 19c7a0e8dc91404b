/* Parses a command line with getopt_long, and formats --help, from one table of options. */
#include "lib/base/options.h"

#include "lib/base/alloc.h"
#include "lib/base/error.h"
#include "lib/base/number.h"
#include "lib/base/words.h"

#include <getopt.h>
#include <stdlib.h>
#include <string.h>

enum { OPERAND_CODE = 1, FIRST_LONG_CODE = 256, HELP_COLUMN = 28, HELP_WIDTH = 80 };

void text_list_add(struct text_list *list, const char *text)
{
    /* New room is zeroed, so a NULL always follows. */
    RESERVE(list->items, list->capacity, list->count + 2);
    list->items[list->count++] = text;
}

static void store(const struct option_row *row, const char *value)
{
    struct tp_error error;
    bool good = true;
    if (row->flag)
        *row->flag = true;
    else if (row->text)
        *row->text = value;
    else if (row->list)
        text_list_add(row->list, value);
    else if (row->choice)
        good = word_choose(value, row->choices, row->choice, &error);
    else
        good = number_parse(value, row->size ? NUMBER_SIZE : NUMBER_COUNT, row->least, row->most,
                            row->size ? row->size : row->count, &error);
    if (!good)
        fail_usage("--%s cannot be '%s': %s", row->name, value, error.message);
}

static const struct option_row *row_of(const struct option_row *rows, int code)
{
    if (code >= FIRST_LONG_CODE)
        return &rows[code - FIRST_LONG_CODE];
    for (; code && rows->name; rows++)
        if (rows->letter == code)
            return rows;
    return NULL;
}

static _Noreturn void refuse_long(const struct option_row *rows, const char *word)
{
    char name[WORD_BYTES];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(word + 2, "="), word + 2);
    struct nearest nearest = {.word = name};
    for (; rows->name; rows++)
        nearest_offer(&nearest, rows->name);
    fail_usage("unknown option '--%s'; the nearest is --%s", name, nearest.best);
}

static _Noreturn void refuse(const struct option_row *rows, const char *word)
{
    const struct option_row *row = row_of(rows, optopt);
    if (row && row->value)
        fail_usage("--%s needs a value, %s", row->name, row->value);
    if (row)
        fail_usage("--%s takes no value", row->name);
    if (optopt)
        fail_usage("unknown option '-%c'", optopt);
    refuse_long(rows, word);
}

/* Adds an option that was given as part of a cluster such as -so FILE. */
static void record_letter(struct text_list *recorded, const struct option_row *row)
{
    static char spellings[UINT8_MAX + 1][3];
    char *spelling = spellings[(uint8_t)row->letter];
    snprintf(spelling, sizeof spellings[0], "-%c", row->letter);
    text_list_add(recorded, spelling);
    if (row->value)
        text_list_add(recorded, optarg);
}

static void describe_for_getopt(const struct option_row *rows, struct option *longs, char *letters)
{
    for (int i = 0; rows[i].name; i++) {
        longs[i] = (struct option){rows[i].name, rows[i].value ? required_argument : no_argument,
                                   NULL, FIRST_LONG_CODE + i};
        if (rows[i].letter)
            letters += sprintf(letters, "%c%s", rows[i].letter, rows[i].value ? ":" : "");
    }
}

struct parsed_options options_parse(const struct option_row *rows, bool stop_at_operand, int argc,
                                    char **argv)
{
    size_t row_count = 0;
    while (rows[row_count].name)
        row_count++;
    struct option *longs = alloc_zeroed(row_count + 1, sizeof *longs);
    char *letters = alloc_zeroed(row_count + 1, 2);
    letters[0] = stop_at_operand ? '+' : '-';
    describe_for_getopt(rows, longs, letters + 1);

    struct parsed_options parsed = {0};
    RESERVE(parsed.recorded.items, parsed.recorded.capacity, 1);
    RESERVE(parsed.operands.items, parsed.operands.capacity, 1);
    opterr = optind = 0;
    int start = 1;
    for (int code; (code = getopt_long(argc, argv, letters, longs, NULL)) != -1; start = optind) {
        const struct option_row *row = row_of(rows, code);
        if (code == OPERAND_CODE)
            text_list_add(&parsed.operands, optarg);
        else if (row)
            store(row, optarg);
        else
            refuse(rows, argv[start]);
        if (row && row->unrecorded)
            continue;
        if (row && code < FIRST_LONG_CODE)
            record_letter(&parsed.recorded, row);
        else
            while (start < optind)
                text_list_add(&parsed.recorded, argv[start++]);
    }
    for (int i = start; i < argc; i++) {
        text_list_add(&parsed.recorded, argv[i]);
        if (i >= optind)
            text_list_add(&parsed.operands, argv[i]);
    }
    free(longs);
    free(letters);
    return parsed;
}

static void print_wrapped(const char *text, int column, FILE *out)
{
    for (bool first = true; *text; first = false) {
        const int length = (int)strcspn(text, " ");
        if (first ? column > HELP_COLUMN - 2 : column + 1 + length > HELP_WIDTH) {
            fputc('\n', out);
            column = 0;
        }
        const int gap = column < HELP_COLUMN ? HELP_COLUMN - column : 1;
        column += fprintf(out, "%*s%.*s", gap, "", length, text);
        text += length;
        text += strspn(text, " ");
    }
    fputc('\n', out);
}

void options_print_help(const struct option_row *rows, FILE *out)
{
    for (const struct option_row *row = rows; row->name; row++) {
        int column = row->letter ? fprintf(out, "  -%c, ", row->letter) : fprintf(out, "      ");
        column += fprintf(out, "--%s", row->name);
        if (row->value)
            column += fprintf(out, " %s", row->value);
        char *choices = row->choices ? word_list(row->choices) : NULL;
        char *help = choices ? alloc_printf("%s (%s)", row->help, choices) : NULL;
        print_wrapped(help ? help : row->help, column, out);
        free(help);
        free(choices);
    }
}
