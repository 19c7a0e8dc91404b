/* Follows the state of each word that may be a lock. */
#include "lib/model/replay/locks.h"

#include "lib/base/alloc.h"

#include <stdlib.h>
#include <string.h>

struct recorded_lock *locks_find(const struct lock_table *table, uint64_t address)
{
    const uint32_t number = map_get(&table->by_address, address);
    return number == MAP_ABSENT ? NULL : &table->locks[number];
}

struct recorded_lock *locks_add(struct lock_table *table, uint64_t address)
{
    const size_t number = table->by_address.count;
    map_put(&table->by_address, address, (uint32_t)number);
    RESERVE(table->locks, table->capacity, number + 1);
    table->locks[number].address = address;
    return &table->locks[number];
}

void locks_free(struct lock_table *table)
{
    map_free(&table->by_address);
    free(table->locks);
}

static enum lock_action give_up(struct recorded_lock *lock)
{
    lock->broken = true;
    lock->held = lock->reorders = false;
    return LOCK_UNKNOWN;
}

static enum lock_action release(struct recorded_lock *lock, uint32_t thread)
{
    if (!lock->held || lock->owner != thread)
        return give_up(lock);
    lock->held = false;
    lock->released = true;
    return LOCK_RELEASE;
}

enum lock_action lock_see_atomic(struct recorded_lock *lock, uint32_t thread, uint64_t before,
                                 uint64_t after)
{
    if (lock->broken || lock->held != (before != 0))
        return give_up(lock);
    if ((before == 0) == (after == 0))
        return LOCK_ATTEMPT;
    if (after == 0)
        return release(lock, thread);
    lock->reorders |= lock->released && lock->owner != thread;
    lock->held = true;
    lock->owner = thread;
    return LOCK_ACQUIRE;
}

/* A trace does not give the value stored. If it was not zero, the next atomic shows that. */
enum lock_action lock_see_store(struct recorded_lock *lock, uint32_t thread)
{
    lock->is_barrier = false;
    if (lock->held)
        return release(lock, thread);
    /* The word is being initialised again, perhaps for another use. */
    lock->released = lock->reorders = lock->is_mutex = false;
    return LOCK_UNKNOWN;
}

bool block_handles_mutex(const struct tp_code *code, const struct tp_block *block)
{
    const struct tp_symbol *symbol = tp_code_symbol(code, block->module, block->entries[0].pc);
    return symbol && strstr(symbol->name, "pthread_mutex_");
}
