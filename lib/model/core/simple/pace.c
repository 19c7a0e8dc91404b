#include "lib/model/core/simple/pace.h"

#include "lib/base/alloc.h"
#include "lib/model/core/grouper/grouper.h"

#include <stdlib.h>
#include <string.h>

struct pace {
    struct grouper *grouper;
    const struct tp_code *code;
    struct tp_costs costs;
    enum core_metric causes[TP_MAX_METRICS]; /* CORE_TOTAL_COUNT if it has no counterpart */
    const struct tp_charge *next, *end;      /* of the current block */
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

struct pace *pace_new(const struct processor_setup *setup, struct tp_error *error)
{
    /* Each node's memo would take more memory than all the rest. */
    const struct grouper_options options = {.method = GROUPER_PLAIN};
    struct pace pace = {.grouper = grouper_new(setup->config, options, error), .code = setup->code};
    if (!pace.grouper)
        return NULL;
    json_t *header =
        json_pack("{s:O?, s:[{}]}", "isa", json_object_get(setup->header, "isa"), "stages");
    const bool suits = grouper_join_stream(pace.grouper, header, error);
    struct tp_metric metrics[TP_MAX_METRICS];
    for (uint32_t i = tp_header_metrics(header, metrics); i-- > 0;)
        pace.causes[i] = cause_of(metrics[i]);
    json_decref(header);
    if (!suits)
        grouper_free(pace.grouper);
    return suits ? alloc_copy(&pace, 1, sizeof pace) : NULL;
}

void pace_free(struct pace *pace)
{
    if (pace)
        grouper_free(pace->grouper);
    free(pace);
}

bool pace_batch(struct pace *pace, const struct tp_batch *batch, struct tp_error *error)
{
    /* The threads of a node share its pipeline and its predictor. */
    struct tp_batch plain = *batch;
    plain.thread = plain.event_count = plain.miss_count = 0;
    return grouper_time(pace->grouper, pace->code, &plain, &pace->costs, error);
}

uint64_t pace_entry(struct pace *pace, struct ledger *ledger, uint32_t position, unsigned entry)
{
    if (entry == 0) {
        const struct tp_pattern *pattern = &pace->costs.patterns[pace->costs.pattern_at[position]];
        pace->next = pace->costs.charges + pattern->first_charge;
        pace->end = pace->next + pattern->charge_count;
        ledger_charge(ledger, entry, TALLY_BRANCHES,
                      pace->code->blocks[pattern->block]->branch == TP_BRANCH_CONDITIONAL);
    }
    uint64_t cycles = 0;
    for (; pace->next != pace->end && pace->next->entry == entry; pace->next++) {
        const enum core_metric cause = pace->causes[pace->next->metric];
        if (cause != CORE_TOTAL_COUNT)
            ledger_charge(ledger, entry, cause, pace->next->amount);
        cycles += cause < STALL_COUNT ? pace->next->amount : 0;
    }
    return cycles;
}
