/*
 * Lays a block out as threaded code: first its body, and then each exit, preceded by its own copy
 * of the delay slot.
 */
#include "lib/base/alloc.h"
#include "lib/guest/emu/op.h"

enum { MAX_OPS = MAX_BLOCK_INSTRUCTIONS + 5 };

struct op_buffer {
    struct op ops[MAX_OPS];
    size_t count;
};

static bool has_no_effect(const struct sparc_insn *insn)
{
    const bool on_codes = insn->op == SPARC_OP_BPCC || insn->op == SPARC_OP_BICC ||
                          insn->op == SPARC_OP_FBPFCC || insn->op == SPARC_OP_FBFCC;
    if (on_codes)
        return insn->condition == SPARC_ALWAYS || insn->condition == SPARC_NEVER;
    return (insn->op == SPARC_OP_SETHI && insn->rd == SPARC_G0) || insn->op == SPARC_OP_MEMBAR ||
           insn->op == SPARC_OP_STBAR;
}

static void add_insn(struct op_buffer *row, const struct decoded_insn *decoded)
{
    const struct sparc_insn *insn = &decoded->insn;
    /*
     * Only the plain path updates %fprs and learns flags, so it runs the instructions that do
     * either.
     */
    const bool plain =
        decoded->block->key.mode & MODE_PLAIN || decoded->sets_fprs || decoded->uses_flag;
    if (!plain && has_no_effect(insn))
        return;
    struct op op = {
        .decoded = decoded,
        .immediate = (uint64_t)insn->immediate,
        .rd = insn->rd == SPARC_G0 ? SPARC_DISCARD : insn->rd,
        .rs1 = insn->rs1,
        .rs2 = insn->rs2,
    };
    if (plain || !(op_choose_integer(&op, insn) || op_choose_memory(&op, insn) ||
                   op_choose_float(&op, insn) || op_choose_control(&op, insn)))
        op.handler = op_plain;
    if (!row->count || !op_fuse_compare(&row->ops[row->count - 1], &op))
        row->ops[row->count++] = op;
}

void op_lay_out_block(struct block *block)
{
    struct op_buffer row;
    row.count = 0;
    if (block->runs_until_hot)
        row.ops[row.count++] = (struct op){.handler = op_count_run, .block = block};
    for (unsigned i = 0; i < block->insn_count; i++)
        add_insn(&row, &block->insns[i]);

    const size_t body_end = row.count;
    size_t exit_at[2] = {0};
    for (unsigned taken = 0; taken < 2; taken++) {
        struct emu_block_exit *exit = &block->exits[taken];
        if (!exit->exists)
            continue;
        if (taken && block->exits[false].exists)
            row.ops[body_end - 1].taken_offset = (uint8_t)(row.count - body_end + 1);
        if (exit->slot_action == SLOT_RUNS)
            add_insn(&row, &exit->slot);
        exit_at[taken] = row.count;
        row.ops[row.count++] = (struct op){.exit = exit, .instructions = exit->instructions};
    }

    block->ops = alloc_copy(row.ops, row.count, sizeof(struct op));
    block->bytes += row.count * sizeof(struct op);
    for (unsigned taken = 0; taken < 2; taken++) {
        if (block->exits[taken].exists) {
            block->exits[taken].op = &block->ops[exit_at[taken]];
            op_unlink(&block->exits[taken]);
        }
    }
}
