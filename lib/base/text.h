/* Makes bytes from a guest or a user safe to show. */
#pragma once

#include <stdio.h>

enum { TEXT_ESCAPE_GROWTH = 4 };

/*
 * Returns a copy, to be freed, that is valid UTF-8 on one line: each byte of a control character
 * (tab and newline too) and each byte that is not UTF-8 becomes \xNN.
 */
char *text_escape(const char *bytes);

/* The same, into `out`, which holds TEXT_ESCAPE_GROWTH * strlen(bytes) + 1 bytes. */
void text_escape_into(char *out, const char *bytes);

/* The same, to a stream. */
void text_print(FILE *out, const char *bytes);
