/* Prefetches for an instruction whose last two strides were equal. */
#include "lib/model/memory/prefetch.h"

enum { ROWS = 256 };

struct row {
    uint64_t pc, address, stride;
    bool valid;
};

static bool predict(void *state, const struct prefetch_trigger *trigger, uint64_t *address)
{
    struct row *row = (struct row *)state + (trigger->pc >> 2) % ROWS;
    const bool known = row->valid && row->pc == trigger->pc;
    const uint64_t stride = known ? trigger->address - row->address : 0;
    const bool steady = stride != 0 && stride == row->stride;
    *row = (struct row){trigger->pc, trigger->address, stride, true};

    /* A short stride would only name the sub-block in hand. */
    const bool backward = (int64_t)stride < 0;
    uint64_t length = backward ? -stride : stride;
    length = (length < trigger->sub_block ? trigger->sub_block : length) * trigger->distance;
    *address = backward ? trigger->address - length : trigger->address + length;
    return steady;
}

const struct prefetcher prefetcher_stride = {.predict = predict,
                                             .state_size = ROWS * sizeof(struct row)};
