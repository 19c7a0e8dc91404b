/* The data-flow analysis that finds a block's possible acquires and releases. */
#include "lib/model/replay/candidates.h"

#include "lib/base/alloc.h"

#include <string.h>

/* In a set of registers the condition codes take the place of %g0, which is never listed. */
enum { CONDITION_CODES = 1, LONGEST_FLAG = 8 };

/* %sp and %fp; and %o0 and %i0, which hold a function's result before and after its restore. */
enum { STACK_POINTERS = 1 << 14 | 1 << 30, RETURNED = 1 << 8 | 1 << 24 };

static uint32_t set_of(const uint8_t *registers, unsigned count)
{
    uint32_t set = 0;
    for (unsigned i = 0; i < count; i++) {
        if (registers[i] < TP_SPARC_F0)
            set |= UINT32_C(1) << registers[i];
        else if (registers[i] == TP_SPARC_CCR)
            set |= CONDITION_CODES;
    }
    return set;
}

bool moves_integer(const struct tp_entry *entry)
{
    /* The data is a store's last source, or a load's first destination. */
    const bool stores = entry->insn_class == TP_CLASS_STORE;
    if ((stores ? entry->source_count : entry->destination_count) == 0)
        return true;
    const unsigned data = entry->registers[entry->source_count - stores];
    return data < TP_SPARC_F0 || data >= TP_SPARC_CCR;
}

static bool addresses_stack(const struct tp_entry *entry)
{
    return set_of(entry->registers, entry->address_source_count) & STACK_POINTERS;
}

/* Works backwards, following the registers that the branch depends on. */
struct block_sync block_sync_of(const struct tp_block *block)
{
    struct block_sync sync = {.candidates =
                                  alloc_zeroed(block->access_count, sizeof(struct sync_candidate))};
    struct sync_candidate *first = sync.candidates + block->access_count;
    uint32_t tested = block->branch == TP_BRANCH_RETURN ? RETURNED : 0, overwritten = 0;
    for (unsigned index = block->entry_count; index-- > 0;) {
        const struct tp_entry *entry = &block->entries[index];
        if (entry->role != TP_ROLE_EXECUTED)
            continue;
        const uint32_t sources = set_of(entry->registers, entry->source_count);
        const uint32_t results =
            set_of(entry->registers + entry->source_count, entry->destination_count);
        const bool decides = results & tested, atomic = entry->insn_class == TP_CLASS_ATOMIC;
        for (unsigned i = entry->access_count; i-- > 0;) {
            const struct tp_access *access = &block->accesses[entry->first_access + i];
            const bool loads = access->kind == TP_ACCESS_LOAD;
            const bool stores = access->kind == TP_ACCESS_STORE || access->kind == TP_ACCESS_MODIFY;
            sync.writes |= stores && !atomic;
            if (access->size != 0 && access->size <= LONGEST_FLAG && (loads || stores) &&
                moves_integer(entry)) {
                *--first = (struct sync_candidate){*access, atomic, stores || decides,
                                                   results & ~overwritten, .pc = entry->pc};
                sync.count++;
            }
        }
        overwritten |= results;
        tested &= ~results;
        if ((decides && entry->access_count == 0) ||
            (index == block->branch_entry && block->branch == TP_BRANCH_CONDITIONAL))
            tested |= sources;
        if (entry->insn_class == TP_CLASS_STORE && addresses_stack(entry))
            tested |= sources & ~(uint32_t)STACK_POINTERS;
    }
    memmove(sync.candidates, first, sync.count * sizeof *first);
    sync.tested_inputs = tested;
    return sync;
}
