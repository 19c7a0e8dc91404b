/* Objects of one size that are reused without a call to malloc, and are freed all together. */
#pragma once

#include "lib/base/alloc.h"

#include <stdlib.h>
#include <string.h>

/* Zeroed is empty. */
struct free_list {
    void *first; /* each spare object begins with a pointer to the next */
    void **all;
    size_t count, capacity;
};

/* A new object is zeroed. A reused one keeps its contents, but for its first pointer. */
static inline void *free_list_take(struct free_list *list, size_t size)
{
    void *object = list->first;
    if (object) {
        memcpy((void *)&list->first, object, sizeof list->first);
        return object;
    }
    RESERVE(list->all, list->capacity, list->count + 1);
    return list->all[list->count++] = alloc_zeroed(1, size);
}

static inline void free_list_give(struct free_list *list, void *object)
{
    memcpy(object, (const void *)&list->first, sizeof list->first);
    list->first = object;
}

/* Frees every object, in use or not. */
static inline void free_list_free(struct free_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        free(list->all[i]);
    free((void *)list->all);
}
