/* Threaded-code handlers for branches, calls, register windows and the exits of a block. */
#include "lib/guest/emu/native.h"
#include "lib/guest/emu/op.h"
#include "lib/guest/emu/windows.h"
#include "lib/isa/sparc/ieee.h"

static inline void suspend(struct emu_core *core, uint64_t *addresses, int64_t insns_left,
                           uint32_t *ids)
{
    core->cursor->addresses = addresses;
    core->cursor->ids = ids;
    core->insns_left = insns_left;
}

void op_plain(OP_PARAMETERS)
{
    suspend(core, addresses, insns_left, ids);
    const enum step_result result = core_step(core, op->decoded);
    if (result == STEP_FAULTED)
        return;
    addresses = core->cursor->addresses;
    ids = core->cursor->ids;
    insns_left = core->insns_left;
    OP_CONTINUE(op + (result == STEP_TAKEN ? op->taken_offset : 1));
}

void op_count_run(OP_PARAMETERS)
{
    struct block *block = op->block;
    if (--block->runs_until_hot == 0) {
        native_translate(core->native, block, recorder_is_on(core->recorder));
        block_cache_note_translated(space_blocks(core->space), block);
    }
    OP_CONTINUE(block->native.entry ? op : op + 1);
}

/*
 * Each direction has its own jump, so that the host's branch predictor learns the guest's branch.
 */
static inline void branch(OP_PARAMETERS, bool taken)
{
    if (taken)
        OP_CONTINUE(op + op->taken_offset);
    else
        OP_CONTINUE(op + 1);
}

static void op_branch_on_ccr(OP_PARAMETERS)
{
    branch(core, op, addresses, insns_left, ids, op_ccr_holds(core, op));
}

static void op_branch_on_fcc(OP_PARAMETERS)
{
    branch(core, op, addresses, insns_left, ids, op_fcc_holds(core, op));
}

static void op_branch_on_register(OP_PARAMETERS)
{
    branch(core, op, addresses, insns_left, ids, op_register_holds(core, op));
}

static void op_compare_and_branch(OP_PARAMETERS)
{
    const uint64_t a = core->cc.a = op_first(core, op);
    const uint64_t b = core->cc.b = op_second(core, op);
    core->cc.kind = CC_SUBTRACTED;
    branch(core, op, addresses, insns_left, ids,
           op->condition >> flags_of_difference(a << op->shift, b << op->shift) & 1);
}

static void op_call(OP_PARAMETERS)
{
    core->cpu.registers.r[SPARC_O7] = op->immediate;
    OP_CONTINUE(op + 1);
}

static void op_jmpl(OP_PARAMETERS)
{
    const uint64_t target = (op_first(core, op) + op_second(core, op)) & core->address_mask;
    if (target % INSTRUCTION_BYTES) {
        OP_FALL_BACK();
        return;
    }
    core->cpu.registers.r[op->rd] = op->decoded->pc;
    core->jump_target = target;
    OP_CONTINUE(op + 1);
}

static void op_return(OP_PARAMETERS)
{
    const uint64_t target = (op_first(core, op) + op_second(core, op)) & core->address_mask;
    if (target % INSTRUCTION_BYTES || core->cpu.callers.depth == 0) {
        OP_FALL_BACK();
        return;
    }
    window_pop(&core->cpu);
    core->jump_target = target;
    OP_CONTINUE(op + 1);
}

static void op_save(OP_PARAMETERS)
{
    if (core->cpu.callers.depth == MAX_WINDOW_DEPTH) {
        OP_FALL_BACK();
        return;
    }
    const uint64_t sum = op_first(core, op) + op_second(core, op);
    window_push(&core->cpu);
    core->cpu.registers.r[op->rd] = sum;
    OP_CONTINUE(op + 1);
}

static void op_restore(OP_PARAMETERS)
{
    if (core->cpu.callers.depth == 0) {
        OP_FALL_BACK();
        return;
    }
    const uint64_t sum = op_first(core, op) + op_second(core, op);
    window_pop(&core->cpu);
    core->cpu.registers.r[op->rd] = sum;
    OP_CONTINUE(op + 1);
}

