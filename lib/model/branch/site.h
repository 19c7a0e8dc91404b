/*
 * A site is the branch of one block, as a predictor sees it. Sites are kept in a dense array, so
 * that predicting a run of blocks touches little memory. A block includes its branch's outcome.
 */
#pragma once

#include "formats/tracepipe.h"

struct branch_site {
    uint32_t index; /* the branch's address, without the low bits that are always zero */
    bool conditional;
    bool taken;        /* false unless it is conditional */
    bool hint;         /* the static prediction */
    bool needs_target; /* it uses the return stack or the target buffer */
};

/* The rest of a block's facts, which only calls, returns and indirect jumps need. */
struct branch_link {
    uint64_t start;          /* the block's first pc */
    uint64_t return_address; /* what a call pushes; zero if the block pushes nothing */
    enum tp_branch_kind kind;
};

/* Both arrays are indexed by block id. A zeroed struct holds no sites. */
struct branch_sites {
    struct branch_site *sites;
    struct branch_link *links;
    size_t count, site_capacity, link_capacity;
};

/* Fills in the site and the link of one block. `site` must start zeroed. */
void branch_describe(const struct tp_block *block, struct branch_site *site,
                     struct branch_link *link);

/* Adds the blocks that `code` has gained. */
void branch_sites_update(struct branch_sites *sites, const struct tp_code *code);
void branch_sites_free(struct branch_sites *sites);

/* Blocks that one thread executed one after another. */
struct branch_run {
    const struct branch_site *sites;
    const struct branch_link *links;
    const uint32_t *blocks;
    uint32_t count;
    uint64_t next_pc; /* after the last block; zero if unknown */
    uint32_t *wrong;  /* the result: 1 for each block that was mispredicted, otherwise 0 */
};

/* Whether the block ends in a branch that can be mispredicted, unlike a direct jump or call. */
static inline bool has_predicted_branch(const struct tp_block *block)
{
    return block->branch != TP_BRANCH_NONE && block->branch != TP_BRANCH_JUMP &&
           block->branch != TP_BRANCH_CALL;
}
