/* Copies of a model's figures, which stay comparable although its report may gain rows. */
#pragma once

#include "lib/base/stats.h"

/* Gives each name a column. A zeroed one is empty. */
struct columns {
    json_t *by_name;
    size_t count;
};

struct reading {
    uint64_t done;           /* instructions before it */
    struct fraction *values; /* by column; to be freed */
    size_t count;
};

size_t column_of(struct columns *columns, const char *name);
struct reading reading_take(struct columns *columns, const struct stats *stats, uint64_t done);

/* What was counted between two readings. A figure that one lacks was zero then. */
struct fraction reading_change(const struct reading *from, const struct reading *to, size_t column);
