/* Works out each block's branch site from its instructions. */
#include "lib/model/branch/site.h"

#include "lib/base/alloc.h"
#include "lib/isa/sparc/decode.h"
#include "lib/isa/sparc/registers.h"

#include <stdlib.h>

/* Uses the instruction's prediction bit if it has one, and otherwise takes backward branches. */
static bool static_prediction(const struct tp_block *block, const struct tp_entry *branch)
{
    const struct sparc_insn insn = sparc_decode(branch->word);
    if (insn.op == SPARC_OP_BPCC || insn.op == SPARC_OP_BPR || insn.op == SPARC_OP_FBPFCC)
        return insn.predict_taken;
    return block->target != 0 && block->target <= branch->pc;
}

/* A SPARC tail call throws away its own return address in the delay slot. */
static bool is_tail_call(const struct tp_block *block)
{
    for (unsigned i = block->branch_entry + 1U; i < block->entry_count; i++) {
        const struct tp_entry *slot = &block->entries[i];
        if (slot->role != TP_ROLE_EXECUTED)
            continue;
        return slot->window_shift < 0 ||
               (slot->window_shift == 0 && slot->destination_count == 1 &&
                slot->registers[slot->source_count] == TP_SPARC_R0 + SPARC_O7);
    }
    return false;
}

static uint64_t return_address(const struct tp_block *block, const struct tp_entry *call)
{
    if (call->word == 0)
        return call->pc + call->length;
    return is_tail_call(block) ? 0 : call->pc + 2U * call->length;
}

void branch_describe(const struct tp_block *block, struct branch_site *site,
                     struct branch_link *link)
{
    const enum tp_branch_kind kind = block->branch;
    *link = (struct branch_link){.start = block->entries[0].pc, .kind = kind};
    if (kind == TP_BRANCH_NONE)
        return;
    const struct tp_entry *branch = &block->entries[block->branch_entry];
    if (kind == TP_BRANCH_CALL || kind == TP_BRANCH_INDIRECT_CALL)
        link->return_address = return_address(block, branch);
    *site = (struct branch_site){
        .index = (uint32_t)(branch->word ? branch->pc >> 2 : branch->pc),
        .conditional = kind == TP_BRANCH_CONDITIONAL,
        .taken = kind == TP_BRANCH_CONDITIONAL && block->taken,
        .hint = kind == TP_BRANCH_CONDITIONAL && static_prediction(block, branch),
        .needs_target = kind != TP_BRANCH_CONDITIONAL && kind != TP_BRANCH_JUMP,
    };
}

void branch_sites_update(struct branch_sites *sites, const struct tp_code *code)
{
    RESERVE(sites->sites, sites->site_capacity, code->block_count);
    RESERVE(sites->links, sites->link_capacity, code->block_count);
    for (; sites->count < code->block_count; sites->count++)
        branch_describe(code->blocks[sites->count], &sites->sites[sites->count],
                        &sites->links[sites->count]);
}

void branch_sites_free(struct branch_sites *sites)
{
    free(sites->sites);
    free(sites->links);
    *sites = (struct branch_sites){0};
}
