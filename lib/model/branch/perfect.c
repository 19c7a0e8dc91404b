/* The perfect predictor, which is never wrong. predictor.c makes its targets right too. */
#include "lib/base/alloc.h"
#include "lib/model/branch/direction.h"

static struct direction *create(struct direction_size size)
{
    (void)size;
    return alloc_zeroed(1, sizeof(struct direction));
}

static bool step(struct direction *direction, struct branch_site site)
{
    (void)direction;
    (void)site;
    return false;
}

static size_t run(struct direction *direction, const struct branch_run *blocks, uint32_t *others)
{
    return direction_run_with(step, direction, *blocks, others);
}

const struct direction_kind direction_perfect = {create, step, run, NULL, 0, 0};
