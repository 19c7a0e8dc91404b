/* The bimodal predictor: a table of two-bit counters, indexed by the branch's address. */
#include "lib/base/alloc.h"
#include "lib/model/branch/counter.h"
#include "lib/model/branch/direction.h"

struct bimodal {
    struct direction direction;
    uint32_t mask;
    int8_t counters[];
};

static struct direction *create(struct direction_size size)
{
    struct bimodal *bimodal = alloc_zeroed(1, sizeof *bimodal + size.entries);
    bimodal->mask = size.entries - 1;
    return &bimodal->direction;
}

static inline bool step(struct direction *direction, struct branch_site site)
{
    struct bimodal *bimodal = (struct bimodal *)direction;
    int8_t *counter = &bimodal->counters[site.index & bimodal->mask];
    const bool predicted = counter_predicts(*counter);
    counter_train(counter, site.taken);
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
    const struct bimodal *bimodal = (const struct bimodal *)direction;
    return counter_predicts(bimodal->counters[site.index & bimodal->mask]);
}

const struct direction_kind direction_bimodal = {create, step, run, guess, 0, 0};
