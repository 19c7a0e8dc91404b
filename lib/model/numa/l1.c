/*
 * The first-level caches. A hit is decided when the core asks, which may be a little before the
 * request's cycle. A miss takes its victim then too, but starts only at its cycle.
 */
#include "lib/base/arithmetic.h"
#include "lib/model/numa/protocol.h"

struct waiter {
    struct wheel_event item;
    struct memory_client
        *client; /* NULL for a prefetch, or the rest of an access that spans lines */
    uint64_t tag, cycle, parts;
    bool writes;
};

/* Starts the miss on `line`, if it is still open and nothing else has. */
struct starter {
    struct wheel_event item;
    struct memory_node *node;
    uint64_t line;
};

_Static_assert(sizeof(struct starter) <= sizeof(struct waiter), "they share a pool");

static struct miss *find_miss(const struct memory_node *node, uint64_t line)
{
    struct miss *miss = node->open;
    while (miss && miss->line != line)
        miss = miss->next_open;
    return miss;
}

static void start_miss(struct wheel_event *item, uint64_t cycle)
{
    const struct starter *starter = (struct starter *)item;
    struct memory_node *node = starter->node;
    struct miss *miss = find_miss(node, starter->line);
    free_list_give(&node->coherence->waiters, item);
    if (!miss || miss->started || miss->start > cycle)
        return;
    miss->started = true;
    if (node->l1_mshrs_used == node->coherence->spec.l1.mshrs) {
        node->counts[COUNT_MSHR_WAITS]++;
        queue_push(&node->want_l1_mshr, &miss->item);
        return;
    }
    node->l1_mshrs_used++;
    l2_ask(miss);
}

static uint32_t allocate(struct memory_node *node, uint64_t line)
{
    uint32_t slot = tags_find(&node->l1, line);
    if (slot != NO_SLOT)
        return slot;
    uint64_t evicted;
    slot = tags_insert(&node->l1, line, &evicted);
    if (evicted != NO_KEY && node->l1_lines[slot].dirty)
        l2_book_port(node);
    node->l1_lines[slot] = (struct l1_line){NO_SLOT, false};
    return slot;
}

static struct miss *open_miss(struct memory_node *node, uint64_t line)
{
    struct miss *miss = (struct miss *)free_list_take(&node->coherence->misses, sizeof *miss);
    *miss = (struct miss){
        .next_open = node->open,
        .node = node,
        .line = line,
        .start = CYCLE_NEVER,
        .first_write = CYCLE_NEVER,
        .outcome = TP_MISSED_L1,
    };
    node->open = miss;
    node->counts[COUNT_L1_MISSES]++;
    allocate(node, line);
    return miss;
}

static void wait_for_line(struct memory_node *node, uint64_t line, struct waiter given)
{
    struct coherence *coherence = node->coherence;
    struct miss *miss = find_miss(node, line);
    node->counts[COUNT_MERGED] += miss != NULL;
    if (!miss)
        miss = open_miss(node, line);
    struct waiter *waiter = (struct waiter *)free_list_take(&coherence->waiters, sizeof *waiter);
    *waiter = given;
    queue_push(&miss->waiters, &waiter->item);
    if (waiter->writes && miss->first_write == CYCLE_NEVER) {
        miss->first_write = coherence->tickets++;
        miss->first_store = node->stores;
    }
    if (miss->started || waiter->cycle >= miss->start)
        return;
    miss->start = waiter->cycle;
    struct starter *starter = (struct starter *)free_list_take(&coherence->waiters, sizeof *waiter);
    starter->node = node;
    starter->line = line;
    event_wheel_add(&coherence->events, &starter->item, miss->start, start_miss);
}

/* The 64ths of a second-level line from `first` to `last`, which are both in it. */
static inline uint64_t parts_of(const struct coherence *coherence, uint64_t first, uint64_t last)
{
    const uint64_t within = coherence->spec.l2.line - 1;
    return (UINT64_C(2) << ((last & within) >> coherence->part_bits)) -
           (UINT64_C(1) << ((first & within) >> coherence->part_bits));
}

static inline bool hit(struct memory_node *node, uint64_t first, uint64_t last, bool writes)
{
    const uint32_t slot = tags_find(&node->l1, first >> node->coherence->l1_bits);
    if (slot == NO_SLOT || node->l1_lines[slot].below == NO_SLOT)
        return false;
    if (writes) {
        struct l2_line *below = &node->l2_lines[node->l1_lines[slot].below];
        if (below->state == LINE_SHARED)
            return false;
        l2_write(below, parts_of(node->coherence, first, last));
        node->l1_lines[slot].dirty = true;
    }
    tags_touch(&node->l1, slot);
    return true;
}

