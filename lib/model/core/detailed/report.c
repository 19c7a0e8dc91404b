/* Statistics, and the dump of a pipeline that has stopped. */
#include "lib/base/arithmetic.h"
#include "lib/base/error.h"
#include "lib/isa/sparc/disassemble.h"
#include "lib/model/core/detailed/stages.h"

#include <inttypes.h>

enum { DUMPED_OPERATIONS = 32 };

static void report_values(const struct context_counts *counts, struct stats *stats)
{
    stats_count(stats, "wrong_path.fetched", counts->wrong_fetched,
                "operations fetched on wrong paths");
    stats_part(stats, "wrong_path.issued", counts->wrong_issued, counts->wrong_fetched,
               "of those, the ones that issued");
    stats_part(stats, "wrong_path.loads", counts->wrong_loads, counts->wrong_fetched,
               "wrong-path loads that went to memory");
    stats_count(stats, "value_predictions", counts->value_predictions,
                "correct value predictions that retired");
    stats_count(stats, "value_mispredictions", counts->flushes[FLUSH_VALUE],
                "wrong value predictions; each causes a flush");
    stats_heading(stats, "checker");
    stats_count(stats, "checker.checked", counts->checked, "operations compared with the trace");
    stats_count(stats, "checker.errors", counts->errors,
                "operations that differed and were corrected");
    stats_count(stats, "checker.faults", counts->faults,
                "faults injected into operations that retired");
    stats_count(stats, "checker.faults_caught", counts->faults_caught,
                "faults that the checker detected");
    stats_count(stats, "checker.racy_loads", counts->racy_loads,
                "loads that raced with another thread's stores");
    stats_count(stats, "checker.unknown_loads", counts->unknown_loads,
                "loads from pages that the trace had not given");
}

void context_counts_report(const struct context_counts *counts, bool values, struct stats *stats)
{
    stats_heading(stats, "speculation");
    stats_count(stats, "squashed", counts->squashed, "operations fetched and then squashed");
    stats_count(stats, "order_violations", counts->flushes[FLUSH_ORDER],
                "loads that issued before an older store to the same bytes");
    stats_count(stats, "memory_retries", counts->retries, "requests that found no port or MSHR");
    if (values)
        report_values(counts, stats);
}

void context_report(const struct context *context, struct stats *stats)
{
    context_counts_report(&context->counts, context->datapath != NULL, stats);
}

static void dump_uop(const struct uop *uop)
{
    static const char *const states[] = {
        [UOP_FETCHED] = "fetched",
        [UOP_WAITING] = "waits for a source",
        [UOP_READY] = "waits for a unit",
        [UOP_REFUSED] = "refused by memory",
        [UOP_ASKED] = "waits for memory",
        [UOP_EXECUTING] = "executing",
        [UOP_DONE] = "done",
        [UOP_SQUASHED] = "squashed",
    };
    char text[SPARC_TEXT_SIZE] = "";
    if (uop->operation->entry->word != 0)
        sparc_disassemble(uop->operation->entry->word, uop->pc, text);
    warn_user("    %#" PRIx64 " %-32s fetched at %" PRIu64 ", %s%s", uop->pc, text, uop->fetched,
              states[uop->state], uop->wrong_path ? ", wrong path" : "");
}

static void dump_context(const struct context *context)
{
    static const char *const resources[RESOURCE_COUNT] = {
        "reorder buffer", "issue queue", "load queue",        "store queue",
        "memory queue",   "branches",    "integer registers", "floating-point registers"};
    warn_user("context %" PRIu32 ": thread %" PRIu32 ", last retired at %" PRIu64 "%s%s",
              context->index, context->thread, context->retire_cycle,
              context->front.earliest_fetch == CYCLE_NEVER ? ", fetch waits for memory" : "",
              context->front.mispredicted ? ", a mispredicted branch is unresolved" : "");
    for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++)
        warn_user("  %s: %d of %d", resources[resource], context->used[resource],
                  context->share[resource]);
    warn_user("  retired stores: %" PRIu64 " unsent, %" PRIu64 " being written",
              context->stores_retired - context->stores_sent,
              context->stores_sent - context->stores_freed);
    const uint64_t end = min(context->fetched, context->head + DUMPED_OPERATIONS);
    for (uint64_t number = context->head; number != end; number++)
        dump_uop(uop_of(context, number));
}

bool pipeline_stuck(const struct pipeline *pipeline, struct tp_error *error)
{
    warn_user("cycle %" PRIu64 ": %" PRIu32 " requests to memory are unanswered", pipeline->now,
              pipeline->outstanding);
    for (uint32_t index = 0; index < pipeline->context_count; index++)
        dump_context(&pipeline->contexts[index]);
    return error_set(error, "the pipeline stopped making progress at cycle %" PRIu64,
                     pipeline->now);
}
