#include "lib/guest/emu/form_block.h"

#include "lib/base/alloc.h"
#include "lib/guest/emu/address_algebra.h"
#include "lib/guest/emu/flags.h"
#include "lib/guest/emu/lookup.h"
#include "lib/isa/sparc/describe.h"

#include <endian.h>
#include <string.h>

struct former {
    struct space *space;
    struct block *block;
    uint64_t breakpoint;
    uint32_t mode; /* after the steps so far */
    bool has_window_shift;
    struct address_algebra algebra;
};

struct fetched {
    struct sparc_insn insn;
    struct sparc_facts facts;
    uint64_t pc;
};

bool insn_needs_attention(const struct sparc_insn *insn)
{
    switch (insn->op) {
    case SPARC_OP_WRASI:
    case SPARC_OP_WRFPRS:
    case SPARC_OP_WRGSR:
    case SPARC_OP_SIAM:
    case SPARC_OP_LDFSR:
    case SPARC_OP_LDXFSR:
    case SPARC_OP_TCC:
        return true;
    default:
        return false;
    }
}

static enum memory_fault fetch(const struct former *former, uint64_t pc, struct fetched *fetched)
{
    enum memory_fault fault;
    const uint8_t *bytes = space_locate(former->space, pc, INSTRUCTION_BYTES, MAY_EXECUTE, &fault);
    uint32_t word = 0;
    if (bytes)
        memcpy(&word, bytes, sizeof word);
    fetched->pc = pc;
    fetched->insn = sparc_decode(be32toh(word));
    fetched->facts = sparc_describe(&fetched->insn, former->mode & MODE_ASI);
    return fault;
}

/* A block has at most one window trap, and the spills of flushw go before the whole block. */
static bool may_follow(const struct former *former, const struct fetched *next)
{
    const struct block *block = former->block;
    return block->step_count < block->key.most_instructions && next->pc != former->breakpoint &&
           next->pc == block->key.pc + (uint64_t)block->step_count * INSTRUCTION_BYTES &&
           !(next->facts.window_shift && former->has_window_shift) &&
           next->insn.op != SPARC_OP_FLUSHW;
}

static bool ends_block(const struct fetched *fetched)
{
    return insn_needs_attention(&fetched->insn) || fetched->insn.op == SPARC_OP_FLUSH ||
           fetched->insn.op == SPARC_OP_ILLEGAL || fetched->insn.op == SPARC_OP_ILLTRAP ||
           fetched->facts.insn_class == TP_CLASS_ATOMIC;
}

static struct step make_step(struct former *former, const struct fetched *fetched)
{
    const struct sparc_facts *facts = &fetched->facts;
    const uint32_t mode = former->mode | (uint32_t)facts->fprs << MODE_FPRS_SHIFT;
    struct step step = {
        .insn = fetched->insn,
        .pc = fetched->pc,
        .block = former->block,
        .index = former->block->step_count,
        .access_size = facts->access_size,
        .access_kind = (uint8_t)facts->access_kind,
        .accesses_memory = facts->access_size != 0,
        .uses_flag =
            facts->access_size != 0 && flags_has_user(space_flags(former->space), fetched->pc),
        .sets_fprs = mode != former->mode,
        .uses_ccr = memchr(facts->registers, TP_SPARC_CCR,
                           (size_t)facts->source_count + facts->destination_count) != NULL,
    };
    address_algebra_step(&former->algebra, &step, facts, mode & MODE_32_BIT);
    former->mode = mode;
    former->has_window_shift |= facts->window_shift != 0;
    return step;
}

static struct block_exit *add_exit(struct block *block, bool taken, uint64_t destination,
                                   uint32_t mode)
{
    block->exits[taken] = (struct block_exit){
        .block = block,
        .exists = true,
        .taken = taken,
        .destination = destination & mode_address_mask(mode),
        .next_mode = mode,
        .instructions = block->step_count,
        .trace_ids = {TP_NONE, TP_NONE},
    };
    return &block->exits[taken];
}

static bool is_branch(const struct sparc_insn *insn)
{
    return insn->op != SPARC_OP_CALL && insn->op != SPARC_OP_JMPL && insn->op != SPARC_OP_RETURN;
}

static void add_transfer_exits(struct former *former, const struct fetched *transfer)
{
    struct block *block = former->block;
    const struct sparc_insn *insn = &transfer->insn;
    const bool conditional = transfer->facts.branch == TP_BRANCH_CONDITIONAL;
    const bool never = transfer->facts.branch == TP_BRANCH_NONE;
    const uint32_t mode_before_slot = former->mode;

    struct fetched next;
    const bool fits = fetch(former, block_following_pc(block), &next) == FAULT_NONE &&
                      may_follow(former, &next) && !next.facts.has_delay_slot &&
                      next.insn.op != SPARC_OP_TCC;
    const struct step slot = make_step(former, &next);
    if (next.pc == block->end)
        block->end += INSTRUCTION_BYTES;

    for (int taken = !conditional && !never; taken <= !never; taken++) {
        const bool annulled = is_branch(insn) && insn->annul && !(conditional && taken);
        const uint64_t destination = taken ? transfer->pc + (uint64_t)(int64_t)insn->displacement
                                           : next.pc + INSTRUCTION_BYTES;
        const bool runs = fits && !annulled;
        struct block_exit *exit =
            add_exit(block, taken, destination, runs ? former->mode : mode_before_slot);
        exit->indirect = insn->op == SPARC_OP_JMPL || insn->op == SPARC_OP_RETURN;
        exit->fate = annulled ? SLOT_ANNULLED : runs ? SLOT_RUNS : SLOT_DEFERRED;
        exit->slot = slot;
        exit->slot.after_taken = taken;
        exit->instructions = (uint8_t)(block->step_count + runs);
    }
}

struct block *form_block(struct space *space, const struct block_key *key, uint64_t breakpoint,
                         enum memory_fault *fault)
{
    struct former former = {.space = space, .breakpoint = breakpoint, .mode = key->mode};
    struct fetched next;
    *fault = fetch(&former, key->pc, &next);
    if (*fault != FAULT_NONE)
        return NULL;
    address_algebra_start(&former.algebra);
    struct block *block = former.block = alloc_zeroed(1, sizeof *block);
    block->key = *key;
    block->module = space_module_at(space, key->pc);

    struct step steps[MAX_BLOCK_INSTRUCTIONS];
    do {
        steps[block->step_count] = make_step(&former, &next);
        block->step_count++;
        block->end = next.pc + INSTRUCTION_BYTES;
        block->ends_in_transfer = next.facts.has_delay_slot;
    } while (!block->ends_in_transfer && !ends_block(&next) &&
             fetch(&former, block_following_pc(block), &next) == FAULT_NONE &&
             may_follow(&former, &next) &&
             /* Leave a transfer to the next block if its slot would not fit in this one. */
             !(next.facts.has_delay_slot && block->step_count + 1 == MAX_BLOCK_INSTRUCTIONS));

    block->steps = alloc_copy(steps, block->step_count, sizeof *steps);
    block->bytes = sizeof *block + block->step_count * sizeof *steps;
    if (block->ends_in_transfer)
        add_transfer_exits(&former, &next);
    else
        add_exit(block, false, block_following_pc(block), former.mode);
    return block;
}
