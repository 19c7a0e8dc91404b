/*
 * Lays a block out as x86-64: its body, then its exits, and last the side exits to threaded code.
 */
#include "lib/guest/emu/x86/translation.h"

static void go_to_op(struct x86_code *code, const struct op *op)
{
    x86_move_wide_constant(code, RSI, (uintptr_t)op);
    x86_jump(code, X86_ALWAYS, LEAVE_CODE);
}

static void advance(struct x86_code *code, unsigned reg, size_t bytes)
{
    if (bytes)
        x86_arithmetic(code, X86_ADD, X86_64, x86_in(reg), x86_constant((int32_t)bytes));
}

/* Brings the core and the address cursor up to date, as the threaded code expects them. */
static void write_back_state(struct x86_code *code, struct pending_float last_float,
                             unsigned addresses)
{
    store_pending_float(code, last_float);
    advance(code, ADDRESSES, addresses * sizeof(uint64_t));
}

void side_exit_if(struct translation *translation, enum x86_condition condition)
{
    translation->side_exits[translation->side_exit_count++] = (struct side_exit){
        .jump = x86_jump_ahead(&translation->code, condition),
        .op = translation->op,
        .last_float = translation->known.last_float,
        .addresses_recorded = translation->known.addresses_recorded,
    };
}

/*
 * Returns NULL if the instruction has no effect, or is a branch fused with the compare before it.
 */
static const struct op *op_of(const struct decoded_insn *decoded)
{
    const struct block *block = decoded->block;
    const struct op *last = block->exits[block->exits[true].exists].op;
    for (const struct op *op = block->ops + 1; op < last; op++)
        if (op->decoded == decoded)
            return op;
    return NULL;
}

/*
 * Returns false if the instruction always takes a side exit, so that nothing after it is reached.
 */
static bool translate_insn(struct translation *translation, const struct decoded_insn *decoded)
{
    translation->op = op_of(decoded);
    if (!translation->op)
        return true;
    if (translation->op->handler != op_plain &&
        (translate_integer(translation, &decoded->insn) || translate_memory(translation, decoded) ||
         translate_float(translation, &decoded->insn) ||
         translate_call_or_window(translation, decoded)))
        return true;
    side_exit_if(translation, X86_ALWAYS);
    return false;
}

void translate_exit_link(struct x86_code *code, const struct emu_block_exit *exit)
{
    enum { BRANCH_BYTES = 6, NO_OPERATION = 0x90 };
    if (exit->block->native.records) {
        x86_move(code, X86_32, x86_at(IDS, 0), x86_constant((int32_t)exit->trace_ids[false]));
        advance(code, IDS, sizeof(uint32_t));
    }
    x86_arithmetic(code, X86_SUB, X86_64, x86_in(INSNS_LEFT), x86_constant(exit->instructions));
    const uint32_t fall_through = x86_here(code) + BRANCH_BYTES;
    const struct block *next = exit->linked_to;
    if (!exit->indirect) {
        x86_jump(code, X86_GREATER,
                 next && next->native.entry ? next->native.offset : fall_through);
    } else if (op_is_linked(exit)) {
        x86_jump(code, X86_LESS_OR_EQUAL, exit->native_fallback);
    } else {
        x86_byte(code, NO_OPERATION);
        x86_jump(code, X86_ALWAYS, exit->native_fallback);
    }
}

