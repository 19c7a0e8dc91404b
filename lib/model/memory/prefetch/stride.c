/*
 * A stride prefetcher. A direct-mapped table, indexed by pc, holds each instruction's last address
 * and stride. It prefetches when an instruction's last two strides are equal and not zero.
 */
#include "lib/model/memory/prefetch.h"

enum { TABLE_ENTRIES = 256 };

struct stride_entry {
    uint64_t pc, address, stride;
    bool valid;
};

static bool predict(void *state, const struct prefetch_trigger *trigger, uint64_t *address)
{
    struct stride_entry *entry = (struct stride_entry *)state + (trigger->pc >> 2) % TABLE_ENTRIES;
    const bool known = entry->valid && entry->pc == trigger->pc;
    const uint64_t stride = known ? trigger->address - entry->address : 0;
    const bool steady = stride != 0 && stride == entry->stride;
    *entry = (struct stride_entry){trigger->pc, trigger->address, stride, true};

    /* Round a short stride up, or it would prefetch the sub-block that was just accessed. */
    const bool backward = (int64_t)stride < 0;
    uint64_t length = backward ? -stride : stride;
    length = (length < trigger->sub_block ? trigger->sub_block : length) * trigger->distance;
    *address = backward ? trigger->address - length : trigger->address + length;
    return steady;
}

const struct prefetcher prefetcher_stride = {
    .predict = predict, .state_size = TABLE_ENTRIES * sizeof(struct stride_entry)};
