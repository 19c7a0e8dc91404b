/* Finds each instruction's timing category and its use of memory. */
#include "lib/model/core/grouper/decoded.h"

#include "lib/base/alloc.h"
#include "lib/isa/sparc/decode.h"

#include <stdlib.h>

enum {
    MARK_WORD = 0x010003f0, /* sethi %hi(0xfc000), %g0 */
    STORE_SLOT_BYTES = 8,
    MAX_STORE_SLOTS = 8,
    MEMBAR_AWAITS_STORES = 0x72, /* #StoreLoad, #Lookaside, #MemIssue, #Sync */
};

bool refuse_foreign_code(struct tp_error *error)
{
    return error_set(error, "the trace has no SPARC instruction words, which grouper needs; "
                            "time it with ooo-timer");
}

static bool is_sparc(const struct tp_entry *entry)
{
    if (entry->role == TP_ROLE_DATA || (entry->role == TP_ROLE_EXECUTED && entry->word == 0))
        return false;
    for (unsigned i = 0; i < (unsigned)entry->source_count + entry->destination_count; i++)
        if (entry->registers[i] >= TP_SPARC_REGISTER_COUNT)
            return false;
    return true;
}

/*
 * Whether a barrier asks only for orderings that the processor keeps anyway, and so need not wait.
 */
static bool is_free_barrier(const struct sparc_insn *insn)
{
    return insn->op == SPARC_OP_STBAR ||
           (insn->op == SPARC_OP_MEMBAR && !(insn->word & MEMBAR_AWAITS_STORES));
}

/* Returns the size of the entry's access: a SPARC instruction has at most one. */
static unsigned decode_access(const struct tp_block *block, const struct tp_entry *entry,
                              struct grouper_operation *operation)
{
    if (entry->access_count == 0)
        return 0;
    const struct tp_access *access = &block->accesses[entry->first_access];
    const unsigned slots = (access->size + STORE_SLOT_BYTES - 1U) / STORE_SLOT_BYTES;
    operation->loads = access->kind == TP_ACCESS_LOAD || access->kind == TP_ACCESS_MODIFY;
    operation->prefetches =
        access->kind == TP_ACCESS_PREFETCH || access->kind == TP_ACCESS_PREFETCH_FOR_STORE;
    if (access->kind == TP_ACCESS_STORE || access->kind == TP_ACCESS_MODIFY)
        operation->store_slots = (uint8_t)(slots < MAX_STORE_SLOTS ? slots : MAX_STORE_SLOTS);
    return access->size;
}

static struct grouper_operation decode(const struct timing_table *table,
                                       const struct tp_block *block, const struct tp_entry *entry)
{
    struct grouper_operation operation = {.category = CATEGORY_NONE};
    if (entry->role == TP_ROLE_ANNULLED)
        return operation;
    const unsigned size = decode_access(block, entry, &operation);
    if (entry->role == TP_ROLE_TRAP) {
        operation.category =
            timing_table_category(table, operation.loads ? SPARC_OP_LDX : SPARC_OP_STX, size);
        operation.can_forward = operation.loads;
        return operation;
    }
    const struct sparc_insn insn = sparc_decode(entry->word);
    const enum sparc_group family = sparc_op_group(insn.op, size);
    operation.category = timing_table_category(table, insn.op, size);
    operation.loads_float = operation.loads && family == SPARC_GROUP_LOAD_FP;
    operation.can_forward = family == SPARC_GROUP_LOAD || family == SPARC_GROUP_LOAD_FP;
    operation.waits_for_stores =
        table->categories[operation.category].waits_for_stores && !is_free_barrier(&insn);
    operation.is_mark = entry->word == MARK_WORD;
    return operation;
}

bool decoded_code_update(struct decoded_code *decoded, const struct tp_code *code,
                         const struct timing_table *table, struct tp_error *error)
{
    decoded->code = code;
    RESERVE(decoded->first_operation, decoded->block_capacity, code->block_count);
    for (; decoded->block_count < code->block_count; decoded->block_count++) {
        const struct tp_block *block = code->blocks[decoded->block_count];
        decoded->first_operation[decoded->block_count] = decoded->operation_count;
        RESERVE(decoded->operations, decoded->operation_capacity,
                decoded->operation_count + block->entry_count);
        for (unsigned i = 0; i < block->entry_count; i++) {
            if (!is_sparc(&block->entries[i]))
                return refuse_foreign_code(error);
            decoded->operations[decoded->operation_count++] =
                decode(table, block, &block->entries[i]);
        }
    }
    branch_sites_update(&decoded->branches, code);
    return true;
}

void decoded_code_free(struct decoded_code *decoded)
{
    branch_sites_free(&decoded->branches);
    free(decoded->operations);
    free(decoded->first_operation);
    *decoded = (struct decoded_code){0};
}