/* Falls through if the jump cache has no host code for the target. */
static void jump_by_cache(struct x86_code *code, const struct emu_block_exit *exit)
{
    enum { ENTRY_BITS = 5 };
    _Static_assert(sizeof(struct cached_jump) == 1 << ENTRY_BITS, "the index is a shift");
    x86_move(code, X86_64, x86_in(RAX), CORE_FIELD(jump_target));
    x86_move(code, X86_32, x86_in(RCX), x86_in(RAX));
    x86_arithmetic(code, X86_AND, X86_32, x86_in(RCX),
                   x86_constant((JUMP_CACHE_ENTRIES - 1) * INSTRUCTION_BYTES));
    x86_shift(code, X86_SHL, X86_32, RCX, ENTRY_BITS - 2);
    x86_arithmetic(code, X86_ADD, X86_64, x86_in(RCX), CORE_FIELD(jumps));
    x86_arithmetic(code, X86_CMP, X86_64, x86_in(RAX),
                   x86_at(RCX, offsetof(struct cached_jump, pc)));
    const uint32_t other_pc = x86_jump_ahead(code, X86_NOT_EQUAL);
    x86_arithmetic(code, X86_CMP, X86_32, x86_at(RCX, offsetof(struct cached_jump, native_mode)),
                   x86_constant((int32_t)exit->next_mode));
    const uint32_t other_mode = x86_jump_ahead(code, X86_NOT_EQUAL);
    x86_jump_through(code, x86_at(RCX, offsetof(struct cached_jump, native_entry)));
    x86_bind_jump(code, other_pc);
    x86_bind_jump(code, other_mode);
}

static void translate_exit(struct translation *translation, struct emu_block_exit *exit)
{
    struct x86_code *code = &translation->code;
    if (exit->slot_action == SLOT_RUNS && !translate_insn(translation, &exit->slot))
        return;
    write_back_state(code, translation->known.last_float, translation->known.addresses_recorded);
    exit->native_link = x86_here(code);
    translate_exit_link(code, exit);
    if (exit->indirect)
        jump_by_cache(code, exit);
    exit->native_fallback = x86_here(code);
    advance(code, INSNS_LEFT, exit->instructions);
    if (translation->block->native.records)
        x86_arithmetic(code, X86_SUB, X86_64, x86_in(IDS), x86_constant(sizeof(uint32_t)));
    go_to_op(code, exit->op);

    /* Emit the link again, now that the address of its fallback code is known. */
    struct x86_code link = *code;
    link.size = exit->native_link - code->origin;
    translate_exit_link(&link, exit);
}

static void translate_branch(struct translation *translation, const struct decoded_insn *decoded)
{
    struct block *block = translation->block;
    translation->op = op_of(decoded);
    if (translation->op && translation->op->handler == op_plain) {
        side_exit_if(translation, X86_ALWAYS);
        return;
    }
    const enum x86_condition taken = decoded->insn.op == SPARC_OP_BPR
                                         ? translate_register_test(translation, &decoded->insn)
                                         : translate_code_test(translation, &decoded->insn);
    const bool likely = block->exits[true].linked_to &&
                        (!block->exits[false].linked_to || decoded->insn.predict_taken);
    const uint32_t unlikely =
        x86_jump_ahead(&translation->code, likely ? x86_opposite(taken) : taken);
    const struct register_cache at_branch = translation->known;
    translate_exit(translation, &block->exits[likely]);
    x86_bind_jump(&translation->code, unlikely);
    translation->known = at_branch;
    translate_exit(translation, &block->exits[!likely]);
}

static void translate_paths(struct translation *translation)
{
    struct block *block = translation->block;
    const bool conditional = block->exits[false].exists && block->exits[true].exists;
    for (unsigned i = 0; i + conditional < block->insn_count; i++)
        if (!translate_insn(translation, &block->insns[i]))
            return;
    if (conditional)
        translate_branch(translation, &block->insns[block->insn_count - 1]);
    else
        translate_exit(translation, &block->exits[block->exits[true].exists]);
}

void translate_block(struct translation *translation)
{
    forget_everything(&translation->known);
    translation->side_exit_count = 0;
    translate_paths(translation);
    for (unsigned i = 0; i < translation->side_exit_count; i++) {
        const struct side_exit *side_exit = &translation->side_exits[i];
        x86_bind_jump(&translation->code, side_exit->jump);
        write_back_state(&translation->code, side_exit->last_float, side_exit->addresses_recorded);
        go_to_op(&translation->code, side_exit->op);
    }
}
