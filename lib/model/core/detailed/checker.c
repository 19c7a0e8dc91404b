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
    const struct tp_values *values = &step->held->values;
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
    const uint32_t space = step->held->batch.space;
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
static bool mismatch(const struct uop *uop, const char *what, uint64_t got, uint64_t wanted)
{
    struct pipeline *pipeline = uop->context->pipeline;
    uop->context->counts.errors++;
    if (pipeline->errors_printed == pipeline->settings.printed_errors)
        return false;
    char text[SPARC_TEXT_SIZE];
    sparc_disassemble(uop->operation->entry->word, uop->pc, text);
    warn_user("checker: cycle %" PRIu64 ", pc %#" PRIx64 ", %s: %s is %#" PRIx64
              " and should be %#" PRIx64,
              pipeline->now, uop->pc, text, what, got, wanted);
    if (++pipeline->errors_printed == pipeline->settings.printed_errors)
        warn_user("checker: any more errors are only counted; see checker.printed");
    return false;
}

static bool check_direction(const struct uop *uop, const struct oracle_step *step)
{
    const struct tp_code *code = uop->context->setup.program->code;
    const bool taken = code->blocks[step->held->batch.blocks[step->position]]->taken;
    return execution_of(uop)->taken == taken || mismatch(uop, "the outcome", !taken, taken);
}

static bool check(const struct uop *uop, const struct oracle_step *step)
{
    const struct static_op *operation = uop->operation;
    const struct uop_execution *execution = execution_of(uop);
    if (uop->address != step->address)
        return mismatch(uop, "the address", uop->address, step->address);
    if (execution->trapped)
        return mismatch(uop, "the number of traps", 1, 0);
    for (unsigned i = 0; i < result_count_of(operation); i++)
        if (execution->results[i] != step->results[i])
            return mismatch(uop, i < operation->destination_count ? "a result" : "the data",
                            execution->results[i], step->results[i]);
    return !(operation->flags & OPERATION_PREDICTED) || check_direction(uop, step);
}

/*
 * Checks the state that is no uop's result: register windows, and the sticky bits of %fsr and
 * %fprs.
 */
static void check_checkpoint(const struct uop *uop, const struct oracle_step *step)
{
    uint64_t held, wanted;
    if (!registers_match(uop->context->datapath, step->held->values.changes, &held, &wanted))
        mismatch(uop, "a register before it", held, wanted);
}

static void commit_contents(const struct uop *uop, const struct oracle_step *step)
{
    const struct static_op *operation = uop->operation;
    const uint64_t *results = step->results + operation->destination_count;
    uint8_t bytes[TP_MAX_VALUE_ACCESS];
    for (unsigned i = 0; i < operation->access_results; i++)
        sparc_value_bytes(&bytes[8 * (size_t)i], operation->access.size - 8 * i, results[i]);
    images_write(uop->context->setup.images, step->held->batch.space, step->address, bytes,
                 operation->access.size);
}

bool checker_commit(const struct uop *uop)
{
    const struct static_op *operation = uop->operation;
    const struct oracle_step *step = step_of(uop->context, uop->number);
    const struct uop_execution *execution = execution_of(uop);
    struct context_counts *counts = &uop->context->counts;
    if (step->events & STEP_CHECKPOINT)
        check_checkpoint(uop, step);
    if (operation->flags & OPERATION_STORE)
        execute_store(uop);
    const bool right = check(uop, step);
    counts->checked++;
    counts->faults += execution->fault != 0;
    counts->faults_caught += execution->fault != 0 && !right;
    counts->racy_loads += execution->racy;
    counts->unknown_loads += execution->unknown;
    counts->value_predictions += execution->predicted;

    if (!right)
        registers_write(uop, step->results);
    registers_commit(uop);
    if (operation->access_results != 0 && operation->access.kind != TP_ACCESS_LOAD)
        commit_contents(uop, step);
    if (uop->context->pipeline->settings.value_prediction == VALUES_LAST &&
        operation->destination_count != 0)
        value_predictor_train(uop, step->results[0]);
    return right;
}

void checker_choose_fault(const struct uop *uop)
{
    const uint32_t interval = uop->context->pipeline->settings.fault_interval;
    struct random *random = &uop->context->datapath->faults;
    const bool has_effect =
        result_count_of(uop->operation) != 0 || uop->operation->flags & OPERATION_PREDICTED;
    execution_of(uop)->fault = interval != 0 && has_effect && random_below(random, interval) == 0
                                   ? 1 + random_below(random, UINT32_MAX)
                                   : 0;
}

/* Flips one bit of a result or of the data stored, or else the way that a branch goes. */
void checker_inject_fault(const struct uop *uop)
{
    struct uop_execution *execution = execution_of(uop);
    if (execution->fault == 0)
        return;
    const unsigned count = result_count_of(uop->operation);
    if (count == 0)
        execution->taken = !execution->taken;
    else
        execution->results[execution->fault / 64 % count] ^= UINT64_C(1) << execution->fault % 64;
}
