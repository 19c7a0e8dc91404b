/*
 * Value prediction at execute, as in section 1 of the MASE paper. Whether an operation is predicted
 * depends on timing: it is still waiting, and a unit is spare. It executes later all the same.
 */
#include "lib/base/arithmetic.h"
#include "lib/model/core/detailed/datapath.h"

/* A misprediction costs a flush, so a value must repeat this many times before it is used. */
enum { CONFIDENT = 15 };

static struct value_entry *value_entry_of(const struct flight *flight)
{
    const uint32_t entries = flight->context->pipeline->settings.value_entries;
    return &flight->context->datapath->value_table[(uint32_t)(flight->pc >> 2) % entries];
}

static bool is_predictable(const struct static_op *operation)
{
    return operation->destination_count == 1 && operation->destinations[0] < TP_SPARC_F0 &&
           !(operation->flags & (OPERATION_BRANCH | OPERATION_FENCE_AFTER));
}

void value_predictor_train(const struct flight *flight, uint64_t value)
{
    struct value_entry *prediction = value_entry_of(flight);
    if (!is_predictable(flight->operation))
        return;
    if (prediction->pc == flight->pc && prediction->value == value)
        prediction->confidence = (uint8_t)min(prediction->confidence + 1U, CONFIDENT);
    else
        *prediction = (struct value_entry){flight->pc, value, 0};
}

static bool try_prediction(struct pipeline *pipeline, struct flight *flight)
{
    if (flight->state != FLIGHT_WAITING || flight->available || !flight->has_values ||
        !is_predictable(flight->operation))
        return false;
    const struct value_entry *prediction = value_entry_of(flight);
    if (prediction->pc != flight->pc || prediction->confidence < CONFIDENT)
        return false;
    uint64_t *unit = free_unit(pipeline, flight->operation->unit, 0);
    if (!unit)
        return false;
    *unit = pipeline->now + 1;
    execution_of(flight)->predicted = true;
    registers_write(flight, &prediction->value);
    broadcast_result(flight);
    wake_at(pipeline, pipeline->now + 1);
    return true;
}

void predict_values(struct pipeline *pipeline, uint32_t slots)
{
    for (uint32_t place = 0; place < pipeline->context_count; place++) {
        const struct context *context = context_in_turn(pipeline, place);
        for (uint64_t number = context->head; slots != 0 && number != context->dispatched; number++)
            slots -= try_prediction(pipeline, flight_of(context, number));
    }
}
