/*
 * Snapshots of a model's statistics. Each statistic's name is given a fixed column, so that two
 * snapshots can be compared even if the report gained rows between them.
 */
#pragma once

#include "lib/base/stats.h"

/* Maps the names of statistics to columns. A zeroed one is empty. */
struct snapshot_columns {
    json_t *by_name;
    size_t count;
};

struct stats_snapshot {
    uint64_t done;           /* instructions before it */
    struct fraction *values; /* by column; to be freed */
    size_t count;
};

size_t column_of(struct snapshot_columns *columns, const char *name);
struct stats_snapshot stats_snapshot_take(struct snapshot_columns *columns,
                                          const struct stats *stats, uint64_t done);

/* What was counted between two snapshots. A statistic that a snapshot lacks was zero then. */
struct fraction stats_snapshot_change(const struct stats_snapshot *from,
                                      const struct stats_snapshot *to, size_t column);
