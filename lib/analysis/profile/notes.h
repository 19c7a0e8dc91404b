/* Notes are the caveats printed at the top of a profile. A zeroed list is empty. */
#pragma once

#include <stddef.h>

struct profile_notes {
    char **items; /* safe to print */
    size_t count, capacity;
};

void notes_add(struct profile_notes *notes, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void notes_free(struct profile_notes *notes);