/* The dispatcher supplies the block's id. */
static void op_exit_to_dispatcher(OP_PARAMETERS)
{
    suspend(core, addresses, insns_left - op->instructions, ids);
    core->exit = op->exit;
}

static void op_exit_direct(OP_PARAMETERS)
{
    if (__builtin_expect(insns_left <= op->instructions, false)) {
        op_exit_to_dispatcher(core, op, addresses, insns_left, ids);
        return;
    }
    *ids++ = op->trace_id;
    insns_left -= op->instructions;
    OP_CONTINUE(op->next_block);
}

static void op_exit_indirect(OP_PARAMETERS)
{
    const struct cached_jump *jump = &core->jumps[jump_cache_index(core->jump_target)];
    if (insns_left <= op->instructions || jump->pc != core->jump_target ||
        jump->mode != op->immediate) {
        op_exit_to_dispatcher(core, op, addresses, insns_left, ids);
        return;
    }
    *ids++ = op->trace_id;
    insns_left -= op->instructions;
    OP_CONTINUE(jump->ops);
}

void op_link(struct emu_block_exit *exit, const struct block *next)
{
    struct op *op = exit->op;
    op->trace_id = exit->trace_ids[false];
    op->handler = exit->indirect ? op_exit_indirect : op_exit_direct;
    if (exit->indirect)
        op->immediate = exit->next_mode;
    else
        op->next_block = next->ops;
    native_update_exit(exit);
}

void op_unlink(struct emu_block_exit *exit)
{
    exit->op->handler = op_exit_to_dispatcher;
    native_update_exit(exit);
}

bool op_is_linked(const struct emu_block_exit *exit)
{
    return exit->op->handler != op_exit_to_dispatcher;
}

bool op_set_code_test(struct op *op, const struct sparc_insn *insn)
{
    const bool of_fcc = insn->cc < SPARC_CC_ICC;
    op->condition =
        of_fcc ? sparc_fcc_mask(insn->condition) : sparc_condition_mask(insn->condition);
    op->shift = (uint8_t)(of_fcc ? sparc_fcc_shift(insn->cc) : insn->cc == SPARC_CC_ICC ? 32 : 0);
    return of_fcc;
}

void op_set_register_test(struct op *op, const struct sparc_insn *insn)
{
    static const uint64_t positive_zero_negative[] = {1, 0, UINT64_MAX};
    op->condition = 0;
    for (unsigned i = 0; i < 3; i++)
        if (sparc_register_holds(insn->condition, positive_zero_negative[i]))
            op->condition |= (uint16_t)(1U << i);
}

bool op_fuse_compare(struct op *compare, const struct op *branch)
{
    if (branch->handler != op_branch_on_ccr || compare->handler == op_count_run ||
        compare->handler == op_plain || compare->decoded->insn.op != SPARC_OP_SUBCC ||
        compare->rd != SPARC_DISCARD)
        return false;
    compare->handler = op_compare_and_branch;
    compare->condition = branch->condition;
    compare->shift = branch->shift;
    return true;
}

bool op_choose_control(struct op *op, const struct sparc_insn *insn)
{
    switch (insn->op) {
    case SPARC_OP_BPCC:
    case SPARC_OP_BICC:
    case SPARC_OP_FBPFCC:
    case SPARC_OP_FBFCC:
        op->handler = op_set_code_test(op, insn) ? op_branch_on_fcc : op_branch_on_ccr;
        return true;
    case SPARC_OP_BPR:
        op_set_register_test(op, insn);
        op->handler = op_branch_on_register;
        return true;
    case SPARC_OP_CALL:
        op->immediate = op->decoded->pc;
        op->handler = op_call;
        return true;
    case SPARC_OP_JMPL:
        op->handler = op_jmpl;
        return true;
    case SPARC_OP_RETURN:
        op->handler = op_return;
        return true;
    case SPARC_OP_SAVE:
        op->handler = op_save;
        return true;
    case SPARC_OP_RESTORE:
        op->handler = op_restore;
        return true;
    default:
        return false;
    }
}
