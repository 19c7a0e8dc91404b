/*
 * A branch goes the way it last went, or by its static prediction if it is new: section 4.7 of
 * Strazdins, Clarke and Over. Their bit lives in the instruction cache; here a tagged table
 * stands for that.
 */
#include "lib/base/alloc.h"
#include "lib/model/branch/direction.h"

struct memory {
    uint32_t index;
    bool used, taken;
};

struct last_outcome {
    struct direction direction;
    uint32_t mask;
    struct memory table[];
};

static struct direction *create(struct direction_size size)
{
    struct last_outcome *last =
        alloc_zeroed(1, sizeof *last + size.entries * sizeof(struct memory));
    last->mask = size.entries - 1;
    return &last->direction;
}

static inline bool recall(const struct memory *memory, struct branch_site site)
{
    return memory->used && memory->index == site.index ? memory->taken : site.hint;
}

static inline bool step(struct direction *direction, struct branch_site site)
{
    struct last_outcome *last = (struct last_outcome *)direction;
    struct memory *memory = &last->table[site.index & last->mask];
    const bool predicted = recall(memory, site);
    *memory = (struct memory){.index = site.index, .used = true, .taken = site.taken};
    return predicted != site.taken;
}

static size_t run(struct direction *direction, const struct branch_run *blocks, uint32_t *others)
{
    return direction_run_with(step, direction, *blocks, others);
}

static bool guess(const struct direction *direction, struct branch_site site,
                  const struct detour *detour)
{
    (void)detour;
    const struct last_outcome *last = (const struct last_outcome *)direction;
    return recall(&last->table[site.index & last->mask], site);
}

const struct direction_kind direction_last_outcome = {create, step, run, guess, 0, 0};
