/* What the reader and writer derive from the blocks, beyond the public struct tp_code. */
#pragma once

#include "formats/tracepipe.h"

struct block_totals {
    uint64_t instructions, slots;
};

/* False if an id is not defined. `count` is at most TP_MAX_BATCH_BLOCKS. */
bool code_sum_blocks(const struct tp_code *code, const uint32_t *ids, uint32_t count,
                     struct block_totals *totals);

/*
 * A site is one recorded address of one instruction, in whichever blocks hold that instruction.
 * Sites are numbered from zero.
 */
uint32_t code_site_count(const struct tp_code *code);

/* code_list_sites may write this far past the last site. */
enum { SITE_LIST_SLACK = 8 };

/* Lists the site of each address that the blocks record. */
void code_list_sites(const struct tp_code *code, const uint32_t *ids, uint32_t count,
                     uint32_t *sites);
