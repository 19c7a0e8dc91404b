/* Issue: the oldest ready operations take the units. */
#include "lib/model/core/detailed/datapath.h"

uint64_t *free_unit(struct pipeline *pipeline, enum core_unit unit, uint32_t busy)
{
    uint64_t *free_from = pipeline->unit_free[unit];
    for (uint32_t i = busy; i < pipeline->spec.units[unit]; i++) {
        if (free_from[i] <= pipeline->now)
            return &free_from[i];
        wake_at(pipeline, free_from[i]);
    }
    return NULL;
}

/* Squashes a load that passed a store to its bytes, and what follows it. */
static void replay_load(const struct uop *load, const struct uop *store)
{
    struct context *context = load->context;
    const struct pipeline *pipeline = context->pipeline;
    if (pipeline->spec.disambiguation == DISAMBIGUATION_STORE_SETS)
        store_sets_join(&context->sets, load->pc, store->pc);
    context_flush(context, load->number, pipeline->now + 1 + pipeline->spec.redirect, FLUSH_ORDER);
}

/* Returns false if it went to wait elsewhere instead. */
static bool start(struct pipeline *pipeline, struct uop *uop)
{
    const struct static_op *operation = uop->operation;
    uop->issued = pipeline->now;
    if (uop->has_values && operation->flags & (OPERATION_LOAD | OPERATION_STORE))
        execute_address(uop);
    else if (uop->has_values)
        execute_operation(uop);
    if (operation->flags & OPERATION_LOAD)
        return issue_load(uop);
    if (!(operation->flags & OPERATION_STORE)) {
        uop->state = UOP_EXECUTING;
        wheel_add(pipeline, uop, pipeline->now + operation->latency);
        return true;
    }
    const struct uop *violator = issue_store(uop);
    uop->done = pipeline->now;
    finish_uop(uop);
    if (violator && violator->state != UOP_SQUASHED)
        replay_load(violator, uop);
    return true;
}

/* A store may add younger operations to the list, or squash some, while it is being read. */
void issue_stage(struct pipeline *pipeline)
{
    uint32_t slots = pipeline->spec.issue_width, kept = 0;
    unsigned exhausted = 0; /* a bit for each kind of unit */
    uint8_t busy[CORE_UNIT_COUNT] = {0};
    for (uint32_t i = 0; i < pipeline->ready_count; i++) {
        struct uop *uop = pipeline->ready[i];
        const struct static_op *operation = uop->operation;
        uint64_t *unit = slots == 0 || exhausted >> operation->unit & 1
                             ? NULL
                             : free_unit(pipeline, operation->unit, busy[operation->unit]);
        pipeline->ready_read = i + 1;
        if (!unit) {
            exhausted |= 1U << operation->unit;
            pipeline->ready[kept++] = uop;
        } else if (start(pipeline, uop)) {
            *unit = pipeline->now + operation->interval;
            busy[operation->unit] = (uint8_t)(unit - pipeline->unit_free[operation->unit] + 1);
            release(uop->context, RESOURCE_ISSUE_QUEUE);
            uop->context->counts.wrong_issued += uop->wrong_path;
            slots--;
        }
    }
    pipeline->ready_count = kept;
    pipeline->ready_read = 0;
    if (pipeline->settings.value_prediction == VALUES_LAST)
        predict_values(pipeline, slots);
    if (slots != pipeline->spec.issue_width)
        wake_at(pipeline, pipeline->now + 1);
}
