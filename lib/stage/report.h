/* Prints what a stream's header and trailer say. They may have any shape; either may be NULL. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>

enum { REPORT_DIGITS = 15 }; /* significant digits of a real number in JSON */

/* Prints the overview, each stage's command line and statistics, and a guest's failure. */
void report_print(FILE *out, const json_t *header, const json_t *trailer);

/* A new {"stages": [{"tool", "argv", "config", "stats", "notes"}], "isa", "program", "guest"}. */
json_t *report_json(const json_t *header, const json_t *trailer);

/* Prints any document in the style of --json. */
void report_print_json(FILE *out, const json_t *document);

/* "the guest ./prog exited with status 3", escaped and to be freed; NULL if no guest failed. */
char *report_guest_failure(const json_t *header, const json_t *trailer);

/* For an element of a merged header's "inputs": its program's path, or else its own. */
const char *report_input_name(const json_t *input);

/* An array of strings, as words that a shell reads back. */
void report_print_command(FILE *out, const json_t *argv);
