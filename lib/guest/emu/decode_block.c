/* Fetches and decodes instructions until a block must end, and then builds the block's exits. */
#include "lib/guest/emu/decode_block.h"

#include "lib/base/alloc.h"
#include "lib/guest/emu/address_analysis.h"
#include "lib/guest/emu/soft_tlb.h"
#include "lib/guest/emu/sync_flags.h"
#include "lib/isa/sparc/describe.h"

#include <endian.h>
#include <string.h>

struct block_builder {
    struct space *space;
    struct block *block;
    uint64_t breakpoint;
    uint32_t mode; /* after the instructions decoded so far */
    bool has_window_shift;
    struct address_analysis analysis;
};

struct fetched_insn {
    struct sparc_insn insn;
    struct sparc_facts facts;
    uint64_t pc;
};

bool insn_needs_dispatcher(const struct sparc_insn *insn)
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

static enum memory_fault fetch(const struct block_builder *builder, uint64_t pc,
                               struct fetched_insn *fetched)
{
    enum memory_fault fault;
    const uint8_t *bytes = space_locate(builder->space, pc, INSTRUCTION_BYTES, MAY_EXECUTE, &fault);
    uint32_t word = 0;
    if (bytes)
        memcpy(&word, bytes, sizeof word);
    fetched->pc = pc;
    fetched->insn = sparc_decode(be32toh(word));
    fetched->facts = sparc_describe(&fetched->insn, builder->mode & MODE_ASI);
    return fault;
}

/*
 * Whether `next` can join the block. A block holds at most one instruction that can cause a window
 * trap. A flushw must come first, because its spills are recorded before the whole block.
 */
static bool may_follow(const struct block_builder *builder, const struct fetched_insn *next)
{
    const struct block *block = builder->block;
    return block->insn_count < block->key.most_instructions && next->pc != builder->breakpoint &&
           next->pc == block->key.pc + (uint64_t)block->insn_count * INSTRUCTION_BYTES &&
           !(next->facts.window_shift && builder->has_window_shift) &&
           next->insn.op != SPARC_OP_FLUSHW;
}

static bool ends_block(const struct fetched_insn *fetched)
{
    return insn_needs_dispatcher(&fetched->insn) || fetched->insn.op == SPARC_OP_FLUSH ||
           fetched->insn.op == SPARC_OP_ILLEGAL || fetched->insn.op == SPARC_OP_ILLTRAP ||
           fetched->facts.insn_class == TP_CLASS_ATOMIC;
}

static struct decoded_insn make_insn(struct block_builder *builder,
                                     const struct fetched_insn *fetched)
{
    const struct sparc_facts *facts = &fetched->facts;
    const uint32_t mode = builder->mode | (uint32_t)facts->fprs << MODE_FPRS_SHIFT;
    struct decoded_insn decoded = {
        .insn = fetched->insn,
        .pc = fetched->pc,
        .block = builder->block,
        .index = builder->block->insn_count,
        .access_size = facts->access_size,
        .access_kind = (uint8_t)facts->access_kind,
        .accesses_memory = facts->access_size != 0,
        .uses_flag =
            facts->access_size != 0 && flags_has_user(space_flags(builder->space), fetched->pc),
        .sets_fprs = mode != builder->mode,
        .uses_ccr = memchr(facts->registers, TP_SPARC_CCR,
                           (size_t)facts->source_count + facts->destination_count) != NULL,
    };
    address_analysis_add(&builder->analysis, &decoded, facts, mode & MODE_32_BIT);
    builder->mode = mode;
    builder->has_window_shift |= facts->window_shift != 0;
    return decoded;
}

static struct emu_block_exit *add_exit(struct block *block, bool taken, uint64_t destination,
                                       uint32_t mode)
{
    block->exits[taken] = (struct emu_block_exit){
        .block = block,
        .exists = true,
        .taken = taken,
        .destination = destination & mode_address_mask(mode),
        .next_mode = mode,
        .instructions = block->insn_count,
        .trace_ids = {TP_NONE, TP_NONE},
    };
    return &block->exits[taken];
}

static bool is_branch(const struct sparc_insn *insn)
{
    return insn->op != SPARC_OP_CALL && insn->op != SPARC_OP_JMPL && insn->op != SPARC_OP_RETURN;
}

static void add_transfer_exits(struct block_builder *builder, const struct fetched_insn *transfer)
{
    struct block *block = builder->block;
    const struct sparc_insn *insn = &transfer->insn;
    const bool conditional = transfer->facts.branch == TP_BRANCH_CONDITIONAL;
    const bool never = transfer->facts.branch == TP_BRANCH_NONE;
    const uint32_t mode_before_slot = builder->mode;

    struct fetched_insn next;
    const bool fits = fetch(builder, block_following_pc(block), &next) == FAULT_NONE &&
                      may_follow(builder, &next) && !next.facts.has_delay_slot &&
                      next.insn.op != SPARC_OP_TCC;
    const struct decoded_insn slot = make_insn(builder, &next);
    if (next.pc == block->end)
        block->end += INSTRUCTION_BYTES;

    for (int taken = !conditional && !never; taken <= !never; taken++) {
        const bool annulled = is_branch(insn) && insn->annul && !(conditional && taken);
        const uint64_t destination = taken ? transfer->pc + (uint64_t)(int64_t)insn->displacement
                                           : next.pc + INSTRUCTION_BYTES;
        const bool runs = fits && !annulled;
        struct emu_block_exit *exit =
            add_exit(block, taken, destination, runs ? builder->mode : mode_before_slot);
        exit->indirect = insn->op == SPARC_OP_JMPL || insn->op == SPARC_OP_RETURN;
        exit->slot_action = annulled ? SLOT_ANNULLED : runs ? SLOT_RUNS : SLOT_DEFERRED;
        exit->slot = slot;
        exit->slot.after_taken = taken;
        exit->instructions = (uint8_t)(block->insn_count + runs);
    }
}

struct block *decode_block(struct space *space, const struct block_key *key, uint64_t breakpoint,
                           enum memory_fault *fault)
{
    struct block_builder builder = {.space = space, .breakpoint = breakpoint, .mode = key->mode};
    struct fetched_insn next;
    *fault = fetch(&builder, key->pc, &next);
    if (*fault != FAULT_NONE)
        return NULL;
    address_analysis_start(&builder.analysis);
    struct block *block = builder.block = alloc_zeroed(1, sizeof *block);
    block->key = *key;
    block->module = space_module_at(space, key->pc);

    struct decoded_insn insns[MAX_BLOCK_INSTRUCTIONS];
    do {
        insns[block->insn_count] = make_insn(&builder, &next);
        block->insn_count++;
        block->end = next.pc + INSTRUCTION_BYTES;
        block->ends_in_transfer = next.facts.has_delay_slot;
    } while (!block->ends_in_transfer && !ends_block(&next) &&
             fetch(&builder, block_following_pc(block), &next) == FAULT_NONE &&
             may_follow(&builder, &next) &&
             /* Leave a transfer to the next block if its slot would not fit in this one. */
             !(next.facts.has_delay_slot && block->insn_count + 1 == MAX_BLOCK_INSTRUCTIONS));

    block->insns = alloc_copy(insns, block->insn_count, sizeof *insns);
    block->bytes = sizeof *block + block->insn_count * sizeof *insns;
    if (block->ends_in_transfer)
        add_transfer_exits(&builder, &next);
    else
        add_exit(block, false, block_following_pc(block), builder.mode);
    return block;
}
