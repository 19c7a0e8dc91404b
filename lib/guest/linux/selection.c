/* Chooses which instructions are traced, using breakpoints and exact instruction limits. */
#include "lib/guest/linux/selection.h"

#include "lib/guest/linux/events.h"
#include "lib/guest/linux/pacing.h"

static bool is_eligible(const struct kernel *kernel)
{
    return kernel->selection.phase == SELECT_ACTIVE &&
           (!kernel->options.choice.regions || kernel->selection.open_regions > 0);
}

void selection_update(struct kernel *kernel)
{
    struct selection *selection = &kernel->selection;
    const struct trace_choice *choice = &kernel->options.choice;
    if (selection->traced == choice->count)
        selection->phase = SELECT_OVER;
    const bool wanted = is_eligible(kernel) && selection->skipped == choice->skip;
    if (wanted == selection->tracing)
        return;
    selection->tracing = wanted;
    recorder_set_writer(kernel->recorder, wanted ? kernel->writer : NULL);
    if (wanted)
        events_catch_up(kernel);
    else if (kernel->pacing.timer)
        pacing_suspend(kernel);
}

void selection_start(struct kernel *kernel)
{
    kernel->selection.phase = kernel->options.choice.from ? SELECT_BEFORE_SYMBOL : SELECT_ACTIVE;
    selection_update(kernel);
}

static uint64_t next_symbol(const struct guest_thread *thread)
{
    const struct kernel *kernel = thread->process->kernel;
    const struct process_memory *memory = thread->process->memory;
    const enum selection_phase phase = kernel->selection.phase;
    if (phase == SELECT_OVER || (phase == SELECT_ACTIVE && !kernel->options.choice.to))
        return 0;
    for (size_t i = 0; i < memory->module_count; i++) {
        const struct module *module = &kernel->modules[memory->modules[i]];
        const uint64_t address = phase == SELECT_ACTIVE ? module->to : module->from;
        if (address)
            return address;
    }
    return 0;
}

uint64_t selection_prepare(const struct guest_thread *thread)
{
    const struct kernel *kernel = thread->process->kernel;
    const struct selection *selection = &kernel->selection;
    const struct trace_choice *choice = &kernel->options.choice;
    const uint64_t breakpoint = next_symbol(thread);
    /* If --from and --to name the same function, step past it and stop at its next call. */
    const bool steps_off = selection->at_start_symbol && breakpoint == thread->cpu.pc;
    engine_set_breakpoint(kernel->engine, steps_off ? 0 : breakpoint);
    if (steps_off)
        return 1;
    if (selection->tracing)
        return choice->count == UINT64_MAX ? UINT64_MAX : choice->count - selection->traced;
    return is_eligible(kernel) ? choice->skip - selection->skipped : UINT64_MAX;
}

void selection_count(const struct guest_thread *thread, uint64_t instructions)
{
    struct kernel *kernel = thread->process->kernel;
    struct selection *selection = &kernel->selection;
    selection->at_start_symbol &= instructions == 0;
    if (selection->tracing) {
        selection->traced += instructions;
        kernel->traced_by_thread[thread->number] += instructions;
        return;
    }
    selection->gap += instructions;
    if (is_eligible(kernel))
        selection->skipped += instructions;
}

void selection_breakpoint(struct kernel *kernel)
{
    struct selection *selection = &kernel->selection;
    selection->at_start_symbol = selection->phase == SELECT_BEFORE_SYMBOL;
    selection->phase = selection->at_start_symbol ? SELECT_ACTIVE : SELECT_OVER;
}

void selection_marker(const struct guest_thread *thread, bool begins, uint64_t region)
{
    struct kernel *kernel = thread->process->kernel;
    if (begins) {
        kernel->selection.open_regions++;
        selection_update(kernel);
    } else if (kernel->selection.open_regions > 0) {
        kernel->selection.open_regions--;
    }
    event_add(thread, begins ? TP_EVENT_REGION_BEGIN : TP_EVENT_REGION_END, 1, region, 0);
}

static void warn_of_unmet_choice(const struct kernel *kernel)
{
    const struct selection *selection = &kernel->selection;
    const struct trace_choice *choice = &kernel->options.choice;
    if (selection->phase == SELECT_BEFORE_SYMBOL)
        warn_user("the trace is empty: the guest never reached %s", choice->from);
    else if (selection->traced == 0 && choice->regions && selection->skipped == 0)
        warn_user("the trace is empty: the guest marked no region; see tracepipe-markers.h");
    else if (selection->traced == 0 && choice->skip > 0)
        warn_user("the trace is empty: --skip passed over all %ju instructions",
                  (uintmax_t)selection->skipped);
    else if (selection->phase == SELECT_ACTIVE && choice->to)
        warn_user("the trace runs to the end: the guest never reached %s", choice->to);
}

void selection_finish(struct kernel *kernel)
{
    warn_of_unmet_choice(kernel);
    if (!kernel->selection.tracing) {
        recorder_set_writer(kernel->recorder, kernel->writer);
        events_close_gap(kernel);
    }
    kernel->selection.tracing = false;
    recorder_set_writer(kernel->recorder, NULL);
}
