/*
 * With feedback a spinning thread sleeps, since its hits affect nobody. Its misses do, so its node
 * goes on fetching the lines that it polls whenever another takes them away.
 */
#include "lib/numa/machine.h"

static bool ends_in_wait(const struct tp_batch *batch)
{
    for (uint32_t i = 0; i < batch->event_count; i++)
        if (batch->events[i].kind == TP_EVENT_WAIT)
            return batch->events[i].position == batch->block_count;
    return false;
}

/* A system call waits in a batch of its own, so blocks before a wait are a spin's last round. */
void spin_note(struct thread *thread, const struct tp_batch *batch)
{
    struct spin *spin = &thread->spin;
    spin->count = 0;
    if (!ends_in_wait(batch))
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
    if (!thread || machine->running == 0)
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
