/* The sequential prefetchers of Smith's "Cache Memories". They differ in when they act. */
#include "lib/model/memory/prefetch.h"

static bool always(void *state, const struct prefetch_trigger *trigger, uint64_t *address)
{
    (void)state;
    *address = trigger->address + (uint64_t)trigger->distance * trigger->sub_block;
    return true;
}

static bool on_miss(void *state, const struct prefetch_trigger *trigger, uint64_t *address)
{
    return trigger->missed && always(state, trigger, address);
}

static bool on_first_use(void *state, const struct prefetch_trigger *trigger, uint64_t *address)
{
    return trigger->first_use && always(state, trigger, address);
}

static bool within_line(void *state, const struct prefetch_trigger *trigger, uint64_t *address)
{
    return always(state, trigger, address) && (*address ^ trigger->address) < trigger->line;
}

static bool around_line(void *state, const struct prefetch_trigger *trigger, uint64_t *address)
{
    if (!within_line(state, trigger, address))
        *address -= trigger->line;
    return true;
}

const struct prefetcher prefetcher_next_line = {.predict = always};
const struct prefetcher prefetcher_on_miss = {.predict = on_miss, .ignores_reuse = true};
const struct prefetcher prefetcher_tagged = {.predict = on_first_use, .ignores_reuse = true};
const struct prefetcher prefetcher_load_forward = {.predict = within_line};
const struct prefetcher prefetcher_wrap = {.predict = around_line};
