/*
 * With feedback, a thread that spins is put to sleep, and one that reads a flag too early is held
 * until the store arrives. In a replay, a spin loop is replaced by a wait. Leaving out its cache
 * hits affects no other thread, but its misses do. So its node fetches the polled lines again
 * whenever another node takes them.
 */
#include "lib/model/numa/machine.h"

static bool has_wait(const struct tp_batch *batch)
{
    for (uint32_t i = 0; i < batch->event_count; i++)
        if (batch->events[i].kind == TP_EVENT_WAIT)
            return true;
    return false;
}

/*
 * A system call's wait has a batch of its own, so a batch with both blocks and a wait holds the
 * last round of a spin loop.
 */
void spin_note(struct numa_thread *thread, const struct tp_batch *batch)
{
    struct spin *spin = &thread->spin;
    spin->count = 0;
    spin->space = batch->space;
    if (!has_wait(batch))
        return;
    const uint64_t *slots = batch->addresses;
    for (uint32_t position = 0; position < batch->block_count; position++) {
        const struct tp_block *block =
            thread->machine->setup.core.code->blocks[batch->blocks[position]];
        for (unsigned i = 0; i < block->access_count && spin->count < MAX_POLLS; i++) {
            const struct tp_access *access = &block->accesses[i];
            spin->polls[spin->count++] = (struct poll){tp_address(access, slots), access->size,
                                                       .writes = access->kind == TP_ACCESS_MODIFY};
        }
        slots += block->slot_count;
    }
}

static void fetch(const struct numa_node *node, const struct numa_thread *thread,
                  const struct poll *poll)
{
    const struct memory_request request = {
        .address = poll->address,
        .cycle = node->machine->events->now + 1,
        .core = node->index,
        .thread = thread->number,
        .space = thread->spin.space,
        .size = poll->size,
        .kind = poll->writes ? TP_ACCESS_MODIFY : TP_ACCESS_LOAD,
        .waits = true,
    };
    node->machine->memory->request(node->machine->memory, &request);
}

static bool is_held(const struct numa_thread *thread)
{
    return thread->has_next && thread->next.poll.size != 0;
}

bool spin_is_polling(const struct numa_node *node)
{
    /* Polling atomics would take a line from each other for ever, so it stops when no thread runs.
     */
    return !node->current && node->last && node->machine->running != 0 &&
           (node->last->spin.count != 0 || is_held(node->last));
}

void spin_poll(const struct numa_node *node)
{
    struct numa_thread *thread = node->last;
    for (uint32_t i = 0; i < thread->spin.count; i++)
        fetch(node, thread, &thread->spin.polls[i]);
    if (thread->spin.count != 0)
        return;
    fetch(node, thread, &thread->next.poll);
    if (thread->next.poll.once)
        thread->next.poll.size = 0;
}
