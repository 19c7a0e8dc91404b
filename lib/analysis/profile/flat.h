/* Each instruction's own costs. It counts blocks and patterns, and visits no instruction twice. */
#pragma once

#include "lib/analysis/profile/meter.h"

struct flat;

struct flat *flat_new(void);
void flat_free(struct flat *flat);

void flat_add(struct flat *flat, const struct span *span);

/* Shares out the block counts. Call it once, after the last batch. */
void flat_finish(struct flat *flat, const struct program *program);

/* How often an entry of a block was counted. */
uint64_t flat_runs(const struct flat *flat, uint32_t block, uint32_t entry);

/* Adds an instruction's costs to `costs`, and says whether it has any. */
bool flat_costs(const struct flat *flat, const struct metrics *metrics, uint32_t instruction,
                uint64_t *costs);
