/* A pipeline of one context, as a processor. */
#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/model/core/detailed/pipeline.h"
#include "lib/model/core/processor.h"

#include <stdlib.h>

struct detailed_core {
    struct processor processor;
    struct pipeline *pipeline;
    struct context *context;
    struct decoded_program program;
    struct btb btb;
    struct memory_images *own_images; /* unless the setup gives some */
    uint64_t soonest;                 /* the first cycle that may yet run */
    bool alone;
};

static struct processor *create(const struct processor_setup *setup, struct tp_error *error)
{
    (void)error;
    struct detailed_core *core = alloc_zeroed(1, sizeof *core);
    core->processor.kind = &processor_detailed;
    accounting_init(&core->processor.accounting, setup->memory, setup->warmup, setup->annotate);
    core->alone = setup->alone;
    core->program.code = setup->code;
    btb_init(&core->btb, &setup->spec->btb);
    core->pipeline = pipeline_new(setup->spec, setup->config, setup->memory, 1);
    core->pipeline->answered = &core->processor.answered;
    core->pipeline->pipeview = setup->pipeview;
    if (!setup->images) {
        core->own_images = memory_images_new();
        core->own_images->in_order = setup->alone;
    }
    core->context = core->pipeline->contexts;
    core->context->setup = (struct context_setup){
        .program = &core->program,
        .accounting = &core->processor.accounting,
        .predictor = predictor_new(&setup->spec->predictor),
        .btb = &core->btb,
        .images = setup->images ? setup->images : core->own_images,
        .caches = setup->index,
    };
    return &core->processor;
}

static void destroy(struct processor *processor)
{
    struct detailed_core *core = (struct detailed_core *)processor;
    predictor_free(core->context->setup.predictor);
    pipeline_free(core->pipeline);
    memory_images_free(core->own_images);
    btb_free(&core->btb);
    decoded_program_free(&core->program);
    accounting_free(&processor->accounting);
    free(core);
}

static void feed(struct processor *processor, struct held_batch *held, uint32_t first, uint32_t end)
{
    struct detailed_core *core = (struct detailed_core *)processor;
    /* The cycle in which it drained runs again, since nothing was fetched in it. */
    if (context_is_drained(core->context)) {
        core->soonest = core->pipeline->now;
        core->pipeline->wake = core->context->front.earliest_fetch;
    }
    context_feed(core->context, held, first, end);
}

static uint64_t next_cycle(const struct detailed_core *core)
{
    return max(core->pipeline->wake, core->soonest);
}

/* Only another core could stir a memory that is at rest. */
static enum processor_status await_memory(struct detailed_core *core)
{
    if (!core->alone || core->pipeline->memory->next_event != CYCLE_NEVER)
        return PROCESSOR_WAITING;
    pipeline_stuck(core->pipeline, &core->processor.error);
    return PROCESSOR_FAILED;
}

static enum processor_status run_cycles(struct detailed_core *core, uint64_t limit, bool drain)
{
    struct pipeline *pipeline = core->pipeline;
    struct memory_system *memory = pipeline->memory;
    core->context->ending = drain;
    for (;;) {
        if (context_needs_input(core->context))
            return PROCESSOR_NEEDS_INPUT;
        if (drain && context_is_drained(core->context))
            return PROCESSOR_DRAINED;
        if (pipeline->wake == CYCLE_NEVER)
            return await_memory(core);
        while (memory->next_event <= next_cycle(core) && memory->next_event < limit)
            memory->advance(memory, memory->next_event);
        if (next_cycle(core) >= limit)
            return PROCESSOR_AT_LIMIT;
        pipeline->now = next_cycle(core);
        core->soonest = pipeline->now + 1;
        if (!pipeline_cycle(pipeline, &core->processor.error))
            return PROCESSOR_FAILED;
    }
}

static enum processor_status run(struct processor *processor, uint64_t limit, bool drain)
{
    struct detailed_core *core = (struct detailed_core *)processor;
    const enum processor_status status = run_cycles(core, limit, drain);
    processor->answered = false;
    processor->clock =
        max(processor->clock, status == PROCESSOR_AT_LIMIT ? limit : core->pipeline->now);
    return status;
}

static void idle_until(struct processor *processor, uint64_t cycle)
{
    processor->clock = max(processor->clock, cycle);
    context_idle_until(((struct detailed_core *)processor)->context, cycle);
}

static void report(const struct processor *processor, struct stats *stats)
{
    const struct detailed_core *core = (const struct detailed_core *)processor;
    context_report(core->context, stats);
    if (core->context->datapath && core->pipeline->memory->uses_recorded)
        stats_note(stats, "wrong paths always hit, since cache did not see them; see --memory");
    if (!core->context->datapath)
        stats_note(stats,
                   "the trace has no values, so this is timing only, with no wrong paths, no "
                   "last-value prediction and no checker; see sparc-emu --values");
}

const struct processor_kind processor_detailed = {"detailed", create,     destroy, feed,
                                                  run,        idle_until, report};
