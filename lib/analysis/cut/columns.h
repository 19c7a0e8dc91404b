/*
 * Removes annotations from a trace. The header lists ("claims") the columns that each stage wrote,
 * so a dropped column must be removed there too.
 */
#pragma once

#include "lib/stage/stage.h"

/* Which kinds of column to drop. */
struct dropped_columns {
    bool misses, costs, values;
    bool others; /* the columns of users' own filters, and a sample's primers */
};

/* Removes the dropped columns from the stage's header. Returns which of them it had listed. */
struct dropped_columns columns_unclaim(struct stage *stage, struct dropped_columns drops);
void columns_drop(struct tp_batch *batch, struct dropped_columns drops);
