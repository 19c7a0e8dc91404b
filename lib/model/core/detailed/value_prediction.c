/*
 * Value prediction at execute, as in section 1 of the MASE paper. Whether an operation is predicted
 * depends on timing: it is still waiting, and a unit is spare. It executes later all the same.
 */
#include "lib/base/arithmetic.h"
#include "lib/model/core/detailed/datapath.h"

/* A misprediction costs a flush, so a value must repeat this many times before it is used. */
enum { CONFIDENT = 15 };

static struct value_entry *value_entry_of(const struct uop *uop)
{
    const uint32_t entries = uop->context->pipeline->settings.value_entries;
    return &uop->context->datapath->value_table[(uint32_t)(uop->pc >> 2) % entries];
}

static bool is_predictable(const struct static_op *operation)
{
    return operation->destination_count == 1 && operation->destinations[0] < TP_SPARC_F0 &&
           !(operation->flags & (OPERATION_BRANCH | OPERATION_FENCE_AFTER));
}

void value_predictor_train(const struct uop *uop, uint64_t value)
{
    struct value_entry *prediction = value_entry_of(uop);
    if (!is_predictable(uop->operation))
        return;
    if (prediction->pc == uop->pc && prediction->value == value)
        prediction->confidence = (uint8_t)min(prediction->confidence + 1U, CONFIDENT);
    else
        *prediction = (struct value_entry){uop->pc, value, 0};
}

static bool try_prediction(struct pipeline *pipeline, struct uop *uop)
{
    if (uop->state != UOP_WAITING || uop->available || !uop->has_values ||
        !is_predictable(uop->operation))
        return false;
    const struct value_entry *prediction = value_entry_of(uop);
    if (prediction->pc != uop->pc || prediction->confidence < CONFIDENT)
        return false;
    uint64_t *unit = free_unit(pipeline, uop->operation->unit, 0);
    if (!unit)
        return false;
    *unit = pipeline->now + 1;
    execution_of(uop)->predicted = true;
    registers_write(uop, &prediction->value);
    broadcast_result(uop);
    wake_at(pipeline, pipeline->now + 1);
    return true;
}

void predict_values(struct pipeline *pipeline, uint32_t slots)
{
    for (uint32_t place = 0; place < pipeline->context_count; place++) {
        const struct context *context = context_in_turn(pipeline, place);
        for (uint64_t number = context->head; slots != 0 && number != context->dispatched; number++)
            slots -= try_prediction(pipeline, uop_of(context, number));
    }
}
