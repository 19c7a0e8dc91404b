/* Counts each block's executions, and derives trace-import's statistics from those counts. */
#include "formats/foreign/counts.h"

#include "lib/base/alloc.h"

#include <stdlib.h>

static const struct {
    const char *name, *help;
} branch_stats[TP_BRANCH_KIND_COUNT] = {
    [TP_BRANCH_CONDITIONAL] = {"conditional", "conditional branches"},
    [TP_BRANCH_JUMP] = {"jump", "direct jumps"},
    [TP_BRANCH_INDIRECT_JUMP] = {"indirect_jump", "indirect jumps"},
    [TP_BRANCH_CALL] = {"call", "direct calls"},
    [TP_BRANCH_INDIRECT_CALL] = {"indirect_call", "indirect calls"},
    [TP_BRANCH_RETURN] = {"return", "returns"},
    [TP_BRANCH_OTHER] = {"other", "taken branches of unknown kind"},
};

void import_counts_add(struct import_counts *counts, const struct tp_code *code,
                       const struct tp_batch *batch)
{
    RESERVE(counts->executions, counts->capacity, code->block_count);
    for (uint32_t i = 0; i < batch->block_count; i++) {
        counts->executions[batch->blocks[i]]++;
        counts->instructions += code->blocks[batch->blocks[i]]->instructions;
    }
}

void import_counts_report(const struct import_counts *counts, const struct tp_code *code,
                          struct stats *stats)
{
    uint64_t accesses[TP_ACCESS_KIND_COUNT] = {0}, branches[TP_BRANCH_KIND_COUNT] = {0}, taken = 0;
    for (uint32_t id = 0; id < code->block_count; id++) {
        const struct tp_block *block = code->blocks[id];
        const uint64_t executions = counts->executions[id];
        for (unsigned i = 0; i < block->access_count; i++)
            accesses[block->accesses[i].kind] += executions;
        branches[block->branch] += executions;
        taken += block->branch == TP_BRANCH_CONDITIONAL && block->taken ? executions : 0;
    }
    const uint64_t modifies = accesses[TP_ACCESS_MODIFY];
    stats_count(stats, "instructions", counts->instructions, "instructions fetched");
    stats_count(stats, "loads",
                accesses[TP_ACCESS_LOAD] + accesses[TP_ACCESS_OTHER_LOAD] + modifies, "data reads");
    stats_count(stats, "stores", accesses[TP_ACCESS_STORE] + modifies, "data writes");
    stats_count(stats, "flushes", accesses[TP_ACCESS_COPY_BACK] + accesses[TP_ACCESS_INVALIDATE],
                "copy-backs and invalidations");
    stats_count(stats, "blocks", code->block_count, "distinct blocks defined");
    stats_prefix(stats, "branches.");
    for (unsigned kind = TP_BRANCH_CONDITIONAL; kind < TP_BRANCH_KIND_COUNT; kind++) {
        stats_count(stats, branch_stats[kind].name, branches[kind], branch_stats[kind].help);
        if (kind == TP_BRANCH_CONDITIONAL)
            stats_part(stats, "conditional_taken", taken, branches[kind],
                       "taken conditional branches");
    }
}

void import_counts_free(struct import_counts *counts)
{
    free(counts->executions);
}
