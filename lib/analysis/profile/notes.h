/* Things that the reader of a profile must know. A zeroed list is empty. */
#pragma once

#include <stddef.h>

struct notes {
    char **items; /* safe to print */
    size_t count, capacity;
};

void notes_add(struct notes *notes, const char *format, ...) __attribute__((format(printf, 2, 3)));
void notes_free(struct notes *notes);
