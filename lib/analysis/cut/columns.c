/* Removes columns from batches and from the header. */
#include "lib/analysis/cut/columns.h"

static bool *flag_for(struct dropped_columns *drops, json_int_t column)
{
    return column == TP_COLUMN_MISSES   ? &drops->misses
           : column == TP_COLUMN_COSTS  ? &drops->costs
           : column == TP_COLUMN_VALUES ? &drops->values
                                        : &drops->others;
}

struct dropped_columns columns_unclaim(struct stage *stage, struct dropped_columns drops)
{
    const json_t *stages = json_object_get(stage_header(stage), "stages");
    struct dropped_columns claimed = {0};
    for (size_t i = 0; i < json_array_size(stages); i++) {
        json_t *columns = json_object_get(json_array_get(stages, i), "columns");
        for (size_t k = json_array_size(columns); k-- > 0;) {
            const json_int_t column = json_integer_value(json_array_get(columns, k));
            if (column < TP_COLUMN_MISSES || !*flag_for(&drops, column))
                continue;
            *flag_for(&claimed, column) |= column != TP_COLUMN_PRIMER;
            json_array_remove(columns, k);
        }
    }
    return claimed;
}

void columns_drop(struct tp_batch *batch, struct dropped_columns drops)
{
    if (drops.misses)
        batch->miss_count = 0;
    if (drops.costs)
        batch->costs = (struct tp_costs){0};
    if (drops.values)
        batch->values = (struct tp_column){0};
    if (drops.others)
        batch->extra_column_count = 0;
}
