/*
 * Predicts that a branch goes the way it last went, and uses the static prediction for a new one,
 * as in section 4.7 of Strazdins, Clarke and Over. They keep that bit in the instruction cache,
 * which a tagged table approximates here.
 */
#include "lib/base/alloc.h"
#include "lib/model/branch/direction.h"

struct last_outcome_entry {
    uint32_t index;
    bool used, taken;
};

struct last_outcome {
    struct direction direction;
    uint32_t mask;
    struct last_outcome_entry table[];
};

static struct direction *create(struct direction_size size)
{
    struct last_outcome *last =
        alloc_zeroed(1, sizeof *last + size.entries * sizeof(struct last_outcome_entry));
    last->mask = size.entries - 1;
    return &last->direction;
}

static inline bool predict(const struct last_outcome_entry *entry, struct branch_site site)
{
    return entry->used && entry->index == site.index ? entry->taken : site.hint;
}

static inline bool step(struct direction *direction, struct branch_site site)
{
    struct last_outcome *last = (struct last_outcome *)direction;
    struct last_outcome_entry *entry = &last->table[site.index & last->mask];
    const bool predicted = predict(entry, site);
    *entry = (struct last_outcome_entry){.index = site.index, .used = true, .taken = site.taken};
    return predicted != site.taken;
}

static size_t run(struct direction *direction, const struct branch_run *blocks, uint32_t *others)
{
    return direction_run_with(step, direction, *blocks, others);
}

static bool guess(const struct direction *direction, struct branch_site site,
                  const struct wrong_path_history *wrong_path)
{
    (void)wrong_path;
    const struct last_outcome *last = (const struct last_outcome *)direction;
    return predict(&last->table[site.index & last->mask], site);
}

const struct direction_kind direction_last_outcome = {create, step, run, guess, 0, 0};
