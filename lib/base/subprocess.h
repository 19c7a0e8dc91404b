/* Starting other programs. No shell is involved, so their arguments stay text. */
#pragma once

#include "lib/base/error.h"

#include <stddef.h>
#include <sys/types.h>

/* Strings that the list owns. Once it has any, `items` ends with NULL. Start from zeros. */
struct strings {
    char **items;
    size_t count, capacity;
};

void strings_take(struct strings *list, char *text);
void strings_add(struct strings *list, const char *text);
void strings_free(struct strings *list);

/* This program's own file, to be freed. */
char *subprocess_own_path(void);

/* The program `name` on PATH, or else beside this one; to be freed. NULL if there is none. */
char *subprocess_find(const char *name);

enum { NO_STREAM = -1 }; /* /dev/null */

struct streams {
    int input, output, errors;
};

/* Returns the process id, or -1. */
pid_t subprocess_start(const char *path, char *const *argv, struct streams streams,
                       struct tp_error *error);

/* Returns a status as wait(2) gives it. */
int subprocess_wait(pid_t process);

/* Runs a program with no input, and returns whether it succeeded. Free `output` either way. */
bool subprocess_capture(const char *path, char *const *argv, int errors, char **output);
