/* Writes the kernel's events, and tracks what the trace has yet to be told. */
#include "lib/guest/linux/events.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/guest/linux/memory.h"

static bool is_tracing(const struct guest_thread *thread)
{
    return thread->process->kernel->selection.tracing;
}

static void record(const struct guest_thread *thread, struct tp_event event)
{
    if (!is_tracing(thread))
        return;
    struct recorder *recorder = thread->process->kernel->recorder;
    recorder_select(recorder, thread->number, thread->process->memory->number);
    recorder_event(recorder, &event);
}

void event_add(const struct guest_thread *thread, enum tp_event_kind kind, uint8_t count,
               uint64_t first, uint64_t second)
{
    record(thread, (struct tp_event){0, (uint16_t)kind, count, {first, second}});
}

void event_signal(const struct guest_thread *thread, int signal, uint64_t handler)
{
    record(thread,
           (struct tp_event){0, TP_EVENT_SIGNAL, 3, {(uint64_t)signal, thread->cpu.pc, handler}});
}

void event_thread_start(struct guest_thread *thread, const struct guest_thread *creator)
{
    if (creator)
        event_add(creator, TP_EVENT_THREAD_CREATE, 1, thread->number, 0);
    event_add(thread, TP_EVENT_THREAD_START, 1, creator ? creator->number : TP_NONE, 0);
    thread->announced = is_tracing(thread);
    thread->announced_space = thread->process->memory->number;
}

void event_thread_end(const struct guest_thread *thread, int status, int signal)
{
    struct selection *selection = &thread->process->kernel->selection;
    event_add(thread, TP_EVENT_THREAD_END, 2, (uint64_t)status, (uint64_t)signal);
    if (selection->tracing || !thread->announced)
        return;
    RESERVE(selection->unreported, selection->unreported_capacity, selection->unreported_count + 1);
    selection->unreported[selection->unreported_count++] =
        (struct ended_thread){thread->number, thread->announced_space, status, signal};
}

void event_thread_state(struct guest_thread *thread)
{
    const bool waiting = thread->state == THREAD_BLOCKED;
    if (!is_tracing(thread))
        return;
    thread->announced_space = thread->process->memory->number;
    if (waiting == thread->announced_waiting)
        return;
    thread->announced_waiting = waiting;
    if (waiting)
        event_add(thread, TP_EVENT_WAIT, 1, thread->wait.address, 0);
    else
        event_add(thread, TP_EVENT_RESUME, 1, thread->waker, 0);
}

/* Whether a change to the thread's space can be recorded now. If not, marks the space as stale. */
static bool can_record_change(const struct guest_thread *thread)
{
    thread->process->memory->stale |= !is_tracing(thread);
    return is_tracing(thread);
}

void event_map(const struct guest_thread *thread, uint64_t start, uint64_t length)
{
    if (!can_record_change(thread))
        return;
    const uint64_t end = start + length;
    struct region_info region;
    while (start < end && space_region_from(space_of(thread), start, &region) &&
           region.start < end) {
        start = max(start, region.start);
        const uint64_t size = min(end, region.end) - start;
        const uint64_t offset =
            region.shared_object ? region.object_offset + (start - region.start) : 0;
        record(thread,
               (struct tp_event){0, TP_EVENT_MAP, 4, {start, size, region.shared_object, offset}});
        start += size;
    }
}

void event_unmap(const struct guest_thread *thread, uint64_t start, uint64_t length)
{
    if (can_record_change(thread))
        event_add(thread, TP_EVENT_UNMAP, 2, start, length);
}

void event_module(const struct guest_thread *thread, uint32_t module)
{
    if (can_record_change(thread))
        event_add(thread, TP_EVENT_MODULE, 1, module, 0);
}

static void describe_space(const struct guest_thread *thread)
{
    struct process_memory *memory = thread->process->memory;
    event_map(thread, 0, memory_top(thread));
    for (size_t i = 0; i < memory->module_count; i++)
        event_module(thread, memory->modules[i]);
    memory->stale = false;
}

void event_new_space(const struct guest_thread *thread, const struct process_memory *original)
{
    if (!is_tracing(thread))
        return;
    event_add(thread, TP_EVENT_SPACE, 1, original ? original->number : TP_NONE, 0);
    thread->process->memory->announced = true;
    if (!original)
        describe_space(thread);
}

static void catch_up_thread(struct guest_thread *thread)
{
    const struct process_memory *memory = thread->process->memory;
    if (!thread->announced)
        event_thread_start(thread, NULL);
    if (!memory->announced) {
        event_new_space(thread, NULL);
    } else if (memory->stale) {
        event_unmap(thread, 0, memory_top(thread));
        describe_space(thread);
    }
    /* The wake-up happened in the gap, so a reader must not wait for it to appear in the trace. */
    thread->waker = TP_NONE;
    event_thread_state(thread);
}

static void record_unreported_ends(struct kernel *kernel)
{
    struct selection *selection = &kernel->selection;
    for (size_t i = 0; i < selection->unreported_count; i++) {
        const struct ended_thread *ended = &selection->unreported[i];
        recorder_select(kernel->recorder, ended->number, ended->space);
        recorder_event(
            kernel->recorder,
            &(struct tp_event){
                0, TP_EVENT_THREAD_END, 2, {(uint64_t)ended->status, (uint64_t)ended->signal}});
    }
    selection->unreported_count = 0;
}

static void record_gap(struct kernel *kernel)
{
    if (kernel->selection.gap > 0)
        recorder_event(kernel->recorder,
                       &(struct tp_event){0, TP_EVENT_GAP, 1, {kernel->selection.gap}});
    kernel->selection.gap = 0;
}

void events_catch_up(struct kernel *kernel)
{
    struct process *process;
    struct guest_thread *thread;
    record_unreported_ends(kernel);
    TAILQ_FOREACH(process, &kernel->processes, link)
    TAILQ_FOREACH(thread, &process->threads, sibling)
    catch_up_thread(thread);
    thread = TAILQ_FIRST(&kernel->scheduler.ready);
    if (thread)
        recorder_select(kernel->recorder, thread->number, thread->process->memory->number);
    record_gap(kernel);
}

void events_close_gap(struct kernel *kernel)
{
    const struct selection *selection = &kernel->selection;
    if (selection->unreported_count > 0)
        recorder_select(kernel->recorder, selection->unreported->number,
                        selection->unreported->space);
    else if (selection->traced == 0)
        recorder_select(kernel->recorder, 0, 0);
    record_gap(kernel);
    record_unreported_ends(kernel);
}
