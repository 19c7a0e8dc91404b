/* Keeps a profile's list of notes. */
#include "lib/analysis/profile/notes.h"

#include "lib/base/alloc.h"
#include "lib/base/error.h"
#include "lib/base/text.h"

#include <stdarg.h>
#include <stdlib.h>

void notes_add(struct profile_notes *notes, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *note = NULL;
    if (vasprintf(&note, format, arguments) < 0)
        fail("out of memory");
    va_end(arguments);
    RESERVE(notes->items, notes->capacity, notes->count + 1);
    notes->items[notes->count++] = text_escape(note);
    free(note);
}

void notes_free(struct profile_notes *notes)
{
    for (size_t i = 0; i < notes->count; i++)
        free(notes->items[i]);
    free(notes->items);
}
