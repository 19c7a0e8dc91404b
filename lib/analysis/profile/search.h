/* Offers, one at a time, the regular files that a path from a trace or a binary may now mean. */
#pragma once

#include "lib/base/options.h"

#include <time.h>

struct search {
    char **candidates;
    size_t count, capacity, next;

    /* The file on offer, which is open until the next call. */
    const char *found;
    int fd;
    time_t modified;
};

/*
 * The path itself; then under each folder its tails, longest first; then, with a build id, the
 * separate debugging file under each folder and under /usr/lib/debug.
 */
struct search search_start(const char *path, const char *build_id, const struct text_list *folders);
bool search_next(struct search *search);
void search_end(struct search *search);