/* An access that spans lines asks for each, and waits for the first that misses. */
static enum memory_status access_lines(struct memory_node *node,
                                       const struct memory_request *request, uint64_t address,
                                       uint64_t cycle, bool writes)
{
    const struct coherence *coherence = node->coherence;
    const bool prefetch =
        request->kind == TP_ACCESS_PREFETCH || request->kind == TP_ACCESS_PREFETCH_FOR_STORE;
    const uint64_t end = address + min(max(request->size, 1) - 1, ~address);
    enum memory_status status = MEMORY_KNOWN;
    for (uint64_t first = address;;) {
        const uint64_t last = min(first | (coherence->spec.l1.line - 1), end);
        if (!hit(node, first, last, writes)) {
            const bool waits = !prefetch && status == MEMORY_KNOWN;
            wait_for_line(node, first >> coherence->l1_bits,
                          (struct waiter){.client = waits ? request->client : NULL,
                                          .tag = request->tag,
                                          .cycle = cycle,
                                          .parts = parts_of(coherence, first, last),
                                          .writes = writes});
            status = waits ? MEMORY_UNKNOWN : status;
        }
        if (last == end)
            return status;
        first = last + 1;
    }
}

struct memory_answer l1_request(struct memory_system *system, const struct memory_request *request)
{
    enum {
        WRITES = 1 << TP_ACCESS_STORE | 1 << TP_ACCESS_MODIFY | 1 << TP_ACCESS_PREFETCH_FOR_STORE
    };
    struct coherence *coherence = (struct coherence *)system;
    struct memory_node *node = &coherence->nodes[request->core];
    if (request->kind >= TP_ACCESS_COPY_BACK)
        return (struct memory_answer){request->cycle, MEMORY_KNOWN, 0, 0};
    uint64_t address = request->address;
    if (request->space != 0 || coherence->spec.pages.mapping != MAPPING_IDENTITY)
        address = pages_translate(coherence->pages, address ^ pages_space_mask(request->space));
    if (request->wrong_path && node->l1_mshrs_used == coherence->spec.l1.mshrs &&
        tags_find(&node->l1, address >> coherence->l1_bits) == NO_SLOT)
        return (struct memory_answer){request->cycle + 1, MEMORY_RETRY, 0, 0};

    const uint64_t cycle =
        reservation_book(&node->ports, max(request->cycle, 1), reservation_use(0));
    const bool writes = WRITES >> request->kind & 1;
    const uint64_t last = address + request->size - 1;
    node->counts[COUNT_ACCESSES]++;
    node->stores += request->kind == TP_ACCESS_STORE;
    if ((address ^ last) < coherence->spec.l1.line && request->size != 0 &&
        hit(node, address, last, writes))
        return (struct memory_answer){cycle, MEMORY_KNOWN, 0, 0};
    return (struct memory_answer){cycle, access_lines(node, request, address, cycle, writes), 0, 0};
}

static void answer(const struct miss *miss, const struct waiter *waiter, uint16_t outcome,
                   uint64_t cycle)
{
    struct answer_listener *listener = miss->node->coherence->listener;
    uint16_t waited_for = cycle > waiter->cycle ? miss->outcome : outcome;
    /* To a core, all that lies beyond its second level is memory. */
    if (waited_for & TP_MISSED_L2)
        waited_for |= TP_FROM_MEMORY;
    waiter->client->complete(
        waiter->client, waiter->tag,
        (struct memory_answer){max(cycle, waiter->cycle), MEMORY_KNOWN, outcome, waited_for});
    if (listener)
        listener->answered(listener, miss->node->index);
}

bool l1_fill(struct miss *miss, uint32_t slot, uint64_t cycle)
{
    struct memory_node *node = miss->node;
    struct l2_line *below = &node->l2_lines[slot];
    struct l1_line *line = &node->l1_lines[allocate(node, miss->line)];
    line->below = slot;
    uint16_t outcome = miss->outcome;
    struct event_fifo waiters = queue_take_all(&miss->waiters);
    for (struct waiter *waiter; (waiter = (struct waiter *)queue_pop(&waiters));) {
        if (waiter->writes && below->state == LINE_SHARED) {
            queue_push(&miss->waiters, &waiter->item);
            continue;
        }
        if (waiter->writes) {
            l2_write(below, waiter->parts);
            line->dirty = true;
        }
        if (waiter->client) {
            answer(miss, waiter, outcome, cycle);
            outcome = 0;
        }
        free_list_give(&node->coherence->waiters, &waiter->item);
    }
    /* Stores that merged with a load's miss now miss on their own account. */
    if (miss->waiters.first && outcome == 0)
        node->counts[COUNT_L1_MISSES]++;
    miss->outcome = TP_MISSED_L1;
    return !miss->waiters.first;
}

void l1_close(struct miss *miss)
{
    struct memory_node *node = miss->node;
    struct miss **link = &node->open;
    while (*link != miss)
        link = &(*link)->next_open;
    *link = miss->next_open;
    free_list_give(&node->coherence->misses, &miss->item);
    struct miss *next = (struct miss *)queue_pop(&node->want_l1_mshr);
    if (next)
        l2_ask(next);
    else
        node->l1_mshrs_used--;
}

uint64_t l1_parts_wanted(const struct miss *miss)
{
    uint64_t parts = 0;
    for (const struct wheel_event *item = miss->waiters.first; item; item = item->next)
        parts |= ((const struct waiter *)item)->parts;
    return parts;
}

void l1_recall(struct memory_node *node, uint64_t l2_line)
{
    const unsigned shift = node->coherence->l2_bits - node->coherence->l1_bits;
    for (uint64_t i = 0; i < UINT64_C(1) << shift; i++) {
        const uint32_t slot = tags_find(&node->l1, l2_line << shift | i);
        if (slot != NO_SLOT)
            tags_remove(&node->l1, slot);
    }
}
