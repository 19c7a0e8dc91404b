/* The load and store queues: ordering, forwarding, and the writing of retired stores. */
#include "lib/base/arithmetic.h"
#include "lib/model/core/byte_mask.h"
#include "lib/model/core/detailed/datapath.h"

enum { WORD_BYTES = 8 };

static uint64_t last_word(uint64_t address, uint16_t size)
{
    return address / WORD_BYTES + (address % WORD_BYTES + size - (size != 0)) / WORD_BYTES;
}

static void count_in_filter(struct context *context, const struct store_queue_entry *store,
                            int change)
{
    const uint64_t last = last_word(store->address, store->size);
    for (uint64_t word = store->address / WORD_BYTES; word <= last; word++)
        context->store_filter[word % STORE_FILTER_SIZE] += (uint32_t)change;
}

static bool may_overlap_a_store(const struct uop *load)
{
    const uint64_t last = last_word(load->address, load->operation->access.size);
    for (uint64_t word = load->address / WORD_BYTES; word <= last; word++)
        if (load->context->store_filter[word % STORE_FILTER_SIZE] != 0)
            return true;
    return false;
}

static void withdraw_store_address(struct context *context, struct store_queue_entry *store)
{
    if (store->visible)
        count_in_filter(context, store, -1);
    store->visible = false;
}

static void publish_store_address(struct context *context, struct store_queue_entry *store,
                                  uint64_t address)
{
    if (store->visible && store->address == address)
        return;
    withdraw_store_address(context, store);
    store->address = address;
    store->visible = true;
    count_in_filter(context, store, 1);
}

void unqueue_store(struct context *context, struct store_queue_entry *store)
{
    withdraw_store_address(context, store);
    release(context, RESOURCE_STORE_QUEUE);
}

/* Makes it wait for the store that the policy says must issue first. */
static void order_access(struct uop *uop)
{
    struct context *context = uop->context;
    const enum disambiguation policy = context->pipeline->spec.disambiguation;
    if (policy == DISAMBIGUATION_CONSERVATIVE) {
        if (context->stores_dispatched != context->stores_retired)
            rename_add_producer(uop, queued_store_of(context, uop->store - 1)->number);
    } else if (policy == DISAMBIGUATION_STORE_SETS) {
        uint64_t *last = store_sets_last(&context->sets, uop->pc, context->pipeline->now);
        if (!last)
            return;
        /* After a flush the number may have gone to another operation. */
        if (*last >= context->head && *last < uop->number &&
            uop_of(context, *last)->operation->flags & OPERATION_STORE)
            rename_add_producer(uop, *last);
        if (uop->operation->flags & OPERATION_STORE)
            *last = uop->number;
    }
}

void queue_access(struct uop *uop)
{
    struct context *context = uop->context;
    uop->store = context->stores_dispatched;
    uop->refused = CYCLE_NEVER;
    order_access(uop);
    if (uop->operation->flags & OPERATION_PREFETCH) {
        uop->prefetch = context->next_prefetch;
        context->prefetches[uop->prefetch] = (struct prefetch_entry){CYCLE_NEVER, uop->age};
        context->next_prefetch = (uop->prefetch + 1) % context->pipeline->spec.load_queue;
    }
    if (uop->operation->flags & OPERATION_LOAD)
        return;
    struct store_queue_entry *store = queued_store_of(context, context->stores_dispatched++);
    store->number = uop->number;
    store->size = uop->operation->access.size;
    store->written = CYCLE_NEVER;
    if (context->pipeline->spec.disambiguation == DISAMBIGUATION_PERFECT && !uop->wrong_path)
        publish_store_address(context, store, uop->address);
}

uint64_t bytes_stored(const struct uop *load, uint64_t address, uint16_t size)
{
    return bytes_overlapped(load->address, load->operation->access.size, address, size);
}

uint64_t bytes_forwarded(const struct uop *load, const struct store_queue_entry *store)
{
    const bool whole =
        store->address == load->address && store->size >= load->operation->access.size;
    return store->visible && (whole || load->context->pipeline->settings.partial_forwarding)
               ? bytes_stored(load, store->address, store->size)
               : 0;
}

