/*
 * The fast core's store queue, and the search for the stores that supply a load. A hash table gives
 * the youngest store to each aligned word, and each store links to the one before it in its bucket.
 * That settles the usual loads inline: those that overlap no store, and those that one store
 * covers. store_queue.c does the rest.
 */
#pragma once

#include "lib/base/arithmetic.h"
#include "lib/model/core/fast/state.h"

enum { WORD_BYTES = 8 };

/* What a load finds out before its dispatch. */
struct load_lookup {
    uint64_t address;
    uint64_t store; /* as in struct fast_load */
    uint64_t data;  /* as from fast_supply_time, or zero if it has no suppliers */
    const struct fast_store *last_addressed; /* the supplier that issues last */
};

static inline uint64_t *bucket_of(struct fast_core *core, uint64_t address)
{
    return &core->buckets[address / WORD_BYTES % STORE_BUCKETS];
}

static inline bool spans_words(uint64_t address, uint16_t size)
{
    return address % WORD_BYTES + size > WORD_BYTES;
}

static inline bool is_queued(const struct fast_core *core, uint64_t store)
{
    return core->stores_dispatched - store <= core->spec.store_queue;
}

/* Enters the store that is being dispatched in the buckets of all its words. */
void fast_enter_wide_store(struct fast_core *core, struct fast_store *store);

/* Keeps the sources of the store that is being dispatched, if they are too many for `data`. */
void fast_keep_store_data(struct fast_core *core, struct fast_store *store);

/* The general search, for the load that is being dispatched. */
struct load_lookup fast_search_stores(struct fast_core *core, uint64_t address, uint16_t size);

/*
 * For a load whose search gave an unknown time, returns the cycle by which all its suppliers have
 * their addresses and data. If that is still unknown it returns one of the operations that they
 * wait for, encoded as in a register.
 */
uint64_t fast_supply_time(const struct fast_core *core, uint64_t number);

/*
 * For a load that may pass stores and would be dispatched at `cycle`. If it would issue before
 * `store`, which supplies it, this makes it wait to be fetched again. Returns false if that takes a
 * time that is not yet known.
 */
bool fast_check_order(struct fast_core *core, const struct fast_op *op,
                      const struct fast_store *store, uint64_t cycle);

/* Sets REGISTER_STORE_ORDER for the access that is being dispatched. */
static inline void follow_store_set(struct fast_core *core, const struct fast_op *op, bool is_store)
{
    uint64_t *last = store_sets_last(&core->sets, op->pc, core->front.dispatch);
    core->registers[REGISTER_STORE_ORDER] = last ? done_of(core, *last) : 0;
    if (last && is_store)
        *last = core->tail;
}

static inline __attribute__((always_inline)) void
search_stores(struct fast_core *core, const struct fast_op *op, struct load_lookup *load)
{
    const uint64_t address = load->address;
    const uint16_t size = op->access.size;
    if (!spans_words(address, size)) {
        uint64_t number = *bucket_of(core, address);
        for (; is_queued(core, number); number = store_of(core, number)->same_bucket) {
            const struct fast_store *store = store_of(core, number);
            const uint64_t offset = address - store->site.address;
            if (offset < store->site.size) {
                const uint64_t data =
                    max(max(store->data[0], store->data[1]), done_of(core, store->number));
                if (data >= UNKNOWN || offset + size > store->site.size ||
                    op->access.kind != TP_ACCESS_LOAD)
                    break;
                load->store = number;
                load->data = data;
                load->last_addressed = store;
                return;
            }
            if (-offset < size || store->same_bucket == IN_SEVERAL_BUCKETS)
                break;
        }
        if (!is_queued(core, number))
            return;
    }
    if (op->access.kind == TP_ACCESS_LOAD)
        *load = fast_search_stores(core, address, size);
}

static inline void enter_store(struct fast_core *core, const struct fast_op *op, unsigned flags,
                               struct access_site site)
{
    struct fast_store *store = store_of(core, core->stores_dispatched);
    store->site = site;
    store->op = op;
    store->number = core->tail;
    store->data[0] = core->registers[op->data[0]];
    store->data[1] = core->registers[op->data[1]];
    if (flags & OP_MORE_REGISTERS && op->more->data_count != 0)
        fast_keep_store_data(core, store);
    store->written = UNKNOWN;
    uint64_t *bucket = bucket_of(core, site.address);
    store->same_bucket = *bucket;
    *bucket = core->stores_dispatched;
    if (spans_words(site.address, site.size))
        fast_enter_wide_store(core, store);
    core->stores_dispatched++;
    site.held->holds++;
}
