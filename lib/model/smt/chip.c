/* Builds a chip, and advances its cores and its memory in step. */
#include "lib/model/smt/chip.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/base/error.h"
#include "lib/model/core/detailed/datapath.h"

#include <stdlib.h>

static void on_choose(struct fetch_hooks *hooks, uint64_t *ranks)
{
    const struct smt_core *core = (struct smt_core *)hooks;
    core->chip->setup.spec->policy->choose(core->policy, ranks);
}

static void on_miss(struct fetch_hooks *hooks, const struct uop *load)
{
    const struct smt_core *core = (struct smt_core *)hooks;
    const struct policy_kind *kind = core->chip->setup.spec->policy;
    if (kind->miss)
        kind->miss(core->policy, load);
}

/*
 * An operation is charged all the cycles since its thread last retired one. If the warm-up ended in
 * between, the earlier cycles go to the stream's costs but not to the statistics.
 */
static void discount_warmup(const struct chip *chip, const struct uop *uop)
{
    struct context *context = uop->context;
    if (context->setup.accounting->costs)
        accounting_annotate(context->setup.accounting, uop->operation->entry_index,
                            uop->dispatched >= chip->warm_cycle ? uop->dispatch_stall : uop->stall,
                            chip->warm_cycle - context->retire_cycle);
    context->retire_cycle = chip->warm_cycle;
    context->retired_in_cycle = 0;
}

static void on_retire(struct fetch_hooks *hooks, const struct uop *uop)
{
    const struct smt_core *core = (struct smt_core *)hooks;
    struct chip *chip = core->chip;
    struct context_slot *slot = &core->slots[uop->context->index];
    const struct smt_thread *thread = slot->thread;
    struct job *job = thread->job;
    slot->within_block = !(uop->operation->flags & OPERATION_ENDS_BLOCK);
    if (!slot->within_block)
        chip->needs_scheduling |= replayer_retire_block(thread->replay);
    if (uop->operation->flags & OPERATION_COUNTED) {
        if (chip->retired == chip->pause)
            chip->setup.paused(chip->setup.owner, chip);
        chip->retired++;
        job->retired++;
    }
    if (uop->context->retire_cycle < chip->warm_cycle)
        discount_warmup(chip, uop);
    chip->last_retire = job->last_retire = chip->now;
    if (chip->setup.spec->policy->retire)
        chip->setup.spec->policy->retire(core->policy, uop);
}

static void on_flush(struct fetch_hooks *hooks, const struct context *context)
{
    const struct smt_core *core = (struct smt_core *)hooks;
    const struct policy_kind *kind = core->chip->setup.spec->policy;
    core->slots[context->index].thread->flushes++;
    if (kind->flush)
        kind->flush(core->policy, context);
}

static void slot_init(struct smt_core *core, uint32_t index)
{
    const struct chip *chip = core->chip;
    const struct chip_spec *spec = chip->setup.spec;
    const uint32_t core_index = (uint32_t)(core - chip->cores);
    const bool own = index == 0 || spec->private_predictors;
    struct context *contexts = core->pipeline->contexts;
    if (own)
        btb_init(&core->btbs[index], &spec->core.btb);
    core->slots[index] = (struct context_slot){.core = core, .context = &contexts[index]};
    contexts[index].setup = (struct context_setup){
        .program = chip->setup.program,
        .predictor =
            own ? predictor_new(&spec->core.predictor) : predictor_share(contexts->setup.predictor),
        .btb = &core->btbs[own ? index : 0],
        .caches = spec->private_ports ? core_index * spec->contexts + index : core_index,
        .space_base = -chip->setup.first_space,
    };
}

static void core_init(struct chip *chip, struct smt_core *core)
{
    const struct chip_spec *spec = chip->setup.spec;
    *core = (struct smt_core){
        .hooks = {on_choose, on_miss, on_retire, on_flush, spec->fetch_threads, spec->fetch_each,
                  !spec->private_fetch_queues},
        .chip = chip,
        .pipeline = pipeline_new(&spec->core, spec->config, chip->memory, spec->contexts),
        .slots = alloc_zeroed(spec->contexts, sizeof *core->slots),
        .btbs = alloc_zeroed(spec->contexts, sizeof *core->btbs),
    };
    core->pipeline->hooks = &core->hooks;
    core->pipeline->context_count = 1;
    core->policy = spec->policy->init(core->pipeline);
    *core->policy = (struct policy){core->pipeline, spec->long_miss};
    for (uint32_t index = 0; index < spec->contexts; index++)
        slot_init(core, index);
}

void chip_add_core(struct chip *chip)
{
    if (chip->core_count != chip->setup.spec->cores)
        core_init(chip, &chip->cores[chip->core_count++]);
}

static void build_hardware(struct chip *chip)
{
    const struct chip_spec *spec = chip->setup.spec;
    chip->memory = timed_memory_new(&spec->memory);
    chip->cores = alloc_zeroed(spec->cores, sizeof *chip->cores);
    chip_add_core(chip);
}