static struct uop *awaited_data(const struct context *context,
                                const struct store_queue_entry *store)
{
    struct uop *uop = uop_of(context, store->number);
    if (store->number < context->head)
        return NULL;
    if (!uop->available)
        return uop;
    for (unsigned i = 0; i < uop->data_count; i++) {
        struct uop *producer = awaited_producer(uop, uop->producers[i]);
        if (producer)
            return producer;
    }
    return NULL;
}

/* Looks through the older stores, youngest first. Returns what the load must wait for, or NULL. */
static struct uop *search_stores(struct uop *load)
{
    const struct context *context = load->context;
    uint64_t wanted = bytes_below(load->operation->access.size);
    for (uint64_t number = load->store; wanted != 0 && number-- > context->stores_freed;) {
        const struct store_queue_entry *store = queued_store_of(context, number);
        const uint64_t given = bytes_forwarded(load, store) & wanted;
        if (given == 0)
            continue;
        struct uop *producer = awaited_data(context, store);
        if (producer)
            return producer;
        wanted &= ~given;
        load->forwarded = wanted == 0 && store->written > context->pipeline->now;
        load->supplier = wanted == 0 ? number : 0;
    }
    return NULL;
}

bool issue_load(struct uop *uop)
{
    struct pipeline *pipeline = uop->context->pipeline;
    const struct static_op *operation = uop->operation;
    uop->supplier = 0;
    uop->forwarded = false;
    const bool overlapped = operation->access.kind == TP_ACCESS_LOAD && may_overlap_a_store(uop);
    if (overlapped) {
        struct uop *producer = search_stores(uop);
        if (producer) {
            wait_for_producer(uop, producer);
            return false;
        }
    }
    const bool faults = uop->has_values && !execute_load(uop, overlapped);
    if (faults && uop->wrong_path) {
        uop->state = UOP_ASKED; /* as for a fault that would be taken at commit */
        return true;
    }
    if (operation->flags & OPERATION_PREFETCH)
        request_prefetch(uop);
    else if (!faults && !uop->forwarded)
        return request_load(uop);
    uop->state = UOP_EXECUTING;
    wheel_add(pipeline, uop, pipeline->now + operation->latency);
    return true;
}

struct uop *issue_store(struct uop *uop)
{
    struct context *context = uop->context;
    struct store_queue_entry *store = queued_store_of(context, uop->store);
    const bool already_visible = store->visible && store->address == uop->address;
    publish_store_address(context, store, uop->address);
    if (already_visible || context->pipeline->spec.disambiguation == DISAMBIGUATION_CONSERVATIVE)
        return NULL;
    for (uint64_t number = uop->number + 1; number != context->dispatched; number++) {
        struct uop *load = uop_of(context, number);
        if (load->operation->flags & OPERATION_LOAD && load->state >= UOP_ASKED &&
            load->operation->access.kind == TP_ACCESS_LOAD && load->supplier <= uop->store &&
            bytes_forwarded(load, store) != 0)
            return load;
    }
    return NULL;
}

static void free_written_stores(struct context *context)
{
    struct pipeline *pipeline = context->pipeline;
    for (; context->stores_freed != context->stores_sent; context->stores_freed++) {
        struct store_queue_entry *store = queued_store_of(context, context->stores_freed);
        if (store->written > pipeline->now) {
            wake_at(pipeline, store->written);
            return;
        }
        unqueue_store(context, store);
    }
}

/* Refused loads go before the stores that retired later, which could otherwise starve them. */
static bool yields_to_loads(const struct context *context)
{
    return context->load_retry == context->pipeline->now &&
           queued_store_of(context, context->stores_sent)->retired > context->loads_refused;
}

void store_stage(struct context *context, bool before_issue)
{
    struct pipeline *pipeline = context->pipeline;
    const bool one_at_a_time = pipeline->spec.consistency != CONSISTENCY_RELEASE;
    free_written_stores(context);
    while (context->stores_sent != context->stores_retired &&
           !(one_at_a_time && context->stores_freed != context->stores_sent)) {
        if (before_issue && yields_to_loads(context)) {
            pipeline->stores_yielded = true;
            return;
        }
        if (context->store_retry > pipeline->now || !request_store(context, context->stores_sent)) {
            wake_at(pipeline, context->store_retry);
            return;
        }
        context->stores_sent++;
        free_written_stores(context);
    }
}
