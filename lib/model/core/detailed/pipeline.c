/* Creates the detailed core's pipeline, and runs its stages for one cycle. */
#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/model/core/detailed/datapath.h"

#include <stdlib.h>

/*
 * The core is stuck if nothing retires in this many cycles. Skipped cycles do not count, so no
 * latency comes near it.
 */
enum { WATCHDOG_CYCLES = 1 << 22 };

static void context_init(struct pipeline *pipeline, const struct config *config, uint32_t index)
{
    /* Number zero means no uop, and a cracked entry may look back up to 255 from the first. */
    enum { FIRST_NUMBER = UINT8_MAX + 1 };
    const struct core_spec *spec = &pipeline->spec;
    struct context *context = &pipeline->contexts[index];
    const uint32_t in_flight = spec->rob + spec->fetch_queue;
    context->pipeline = pipeline;
    context->index = index;
    context->share = pipeline->size;
    context->waiting_since = CYCLE_NEVER;
    context->head = context->dispatched = context->fetched = context->supplied = FIRST_NUMBER;
    context->step_mask =
        power_of_two_over(in_flight + spec->fetch_width + MAX_BLOCK_OPERATIONS) - 1;
    context->uop_mask = power_of_two_over(in_flight) - 1;
    context->store_mask = power_of_two_over(spec->store_queue) - 1;
    context->steps = alloc_zeroed(context->step_mask + 1, sizeof *context->steps);
    /* Unlike aligned_alloc and memset, this touches no page of a context that is never used. */
    char *storage = alloc_zeroed(context->uop_mask + 2, sizeof *context->uops);
    context->uop_storage = storage;
    context->uops = (struct uop *)(storage + -(uintptr_t)storage % HOST_LINE);
    context->branches = alloc_zeroed(context->uop_mask + 1, sizeof *context->branches);
    context->stores = alloc_zeroed(context->store_mask + 1, sizeof *context->stores);
    context->prefetches = alloc_zeroed(spec->load_queue, sizeof *context->prefetches);
    context->front = (struct fetch_state){
        .earliest_fetch = 1, .line = UINT64_MAX, .dispatch_stall = STALL_FRONTEND};
    if (spec->disambiguation == DISAMBIGUATION_STORE_SETS)
        context->sets = store_sets_new(config);
}

static resource_vector sizes_of(const struct core_spec *spec)
{
    resource_vector size = {0};
    size[RESOURCE_ROB] = (int16_t)spec->rob;
    size[RESOURCE_ISSUE_QUEUE] = (int16_t)spec->issue_queue;
    size[RESOURCE_LOAD_QUEUE] = (int16_t)spec->load_queue;
    size[RESOURCE_STORE_QUEUE] = (int16_t)spec->store_queue;
    size[RESOURCE_MEMORY_QUEUE] = (int16_t)spec->memory_queue;
    size[RESOURCE_BRANCHES] = (int16_t)spec->branches;
    size[RESOURCE_INTEGER_REGISTERS] = (int16_t)spec->registers[REGISTERS_INTEGER];
    size[RESOURCE_FLOATING_REGISTERS] = (int16_t)spec->registers[REGISTERS_FLOATING];
    return size;
}

struct pipeline *pipeline_new(const struct core_spec *spec, const struct config *config,
                              struct memory_system *memory, uint32_t context_count)
{
    struct pipeline *pipeline = alloc_zeroed(1, sizeof *pipeline);
    *pipeline = (struct pipeline){
        .client.complete = request_answered,
        .memory = memory,
        .spec = *spec,
        .settings = detailed_settings_read(config),
        .contexts = alloc_zeroed(context_count, sizeof(struct context)),
        .context_count = context_count,
        .context_capacity = context_count,
        .now = 1,
        .wake = 1,
        /* Twice the size, since uops that have issued stay in the list until the stage ends. */
        .ready = alloc_zeroed(2 * (size_t)spec->rob, sizeof(struct uop *)),
    };
    pipeline->size = sizes_of(spec);
    for (enum core_unit unit = 0; unit < CORE_UNIT_COUNT; unit++)
        pipeline->unit_free[unit] = alloc_zeroed(spec->units[unit], sizeof(uint64_t));
    for (uint32_t index = 0; index < context_count; index++)
        context_init(pipeline, config, index);
    return pipeline;
}

void pipeline_free(struct pipeline *pipeline)
{
    for (uint32_t index = 0; index < pipeline->context_capacity; index++) {
        struct context *context = &pipeline->contexts[index];
        free(context->steps);
        free(context->uop_storage);
        free(context->branches);
        free(context->stores);
        free(context->prefetches);
        datapath_free(context->datapath);
        store_sets_free(&context->sets);
    }
    for (enum core_unit unit = 0; unit < CORE_UNIT_COUNT; unit++)
        free(pipeline->unit_free[unit]);
    free(pipeline->ready);
    free(pipeline->contexts);
    free(pipeline);
}

static bool is_drained(const struct pipeline *pipeline)
{
    for (uint32_t index = 0; index < pipeline->context_count; index++)
        if (!context_is_drained(&pipeline->contexts[index]))
            return false;
    return true;
}

static void send_yielded_stores(struct pipeline *pipeline)
{
    pipeline->stores_yielded = false;
    for (uint32_t place = 0; place < pipeline->context_count; place++)
        store_stage(context_in_turn(pipeline, place), false);
}

bool pipeline_cycle(struct pipeline *pipeline, struct tp_error *error)
{
    if (pipeline->has_foreign_values)
        return error_set(error, "the trace has values for code that is not SPARC's");
    pipeline->wake = CYCLE_NEVER;
    pipeline->turn = pipeline->turn + 1 < pipeline->context_count ? pipeline->turn + 1 : 0;
    commit_stage(pipeline);
    writeback_stage(pipeline);
    issue_stage(pipeline);
    if (pipeline->stores_yielded)
        send_yielded_stores(pipeline);
    dispatch_stage(pipeline);
    fetch_stage(pipeline);
    if (pipeline->wake > pipeline->now + 1)
        wake_at(pipeline, wheel_next(pipeline));
    pipeline->wake = max(pipeline->wake, pipeline->now + 1);

    const bool at_rest = pipeline->wake == CYCLE_NEVER && pipeline->outstanding == 0;
    if (!at_rest && ++pipeline->cycles_since_retirement < WATCHDOG_CYCLES)
        return true;
    pipeline->cycles_since_retirement = 0;
    return is_drained(pipeline) || pipeline_stuck(pipeline, error);
}
