/* McFarling's gshare: two-bit counters indexed by the address xor the recent outcomes. */
#include "lib/base/alloc.h"
#include "lib/branch/direction.h"

#include <string.h>

enum { WEAKLY_TAKEN = 2 };

struct registers {
    uint32_t history, history_mask, index_mask;
};

struct gshare {
    struct direction direction;
    struct registers registers;
    uint8_t counters[]; /* one spare at the end, for blocks with no conditional branch */
};

static struct direction *create(struct direction_size size)
{
    struct gshare *gshare = alloc_zeroed(1, sizeof *gshare + size.entries + 1);
    gshare->registers.history_mask = (uint32_t)((UINT64_C(1) << size.history_bits) - 1);
    gshare->registers.index_mask = size.entries - 1;
    memset(gshare->counters, WEAKLY_TAKEN, size.entries);
    return &gshare->direction;
}

/* Takes any block, and has no branch of its own for the host to mispredict. */
static inline bool advance(struct registers *registers, uint8_t *counters, struct branch_site site)
{
    static const uint8_t after[2][4] = {{0, 0, 1, 2}, {1, 2, 3, 3}};
    const uint32_t conditional = site.conditional, taken = site.taken;
    const uint32_t shared = site.index ^ (registers->history & registers->history_mask);
    const uint32_t spare = registers->index_mask + 1;
    const uint32_t index = spare ^ ((spare ^ (shared & registers->index_mask)) & -conditional);
    const uint8_t counter = counters[index];
    counters[index] = after[taken][counter];
    registers->history = registers->history << conditional | (taken & conditional);
    return ((uint32_t)(counter >> 1) ^ taken) & conditional;
}

static bool step(struct direction *direction, struct branch_site site)
{
    struct gshare *gshare = (struct gshare *)direction;
    return advance(&gshare->registers, gshare->counters, site);
}

/* The default predictor earns a loop of its own, which keeps the history in a register. */
static size_t run(struct direction *direction, const struct branch_run *blocks, uint32_t *others)
{
    struct gshare *gshare = (struct gshare *)direction;
    const struct branch_run local = *blocks;
    struct registers registers = gshare->registers;
    size_t other_count = 0;
    for (uint32_t position = 0; position < local.count; position++) {
        const struct branch_site site = local.sites[local.blocks[position]];
        local.wrong[position] = advance(&registers, gshare->counters, site);
        others[other_count] = position;
        other_count += site.needs_target;
    }
    gshare->registers = registers;
    return other_count;
}

const struct direction_kind direction_gshare = {create, step, run};
