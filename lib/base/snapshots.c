/* Takes and subtracts snapshots of statistics. */
#include "lib/base/snapshots.h"

#include "lib/base/alloc.h"

size_t column_of(struct snapshot_columns *columns, const char *name)
{
    if (!columns->by_name)
        columns->by_name = json_object();
    const json_t *known = json_object_get(columns->by_name, name);
    if (known)
        return (size_t)json_integer_value(known);
    json_object_set_new(columns->by_name, name, json_integer((json_int_t)columns->count));
    return columns->count++;
}

struct stats_snapshot stats_snapshot_take(struct snapshot_columns *columns,
                                          const struct stats *stats, uint64_t done)
{
    struct figure figure;
    for (size_t row = 0; stats_next_figure(stats, &row, &figure); row++)
        column_of(columns, figure.name);
    struct stats_snapshot snapshot = {done, alloc_zeroed(columns->count, sizeof *snapshot.values),
                                      columns->count};
    for (size_t row = 0; stats_next_figure(stats, &row, &figure); row++)
        snapshot.values[column_of(columns, figure.name)] = figure.value;
    return snapshot;
}

static struct fraction value_in(const struct stats_snapshot *snapshot, size_t column)
{
    return column < snapshot->count ? snapshot->values[column] : (struct fraction){0};
}

struct fraction stats_snapshot_change(const struct stats_snapshot *from,
                                      const struct stats_snapshot *to, size_t column)
{
    const struct fraction before = value_in(from, column), after = value_in(to, column);
    return (struct fraction){after.part - before.part, after.whole - before.whole};
}
