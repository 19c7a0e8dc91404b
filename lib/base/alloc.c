/* Allocation that ends the process when memory runs out, and growth of arrays. */
#include "lib/base/alloc.h"

#include "lib/base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *checked(void *memory)
{
    if (!memory)
        fail("out of memory");
    return memory;
}

void *alloc_zeroed(size_t count, size_t size)
{
    return checked(calloc(count ? count : 1, size));
}

void *alloc_copy(const void *source, size_t count, size_t size)
{
    void *copy = alloc_zeroed(count, size);
    return count ? memcpy(copy, source, count * size) : copy;
}

void *alloc_grow(void *array, size_t *capacity, size_t needed, size_t size)
{
    const size_t doubled = *capacity * 2;
    /* A large jump gets spare room too, or the next slightly larger request would copy it again. */
    const size_t grown = needed > doubled ? needed + needed / 2 : doubled;
    /* Unlike realloc and memset, this leaves a large spare half untouched and so not resident. */
    void *larger = alloc_zeroed(grown, size);
    if (array)
        memcpy(larger, array, *capacity * size);
    free(array);
    *capacity = grown;
    return larger;
}

char *alloc_string(const char *text)
{
    return checked(strdup(text));
}

char *alloc_printf(const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    const int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return checked(length < 0 ? NULL : text);
}
