/*
 * Recognises a spin loop by data-flow analysis: the loop stores nothing, and its load addresses and
 * branch conditions do not change while memory stays the same.
 */
#include "lib/guest/linux/spin_loops.h"

#include "lib/guest/emu/block.h"
#include "lib/isa/sparc/describe.h"

#include <endian.h>

enum { LONGEST_LOOP = 24, REGISTER_NUMBERS = UINT8_MAX + 1 };

struct loop_insn {
    uint64_t pc;
    struct sparc_insn insn;
    struct sparc_facts facts;
};

/* Code that falls through to a branch back, and that branch's delay slot. */
struct spin_loop {
    struct loop_insn body[LONGEST_LOOP];
    unsigned first, end; /* those before `first` only lead to it */
};

static bool fetch(struct space *space, uint64_t pc, struct loop_insn *instruction)
{
    uint32_t word;
    if (space_read(space, pc, &word, sizeof word) != FAULT_NONE)
        return false;
    instruction->pc = pc;
    instruction->insn = sparc_decode(be32toh(word));
    instruction->facts = sparc_describe(&instruction->insn, 0);
    return true;
}

static bool is_load(const struct loop_insn *instruction)
{
    return instruction->facts.access_size != 0 && instruction->facts.access_kind == TP_ACCESS_LOAD;
}

static bool only_reads(const struct loop_insn *instruction)
{
    const struct sparc_facts *facts = &instruction->facts;
    return !facts->has_delay_slot && facts->window_shift == 0 &&
           instruction->insn.op != SPARC_OP_TCC &&
           (facts->access_size == 0 || is_load(instruction));
}

static bool is_direct_branch(const struct loop_insn *instruction)
{
    const enum tp_branch_kind kind = instruction->facts.branch;
    return kind == TP_BRANCH_CONDITIONAL || kind == TP_BRANCH_JUMP;
}

static bool read_loop(struct space *space, uint64_t pc, struct spin_loop *loop)
{
    for (unsigned i = 0; i + 1 < LONGEST_LOOP; i++, pc += INSTRUCTION_BYTES) {
        struct loop_insn *at = &loop->body[i];
        if (!fetch(space, pc, at) || !(only_reads(at) || is_direct_branch(at)))
            return false;
        const int64_t target = (int64_t)i + at->insn.displacement / INSTRUCTION_BYTES;
        const bool jumps = at->facts.branch == TP_BRANCH_JUMP;
        if (is_direct_branch(at) && target >= 0 && target <= i) {
            const bool annuls = jumps && at->insn.annul;
            loop->first = (unsigned)target;
            loop->end = annuls ? i + 1 : i + 2;
            return annuls || (fetch(space, pc + INSTRUCTION_BYTES, at + 1) && only_reads(at + 1));
        }
        if (jumps)
            return false;
    }
    return false;
}

/*
 * Returns whether an instruction reads a register that varies between iterations, and marks its
 * results to match.
 */
static bool propagate(const struct sparc_facts *facts, bool varies[REGISTER_NUMBERS])
{
    bool any = false;
    for (unsigned i = 0; i < facts->source_count; i++)
        any |= varies[facts->registers[i]];
    for (unsigned i = 0; i < facts->destination_count; i++)
        varies[facts->registers[facts->source_count + i]] = any;
    return any;
}

/* Whether the loop's addresses and branches become invariant. It may still count its iterations. */
static bool waits(const struct spin_loop *loop)
{
    const struct loop_insn *first = loop->body + loop->first, *end = loop->body + loop->end;
    bool varies[REGISTER_NUMBERS] = {false};
    for (const struct loop_insn *at = first; at < end; at++)
        for (unsigned i = 0; i < at->facts.destination_count; i++)
            varies[at->facts.registers[at->facts.source_count + i]] = true;
    for (unsigned round = loop->first; round < loop->end; round++) {
        bool settled = true;
        for (const struct loop_insn *at = first; at < end; at++)
            if (propagate(&at->facts, varies) && (is_load(at) || at->facts.has_delay_slot))
                settled = false;
        if (settled)
            return true;
    }
    return false;
}

static bool have_same_address(const struct sparc_insn *a, const struct sparc_insn *b)
{
    return a->op == b->op && a->rs1 == b->rs1 && a->rs2 == b->rs2 && a->immediate == b->immediate;
}

/* A compiler often copies the first test out of the loop, into the block before. */
static void mark_copies(struct space *space, const struct tp_block *block,
                        const struct sparc_insn *load)
{
    for (unsigned i = 0; i < block->access_count; i++) {
        const struct tp_entry *entry = &block->entries[block->accesses[i].entry];
        const struct sparc_insn insn = sparc_decode(entry->word);
        if (entry->role == TP_ROLE_EXECUTED && have_same_address(&insn, load))
            space_add_flag_user(space, entry->pc);
    }
}

static void examine(struct space *space, const struct tp_block *block, uint64_t pc)
{
    struct spin_loop loop;
    if (!read_loop(space, pc, &loop) || !waits(&loop))
        return;
    for (const struct loop_insn *at = loop.body + loop.first; at < loop.body + loop.end; at++) {
        if (is_load(at)) {
            space_add_flag_user(space, at->pc);
            mark_copies(space, block, &at->insn);
        }
    }
}

void spin_loops_find(struct space *space, const struct tp_block *block)
{
    if (block->branch == TP_BRANCH_CONDITIONAL || block->branch == TP_BRANCH_JUMP)
        examine(space, block, block->target);
    if (block->branch == TP_BRANCH_CONDITIONAL)
        examine(space, block, block->entries[block->branch_entry].pc + 2 * INSTRUCTION_BYTES);
}
