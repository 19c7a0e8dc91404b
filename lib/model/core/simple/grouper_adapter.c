/* Runs the cycle counter on a batch, and maps its causes of stalls to those of the other cores. */
#include "lib/model/core/simple/grouper_adapter.h"

#include "lib/base/alloc.h"
#include "lib/model/core/grouper/decoded.h"
#include "lib/model/core/grouper/grouper.h"

#include <stdlib.h>
#include <string.h>

struct grouper_adapter {
    struct grouper *grouper;
    const struct tp_code *code;
    struct tp_costs costs;
    enum core_metric causes[TP_MAX_METRICS]; /* CORE_TOTAL_COUNT if it has no counterpart */
    const struct tp_charge *next, *end;      /* the current block's remaining charges */
};

static enum core_metric cause_of(struct tp_metric metric)
{
    static const struct {
        const char *name;
        enum core_metric cause;
    } causes[] = {
        {"issue", STALL_BUSY},
        {"fetch", STALL_FRONTEND},
        {"taken_branch", STALL_FRONTEND},
        {"second_branch", STALL_FRONTEND},
        {"mispredict", STALL_BRANCH},
        {"return_mispredict", STALL_BRANCH},
        {"store_buffer", STALL_STORE},
        {"read_after_write", STALL_STORE},
        {"window_trap", STALL_TRAP},
        {"mispredictions", TALLY_MISPREDICTIONS},
    };
    for (size_t i = 0; i < COUNT_OF(causes); i++)
        if (strcmp(causes[i].name, metric.name) == 0)
            return causes[i].cause;
    return metric.counts_cycles ? STALL_EXECUTE : CORE_TOTAL_COUNT;
}

struct grouper_adapter *grouper_adapter_new(const struct processor_setup *setup,
                                            struct tp_error *error)
{
    /* A memo table for each node would take more memory than the rest of the simulation. */
    const struct grouper_options options = {.method = GROUPER_PLAIN};
    struct grouper_adapter adapter = {.grouper = grouper_new(setup->config, options, error),
                                      .code = setup->code};
    if (!adapter.grouper)
        return NULL;
    json_t *header =
        json_pack("{s:O?, s:[{}]}", "isa", json_object_get(setup->header, "isa"), "stages");
    const bool accepted = grouper_join_stream(adapter.grouper, header, error);
    struct tp_metric metrics[TP_MAX_METRICS];
    for (uint32_t i = tp_header_metrics(header, metrics); i-- > 0;)
        adapter.causes[i] = cause_of(metrics[i]);
    json_decref(header);
    if (!accepted)
        grouper_free(adapter.grouper);
    return accepted ? alloc_copy(&adapter, 1, sizeof adapter) : NULL;
}

void grouper_adapter_free(struct grouper_adapter *adapter)
{
    if (adapter)
        grouper_free(adapter->grouper);
    free(adapter);
}

bool grouper_adapter_time(struct grouper_adapter *adapter, const struct tp_batch *batch,
                          struct tp_error *error)
{
    /* The threads of a node share its pipeline and its predictor. */
    struct tp_batch plain = *batch;
    plain.thread = plain.event_count = plain.miss_count = 0;
    return grouper_time(adapter->grouper, adapter->code, &plain, &adapter->costs, error);
}

uint64_t grouper_adapter_charge(struct grouper_adapter *adapter, struct accounting *accounting,
                                uint32_t position, unsigned entry)
{
    if (entry == 0) {
        const struct tp_pattern *pattern =
            &adapter->costs.patterns[adapter->costs.pattern_at[position]];
        adapter->next = adapter->costs.charges + pattern->first_charge;
        adapter->end = adapter->next + pattern->charge_count;
        accounting_charge(accounting, entry, TALLY_BRANCHES,
                          has_predicted_branch(adapter->code->blocks[pattern->block]));
    }
    uint64_t cycles = 0;
    for (; adapter->next != adapter->end && adapter->next->entry == entry; adapter->next++) {
        const enum core_metric cause = adapter->causes[adapter->next->metric];
        if (cause != CORE_TOTAL_COUNT)
            accounting_charge(accounting, entry, cause, adapter->next->amount);
        cycles += cause < STALL_COUNT ? adapter->next->amount : 0;
    }
    return cycles;
}
