/* The data-flow analysis that finds a block's possible acquires and releases. */
#include "lib/model/replay/candidates.h"

#include "lib/base/alloc.h"

#include <string.h>

/* In a set of registers the condition codes take the place of %g0, which is never listed. */
enum { CONDITION_CODES = 1, LONGEST_FLAG = 8 };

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

static bool stores_floating_point(const struct tp_entry *entry)
{
    const unsigned last = entry->source_count ? entry->registers[entry->source_count - 1] : 0;
    return last >= TP_SPARC_F0 && last < TP_SPARC_CCR;
}

/* Works backwards, following the registers that the branch depends on. */
struct block_sync block_sync_of(const struct tp_block *block)
{
    struct block_sync sync = {.candidates =
                                  alloc_zeroed(block->access_count, sizeof(struct sync_candidate))};
    struct sync_candidate *first = sync.candidates + block->access_count;
    uint32_t tested = 0, overwritten = 0;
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
            const uint32_t result_registers = loads && !decides ? results & ~overwritten : 0;
            sync.writes |= stores && !atomic;
            if (access->size != 0 && access->size <= LONGEST_FLAG &&
                (atomic || (stores && !stores_floating_point(entry)) ||
                 (loads && (decides || result_registers != 0)))) {
                *--first = (struct sync_candidate){*access, atomic, result_registers};
                sync.count++;
            }
        }
        overwritten |= results;
        tested &= ~results;
        if ((decides && entry->access_count == 0) ||
            (index == block->branch_entry && block->branch == TP_BRANCH_CONDITIONAL))
            tested |= sources;
    }
    memmove(sync.candidates, first, sync.count * sizeof *first);
    sync.tested_inputs = tested;
    return sync;
}