struct chip *chip_new(const struct chip_setup *setup)
{
    struct chip *chip = alloc_zeroed(1, sizeof *chip);
    *chip = (struct chip){
        .setup = *setup,
        .jobs = alloc_zeroed(setup->job_count, sizeof *chip->jobs),
        .jobs_left = setup->job_count,
        .needs_scheduling = true,
        .pause = UINT64_MAX,
    };
    for (struct job *job = chip->jobs; job != chip->jobs + setup->job_count; job++) {
        job->replayer = replayer_new(setup->program->code, setup->write != NULL, &chip->now);
        job->images = memory_images_new();
    }
    return chip;
}

static void core_free(struct smt_core *core, const struct chip_spec *spec)
{
    for (uint32_t index = 0; index < spec->contexts; index++) {
        predictor_free(core->slots[index].context->setup.predictor);
        if (index == 0 || spec->private_predictors)
            btb_free(&core->btbs[index]);
    }
    pipeline_free(core->pipeline);
    free(core->policy);
    free(core->slots);
    free(core->btbs);
}

void chip_free(struct chip *chip)
{
    if (chip->memory)
        chip->memory->destroy(chip->memory);
    for (uint32_t index = 0; index < chip->core_count; index++)
        core_free(&chip->cores[index], chip->setup.spec);
    for (size_t index = 0; index < chip->thread_count; index++) {
        accounting_free(&chip->threads[index]->accounting);
        datapath_free(chip->threads[index]->saved.datapath);
        free(chip->threads[index]);
    }
    for (uint32_t index = 0; index < chip->setup.job_count; index++) {
        replayer_free(chip->jobs[index].replayer);
        memory_images_free(chip->jobs[index].images);
    }
    map_free(&chip->thread_index);
    free(chip->threads);
    free(chip->jobs);
    free(chip->cores);
    free(chip);
}

void chip_feed(struct chip *chip, struct job *job, const struct tp_batch *batch)
{
    chip->needs_scheduling = true;
    job->read = !batch;
    job->has_values |= batch && batch->values.bytes;
    if (batch)
        replayer_add(job->replayer, batch);
}

static uint64_t next_cycle(const struct chip *chip)
{
    uint64_t next = CYCLE_NEVER;
    for (uint32_t index = 0; index < chip->core_count; index++)
        next = min(next, chip->cores[index].pipeline->wake);
    /* The scheduler acts on time even if every core is stalled then. */
    if (next != CYCLE_NEVER && chip->next_preemption > chip->now)
        next = min(next, chip->next_preemption);
    if (next != CYCLE_NEVER && chip->next_balance > chip->now)
        next = min(next, chip->next_balance);
    return max(next, chip->now + 1);
}

static bool report_stuck(struct chip *chip)
{
    const struct smt_core *core = chip->cores;
    while (core->running == 0 && core + 1 != chip->cores + chip->core_count)
        core++;
    return pipeline_stuck(core->pipeline, &chip->error);
}

static bool run_cycle(struct chip *chip)
{
    struct memory_system *memory = chip->memory;
    while (memory->next_event != CYCLE_NEVER && memory->next_event <= next_cycle(chip))
        memory->advance(memory, memory->next_event);
    const uint64_t now = next_cycle(chip);
    if (now == CYCLE_NEVER)
        return report_stuck(chip);
    chip->now = now;
    /*
     * The first core to run gets the shared caches' ports, so the cores take turns at being first.
     */
    const uint32_t cores = chip->setup.spec->cores, first = cores > 1 ? (uint32_t)(now % cores) : 0;
    for (uint32_t place = first; place < first + cores; place++) {
        struct pipeline *pipeline = chip->cores[place < cores ? place : place - cores].pipeline;
        if (!pipeline || pipeline->wake > now)
            continue;
        pipeline->now = now;
        if (!pipeline_cycle(pipeline, &chip->error))
            return false;
    }
    return true;
}

enum chip_status chip_run(struct chip *chip, uint64_t limit)
{
    if (!chip->memory)
        build_hardware(chip);
    chip->needs_input = NULL;
    while (chip->retired < limit) {
        if (!schedule(chip))
            return CHIP_NEEDS_INPUT;
        if (chip->jobs_left == 0) {
            while (chip->memory->next_event != CYCLE_NEVER)
                chip->memory->advance(chip->memory, chip->memory->next_event);
            schedule_finish(chip);
            return CHIP_DONE;
        }
        if (!run_cycle(chip))
            return CHIP_FAILED;
    }
    return CHIP_AT_LIMIT;
}

void chip_restart_counts(struct chip *chip)
{
    const struct chip_spec *spec = chip->setup.spec;
    chip->warm_cycle = chip->last_retire;
    chip->memory->reset_counts(chip->memory, chip->warm_cycle);
    for (size_t index = 0; index < chip->thread_count; index++) {
        struct smt_thread *thread = chip->threads[index];
        accounting_restart(&thread->accounting);
        thread->flushes = thread->switches = 0;
    }
    for (uint32_t index = 0; index < chip->setup.job_count; index++)
        chip->jobs[index].warm_retired = chip->jobs[index].retired;
    for (const struct smt_core *core = chip->cores; core != chip->cores + chip->core_count; core++)
        for (uint32_t index = 0; index < spec->contexts; index++)
            core->slots[index].context->counts = (struct context_counts){0};
}
