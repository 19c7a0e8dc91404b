/*
 * Iterates over the files that may be the one named in a trace or a binary, which may have moved
 * since.
 */
#pragma once

#include "lib/base/options.h"

#include <time.h>

struct search {
    char **candidates;
    size_t count, capacity, next;

    /* The current candidate. It stays open until the next call. */
    const char *found;
    int fd;
    time_t modified;
};

/*
 * The candidates are, in order: the path itself; each suffix of the path under each folder, longest
 * first; and, given a build id, the separate debugging file under each folder and under
 * /usr/lib/debug.
 */
struct search search_start(const char *path, const char *build_id, const struct text_list *folders);
bool search_next(struct search *search);
void search_end(struct search *search);
