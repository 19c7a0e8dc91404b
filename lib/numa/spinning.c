/*
 * With feedback a spinning thread sleeps, or is held for a store, since its hits affect nobody. Its
 * misses do, so its node goes on fetching the lines that it polls whenever another takes them.
 */
#include "lib/numa/machine.h"

/*
 * A system call waits in a batch of its own, so blocks before a wait are a spin's last round. So is
 * an atomic that failed, if the thread comes to another with no access between.
 */
void spin_note(struct thread *thread, const struct tp_batch *batch)
{
    struct spin *spin = &thread->spin;
    bool fails = false;
    spin->asleep = false;
    for (uint32_t i = 0; i < batch->event_count; i++) {
        const struct tp_event *event = &batch->events[i];
        fails |= event->kind == TP_EVENT_ATOMIC && event->arguments[1] == 0;
        spin->asleep |= event->kind == TP_EVENT_WAIT;
    }
    if (spin->asleep || batch->address_count != 0)
        spin->count = 0;
    if (!spin->asleep && !(fails && batch->address_count == 1))
        return;
    spin->space = batch->space;
    const uint64_t *slots = batch->addresses;
    for (uint32_t position = 0; position < batch->block_count; position++) {
        const struct tp_block *block =
            thread->machine->setup.core.code->blocks[batch->blocks[position]];
        for (unsigned i = 0; i < block->access_count && spin->count < MOST_POLLS; i++) {
            const struct tp_access *access = &block->accesses[i];
            spin->polls[spin->count++] = (struct poll){tp_address(access, slots), access->size,
                                                       access->kind == TP_ACCESS_MODIFY};
        }
        slots += block->slot_count;
    }
}

/* Atomics would take a line from each other for ever, so they rest while no thread runs. */
void spin_poll(const struct node *node)
{
    const struct multiprocessor *machine = node->machine;
    const struct thread *thread = node->last;
    if (!thread || !(thread->spin.asleep || thread->pause == TP_PAUSE_SYNC) ||
        machine->running == 0)
        return;
    for (const struct poll *poll = thread->spin.polls;
         poll < thread->spin.polls + thread->spin.count; poll++) {
        const struct memory_request request = {
            .address = poll->address,
            .cycle = machine->agenda->now + 1,
            .core = node->index,
            .thread = thread->number,
            .space = thread->spin.space,
            .size = poll->size,
            .kind = poll->writes ? TP_ACCESS_PREFETCH_FOR_STORE : TP_ACCESS_PREFETCH,
        };
        machine->memory->request(machine->memory, &request);
    }
}
