/* Allocation that succeeds or ends the process with "out of memory". Release with free. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Grows `array`, whose size_t `capacity` counts elements, to hold `needed`. New room is zeroed. */
#define RESERVE(array, capacity, needed)                                                           \
    ((array) = (needed) <= (capacity)                                                              \
                   ? (array)                                                                       \
                   : alloc_grow((array), &(capacity), (needed), sizeof(__typeof__(*(array)))))

void *alloc_zeroed(size_t count, size_t size) __attribute__((returns_nonnull, malloc));
void *alloc_copy(const void *source, size_t count, size_t size) __attribute__((returns_nonnull));
void *alloc_grow(void *array, size_t *capacity, size_t needed, size_t size)
    __attribute__((returns_nonnull));
char *alloc_string(const char *text) __attribute__((returns_nonnull));
char *alloc_printf(const char *format, ...) __attribute__((returns_nonnull, format(printf, 1, 2)));
