/* The checker compares each uop with the trace as it commits. Injected faults test the checker. */
#include "lib/isa/sparc/disassemble.h"
#include "lib/isa/sparc/numbered.h"
#include "lib/model/core/detailed/datapath.h"

#include <inttypes.h>
#include <stdio.h>

static bool gives_registers(const struct tp_change *change)
{
    return change->kind == TP_CHANGE_CHECKPOINT || change->kind == TP_CHANGE_REGISTERS;
}

static const struct tp_change *end_of_changes(const struct oracle_step *step)
{
    const struct tp_values *values = &step->work->values;
    const struct tp_change *change = step->changes;
    while (change != values->changes + values->change_count && change->position == step->position)
        change++;
    return change;
}

bool checker_admit(struct context *context, struct oracle_step *step)
{
    const bool new_registers = step->events & STEP_NEW_REGISTERS;
    if (new_registers && context->head != context->dispatched)
        return false;
    const uint32_t space = step->work->batch.space;
    const struct tp_change *end = end_of_changes(step);
    context->datapath->space = space;
    for (const struct tp_change *change = step->changes; change != end; change++) {
        if (!gives_registers(change))
            images_apply(context->setup.images, space, change);
        else if (new_registers)
            registers_load(context->datapath, change);
    }
    step->changes = NULL;
    return true;
}

/* Counts a mismatch, and prints it unless checker.printed have been printed. Returns false. */
static bool mismatch(const struct flight *flight, const char *what, uint64_t got, uint64_t wanted)
{
    struct pipeline *pipeline = flight->context->pipeline;
    flight->context->counts.errors++;
    if (pipeline->errors_printed == pipeline->settings.printed_errors)
        return false;
    char text[SPARC_TEXT_SIZE];
    sparc_disassemble(flight->operation->entry->word, flight->pc, text);
    warn_user("checker: cycle %" PRIu64 ", pc %#" PRIx64 ", %s: %s is %#" PRIx64
              " and should be %#" PRIx64,
              pipeline->now, flight->pc, text, what, got, wanted);
    if (++pipeline->errors_printed == pipeline->settings.printed_errors)
        warn_user("checker: any more errors are only counted; see checker.printed");
    return false;
}

static bool check_direction(const struct flight *flight, const struct oracle_step *step)
{
    const struct tp_code *code = flight->context->setup.program->code;
    const bool taken = code->blocks[step->work->batch.blocks[step->position]]->taken;
    return execution_of(flight)->taken == taken || mismatch(flight, "the outcome", !taken, taken);
}

static bool check(const struct flight *flight, const struct oracle_step *step)
{
    const struct static_op *operation = flight->operation;
    const struct uop_execution *execution = execution_of(flight);
    if (flight->address != step->address)
        return mismatch(flight, "the address", flight->address, step->address);
    if (execution->trapped)
        return mismatch(flight, "the number of traps", 1, 0);
    for (unsigned i = 0; i < result_count_of(operation); i++)
        if (execution->results[i] != step->results[i])
            return mismatch(flight, i < operation->destination_count ? "a result" : "the data",
                            execution->results[i], step->results[i]);
    return !(operation->flags & OPERATION_PREDICTED) || check_direction(flight, step);
}

/*
 * Checks the state that is no uop's result: register windows, and the sticky bits of %fsr and
 * %fprs.
 */
static void check_checkpoint(const struct flight *flight, const struct oracle_step *step)
{
    uint64_t held, wanted;
    if (!registers_match(flight->context->datapath, step->work->values.changes, &held, &wanted))
        mismatch(flight, "a register before it", held, wanted);
}

static void commit_contents(const struct flight *flight, const struct oracle_step *step)
{
    const struct static_op *operation = flight->operation;
    const uint64_t *results = step->results + operation->destination_count;
    uint8_t bytes[TP_MAX_VALUE_ACCESS];
    for (unsigned i = 0; i < operation->access_results; i++)
        sparc_value_bytes(&bytes[8 * (size_t)i], operation->access.size - 8 * i, results[i]);
    images_write(flight->context->setup.images, step->work->batch.space, step->address, bytes,
                 operation->access.size);
}

bool checker_commit(const struct flight *flight)
{
    const struct static_op *operation = flight->operation;
    const struct oracle_step *step = step_of(flight->context, flight->number);
    const struct uop_execution *execution = execution_of(flight);
    struct context_counts *counts = &flight->context->counts;
    if (step->events & STEP_CHECKPOINT)
        check_checkpoint(flight, step);
    if (operation->flags & OPERATION_STORE)
        execute_store(flight);
    const bool right = check(flight, step);
    counts->checked++;
    counts->faults += execution->fault != 0;
    counts->faults_caught += execution->fault != 0 && !right;
    counts->racy_loads += execution->racy;
    counts->unknown_loads += execution->unknown;
    counts->value_predictions += execution->predicted;

    if (!right)
        registers_write(flight, step->results);
    registers_commit(flight);
    if (operation->access_results != 0 && operation->access.kind != TP_ACCESS_LOAD)
        commit_contents(flight, step);
    if (flight->context->pipeline->settings.value_prediction == VALUES_LAST &&
        operation->destination_count != 0)
        value_predictor_train(flight, step->results[0]);
    return right;
}

void checker_choose_fault(const struct flight *flight)
{
    const uint32_t interval = flight->context->pipeline->settings.fault_interval;
    struct random *random = &flight->context->datapath->faults;
    const bool has_effect =
        result_count_of(flight->operation) != 0 || flight->operation->flags & OPERATION_PREDICTED;
    execution_of(flight)->fault = interval != 0 && has_effect && random_below(random, interval) == 0
                                      ? 1 + random_below(random, UINT32_MAX)
                                      : 0;
}

/* Flips one bit of a result or of the data stored, or else the way that a branch goes. */
void checker_inject_fault(const struct flight *flight)
{
    struct uop_execution *execution = execution_of(flight);
    if (execution->fault == 0)
        return;
    const unsigned count = result_count_of(flight->operation);
    if (count == 0)
        execution->taken = !execution->taken;
    else
        execution->results[execution->fault / 64 % count] ^= UINT64_C(1) << execution->fault % 64;
}
