/* A function's source and disassembly, each line with its costs. */
#pragma once

#include "lib/analysis/profile/profile.h"

enum listing_kind {
    LISTING_HEADING, /* a file name in a source listing; a source line in a disassembly */
    LISTING_LINE,
    LISTING_GAP,
};

/* Its text is safe to print. */
struct listing_line {
    enum listing_kind kind;
    char *place; /* a line number or a pc */
    char *text;
    uint64_t *costs; /* NULL if it has none */
};

struct listing {
    struct listing_line *lines;
    size_t count, capacity;
};

/* Both need NEED_LINES, and the second NEED_ARCS. Reading a source file may add a note. */
struct listing listing_of_source(struct profile *profile, uint32_t function);
struct listing listing_of_code(struct profile *profile, uint32_t function);
void listing_free(struct listing *listing);
