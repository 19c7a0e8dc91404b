/* Loads that take their bytes from several stores, and stores of several words or registers. */
#include "lib/model/core/fast/store_queue.h"

#include "lib/model/core/byte_mask.h"

/* The number of buckets that an access touches. */
static uint64_t bucket_count(uint64_t address, uint16_t size)
{
    return min((address % WORD_BYTES + size + WORD_BYTES - 1) / WORD_BYTES, STORE_BUCKETS);
}

void fast_enter_wide_store(struct fast_core *core, struct fast_store *store)
{
    const uint64_t address = store->site.address;
    for (uint64_t i = bucket_count(address, store->site.size); i-- > 0;)
        *bucket_of(core, address + i * WORD_BYTES) = core->stores_dispatched;
    store->same_bucket = IN_SEVERAL_BUCKETS;
}

/* A register's value as operation `user` sees it: a time if that is known by now. */
static uint64_t resolved(const struct fast_core *core, uint64_t user, uint64_t value)
{
    const uint64_t producer = value - UNKNOWN;
    if (value < UNKNOWN)
        return value;
    /* One that is a whole reorder buffer older had retired when `user` was dispatched. */
    return user - producer >= core->spec.rob ? 0 : rob_entry_of(core, producer)->done;
}

void fast_keep_store_data(struct fast_core *core, struct fast_store *store)
{
    const struct more_registers *more = store->op->more;
    const uint16_t *numbers = more->numbers + more->source_count + more->destination_count;
    struct store_producers *kept =
        &core->store_producers[core->stores_dispatched & core->store_mask];
    uint64_t known = 0;
    kept->count = 0;
    for (unsigned i = 0; i < OP_DATA_SOURCES + (unsigned)more->data_count; i++) {
        const uint64_t time = resolved(
            core, core->tail,
            i < OP_DATA_SOURCES ? store->data[i] : core->registers[numbers[i - OP_DATA_SOURCES]]);
        if (time < UNKNOWN)
            known = max(known, time);
        else if (kept->count < COUNT_OF(kept->distances))
            kept->distances[kept->count++] = (uint16_t)(core->tail - (time - UNKNOWN));
    }
    store->data[0] = known;
    store->data[1] = kept->count != 0 ? SEVERAL_PRODUCERS : 0;
}

/* When a store has its address and its data, or else an operation that it waits for. */
static uint64_t supply_time_of(const struct fast_core *core, uint64_t load, uint64_t number)
{
    const struct fast_store *store = store_of(core, number);
    const uint64_t time =
        max(resolved(core, load, UNKNOWN + store->number), resolved(core, load, store->data[0]));
    if (store->data[1] != SEVERAL_PRODUCERS)
        return max(time, resolved(core, load, store->data[1]));
    const struct store_producers *kept = &core->store_producers[number & core->store_mask];
    uint64_t latest = time;
    for (unsigned i = 0; i < kept->count; i++)
        latest = max(latest, resolved(core, load, UNKNOWN + store->number - kept->distances[i]));
    return latest;
}

/* Visits the suppliers of load `number`, youngest first. */
static struct load_lookup search(const struct fast_core *core, uint64_t number, uint64_t address,
                                 uint16_t size, struct store_range range)
{
    struct load_lookup found = {.address = address};
    uint64_t wanted = bytes_below(size);
    bool one_bucket = !spans_words(address, size);
    for (uint64_t at = range.youngest; at >= range.oldest && wanted != 0;) {
        const struct fast_store *store = store_of(core, at);
        const uint64_t given =
            wanted & bytes_overlapped(address, size, store->site.address, store->site.size);
        if (given != 0) {
            found.data = max(found.data, supply_time_of(core, number, at));
            if (!found.last_addressed ||
                resolved(core, number, UNKNOWN + store->number) >
                    resolved(core, number, UNKNOWN + found.last_addressed->number))
                found.last_addressed = store;
            wanted ^= given;
            found.store = wanted == 0 ? at : 0;
        }
        one_bucket = one_bucket && store->same_bucket != IN_SEVERAL_BUCKETS;
        at = one_bucket ? store->same_bucket : at - 1;
    }
    return found;
}

struct load_lookup fast_search_stores(struct fast_core *core, uint64_t address, uint16_t size)
{
    struct store_range range = {.oldest = core->stores_dispatched - core->spec.store_queue};
    for (uint64_t i = bucket_count(address, size); i-- > 0;)
        range.youngest = max(range.youngest, *bucket_of(core, address + i * WORD_BYTES));
    core->loads[core->tail & core->mask].searched = range;
    return search(core, core->tail, address, size, range);
}

uint64_t fast_supply_time(const struct fast_core *core, uint64_t number)
{
    const struct fast_load *load = &core->loads[number & core->mask];
    return search(core, number, load->site.address, load->site.size, load->searched).data;
}

bool fast_check_order(struct fast_core *core, const struct fast_op *op,
                      const struct fast_store *store, uint64_t cycle)
{
    const uint64_t addressed = done_of(core, store->number);
    uint64_t ready = cycle + 1;
    for (unsigned i = 0; i < OP_SOURCES && ready < addressed; i++)
        ready = max(ready, resolved(core, core->tail, core->registers[op->sources[i]]));
    /*
     * As an approximation, a load whose own address waits for a timed miss never passes the store.
     * Recorded memory can give the time at once.
     */
    if (ready >= UNKNOWN && ready != addressed)
        return !core->memory->uses_recorded;
    if (ready >= addressed)
        return true;
    if (addressed >= UNKNOWN)
        return false;
    if (core->sets.set_of)
        store_sets_join(&core->sets, op->pc, store->op->pc);
    struct front_end *front = &core->front;
    front->dispatch = max(front->dispatch, addressed + 1 + core->spec.redirect + front->depth);
    set_dispatch_stall(core, STALL_BRANCH);
    return true;
}
