/* McFarling's gshare: two-bit counters indexed by the branch's address xor the global history. */
#include "lib/base/alloc.h"
#include "lib/model/branch/direction.h"

#include <string.h>

enum { WEAKLY_TAKEN = 2 };

struct gshare_registers {
    uint32_t history, history_mask, index_mask;
};

struct gshare {
    struct direction direction;
    struct gshare_registers registers;
    uint8_t counters[];
};

static struct direction *create(struct direction_size size)
{
    struct gshare *gshare = alloc_zeroed(1, sizeof *gshare + size.entries);
    gshare->registers.history_mask = (uint32_t)((UINT64_C(1) << size.history_bits) - 1);
    gshare->registers.index_mask = size.entries - 1;
    memset(gshare->counters, WEAKLY_TAKEN, size.entries);
    return &gshare->direction;
}

/*
 * Predicts and trains, and returns 1 for a misprediction. It accepts blocks with no conditional
 * branch too, and uses tables, so that the host has no branch of its own to mispredict.
 */
static inline uint32_t advance(struct gshare_registers *registers, uint8_t *counters,
                               const struct branch_site *site)
{
    /*
     * There is a row for a block with no conditional branch, for a branch not taken and for a
     * branch taken. The counter's old value picks the column.
     */
    static const struct {
        uint8_t after[4], wrong[4];
    } rules[] = {
        {{0, 1, 2, 3}, {0, 0, 0, 0}},
        {{0, 0, 1, 2}, {0, 0, 1, 1}},
        {{1, 2, 3, 3}, {1, 1, 0, 0}},
    };
    const uint32_t conditional = site->conditional, taken = site->taken, rule = conditional + taken;
    uint8_t *counter = &counters[(site->index ^ registers->history) & registers->index_mask];
    const uint8_t before = *counter;
    *counter = rules[rule].after[before];
    registers->history = ((registers->history << conditional) + taken) & registers->history_mask;
    return rules[rule].wrong[before];
}

static bool step(struct direction *direction, struct branch_site site)
{
    struct gshare *gshare = (struct gshare *)direction;
    return advance(&gshare->registers, gshare->counters, &site);
}

/* As the default predictor, gshare has a loop of its own that keeps the history in a register. */
static size_t run(struct direction *direction, const struct branch_run *blocks, uint32_t *others)
{
    struct gshare *gshare = (struct gshare *)direction;
    const struct branch_run local = *blocks;
    struct gshare_registers registers = gshare->registers;
    size_t other_count = 0;
    for (uint32_t position = 0; position < local.count; position++) {
        const struct branch_site *site = &local.sites[local.blocks[position]];
        local.wrong[position] = advance(&registers, gshare->counters, site);
        others[other_count] = position;
        other_count += site->needs_target;
    }
    gshare->registers = registers;
    return other_count;
}

static bool guess(const struct direction *direction, struct branch_site site,
                  const struct wrong_path_history *wrong_path)
{
    const struct gshare *gshare = (const struct gshare *)direction;
    const struct gshare_registers *registers = &gshare->registers;
    const uint32_t history =
        history_on_wrong_path(wrong_path, registers->history) & registers->history_mask;
    return gshare->counters[(site.index ^ history) & registers->index_mask] >= WEAKLY_TAKEN;
}

const struct direction_kind direction_gshare = {
    create, step, run, guess, offsetof(struct gshare, registers.history), sizeof(uint32_t)};
