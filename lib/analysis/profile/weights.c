/* Lists every count that a profile keeps, and weights and rounds them all alike. */
#include "lib/analysis/profile/weights.h"

#include "lib/base/alloc.h"

#include <math.h>
#include <stdlib.h>

enum { COUNT_TABLES = 8 };

/* `rows` records of `row_bytes` each. Each has `width` counts, starting at `offset`. */
struct count_table {
    void *records;
    size_t rows, row_bytes, offset, width;
    /* NULL, or where each record has a uint32_t that says what it counts. */
    const size_t *kind_offset;
};

struct count_tables {
    struct count_table items[COUNT_TABLES];
};

struct weighted_counts {
    double *sums[COUNT_TABLES]; /* by row, then by column */
    size_t capacities[COUNT_TABLES];
};

static struct count_table cost_vectors(uint64_t *costs, size_t rows, const struct metrics *metrics)
{
    return (struct count_table){costs, rows,           metrics->count * sizeof *costs,
                                0,     metrics->count, NULL};
}

static struct count_tables tables_of(const struct profile *profile)
{
    static const size_t counter_key = offsetof(struct flat_counter, key),
                        arc_kind = offsetof(struct arc, kind);
    const struct graph *graph = &profile->graph;
    const struct metrics *metrics = &profile->metrics;
    size_t counter_count = 0;
    struct flat_counter *counters = flat_counters(profile->flat, &counter_count);
    return (struct count_tables){{
        {counters, counter_count, sizeof *counters, offsetof(struct flat_counter, amount), 1,
         &counter_key},
        {profile->arcs.items, profile->arcs.count, sizeof(struct arc), offsetof(struct arc, count),
         1, &arc_kind},
        {graph->calls, graph->call_count, sizeof *graph->calls, offsetof(struct call_edge, count),
         1, NULL},
        {graph->nodes, graph->node_count, sizeof *graph->nodes,
         offsetof(struct call_tree_node, own), TREE_METRICS, NULL},
        cost_vectors(graph->call_costs, graph->call_count, metrics),
        cost_vectors(graph->function_costs, profile->calls ? profile->program.function_count : 0,
                     metrics),
        cost_vectors(profile->thread_costs, profile->thread_count, metrics),
        cost_vectors(profile->data.costs, profile->data.count, metrics),
    }};
}

static void *member_of(const struct count_table *table, size_t row, size_t offset)
{
    return (char *)table->records + row * table->row_bytes + offset;
}

struct weighted_counts *weighted_counts_new(void)
{
    return alloc_zeroed(1, sizeof(struct weighted_counts));
}

void weighted_counts_free(struct weighted_counts *weighted)
{
    for (size_t i = 0; i < COUNT_TABLES; i++)
        free(weighted->sums[i]);
    free(weighted);
}

void weighted_counts_take(struct weighted_counts *weighted, struct profile *profile, double factor)
{
    profile_flush(profile);
    const struct count_tables tables = tables_of(profile);
    for (size_t i = 0; i < COUNT_TABLES; i++) {
        const struct count_table *table = &tables.items[i];
        RESERVE(weighted->sums[i], weighted->capacities[i], table->rows * table->width);
        for (size_t row = 0; row < table->rows; row++) {
            uint64_t *counts = member_of(table, row, table->offset);
            for (size_t column = 0; column < table->width; column++) {
                weighted->sums[i][row * table->width + column] += factor * (double)counts[column];
                counts[column] = 0;
            }
        }
    }
}

/*
 * Rounding each sum by itself would bias the totals, since many small counts are equal. So what one
 * loses is carried to the next count of the same kind.
 */
static void round_column(const struct count_table *table, const double *sums, size_t column)
{
    struct map kinds = {0}; /* gives an index into `carries` */
    double *carries = NULL;
    size_t kind_count = 0, capacity = 0;
    for (size_t row = 0; row < table->rows; row++) {
        const double sum = sums[row * table->width + column];
        if (sum == 0)
            continue;
        const uint32_t kind =
            table->kind_offset ? *(uint32_t *)member_of(table, row, *table->kind_offset) : 0;
        if (map_get(&kinds, kind) == MAP_ABSENT)
            map_put(&kinds, kind, (uint32_t)kind_count++);
        RESERVE(carries, capacity, kind_count);
        double *carry = &carries[map_get(&kinds, kind)];
        const double rounded = fmax(floor(sum + *carry + 0.5), 0);
        *carry += sum - rounded;
        uint64_t *counts = member_of(table, row, table->offset);
        counts[column] = rounded < (double)UINT64_MAX ? (uint64_t)rounded : UINT64_MAX;
    }
    free(carries);
    map_free(&kinds);
}

void weighted_counts_put_back(const struct weighted_counts *weighted, struct profile *profile)
{
    const struct count_tables tables = tables_of(profile);
    for (size_t i = 0; i < COUNT_TABLES; i++)
        for (size_t column = 0; column < tables.items[i].width; column++)
            round_column(&tables.items[i], weighted->sums[i], column);
}
