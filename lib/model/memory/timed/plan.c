/*
 * Turns the traffic that a request caused in the untimed hierarchy into a tree of transfers, each
 * of which needs those that it caused in turn. transfer.c then runs the tree.
 */
#include "lib/model/memory/timed/transfer.h"

/* Needs are kept in order, so that a miss goes before the prefetch that it triggered. */
struct transfer_wait *transfer_add_need(struct transfer *transfer, struct transfer *needed,
                                        enum transfer_state until)
{
    struct transfer_wait *wait = transfer_new_wait(transfer->memory), **end = &transfer->needs;
    *wait = (struct transfer_wait){NULL, needed, until, false};
    while (*end)
        end = &(*end)->next;
    *end = wait;
    needed->references++;
    return wait;
}

static uint32_t slot_of(const struct timed_cache *timed, uint64_t address)
{
    const struct cache *cache = timed->cache;
    const uint64_t line = address >> cache->line_bits;
    return tags_key(&cache->tags, cache->last_slot) == line ? cache->last_slot
                                                            : tags_find(&cache->tags, line);
}

/* Makes a transfer that hit wait for those of its sub-blocks that are still on their way. */
static void merge(struct transfer *transfer, const struct timed_cache *timed)
{
    const uint32_t sub_block = timed->cache->spec.sub_block;
    const uint64_t first = transfer->address & -(uint64_t)sub_block;
    for (uint64_t offset = 0; offset < transfer->address - first + transfer->size;
         offset += sub_block) {
        const uint32_t slot = slot_of(timed, first + offset);
        if (slot == NO_SLOT)
            continue;
        const uint32_t index = timed_cache_index(timed, slot, first + offset);
        if (timed->arrival[index] != CYCLE_NEVER)
            transfer->cycle = max(transfer->cycle, timed->arrival[index]);
        else
            transfer_add_need(transfer, timed->filling[index], TRANSFER_FINISHED)->merged = true;
    }
}

static bool overlaps(const struct transfer *a, const struct transfer *b)
{
    return a->address - b->address < b->size || b->address - a->address < a->size;
}

static inline struct transfer *new_miss(struct timed_memory *memory, struct timed_cache *timed,
                                        uint64_t address, uint32_t size)
{
    struct transfer *transfer = transfer_new(memory);
    transfer->timed = timed;
    transfer->core = timed->cache->core;
    transfer->address = address;
    transfer->size = size;
    transfer->waited_for = (uint16_t)((TP_MISSED_L1 << (timed->cache->level + 1)) - 1) |
                           (timed->below ? 0 : TP_FROM_MEMORY);
    return transfer;
}

static struct transfer *plan_record(struct timed_memory *memory,
                                    const struct traffic_record *record)
{
    struct timed_cache *timed = &memory->caches[record->cache->number];
    struct transfer *transfer = new_miss(memory, timed, record->address, record->size);
    if (record->write) {
        transfer->write = true;
        transfer->waited_for = 0;
        return transfer;
    }
    const uint32_t slot = slot_of(timed, record->address);
    if (slot == NO_SLOT)
        return transfer;
    transfer->first_fill = timed_cache_index(timed, slot, record->address);
    transfer->fill_count = record->size >> timed->cache->sub_block_bits;
    for (uint32_t i = 0; i < transfer->fill_count; i++) {
        timed->arrival[transfer->first_fill + i] = CYCLE_NEVER;
        timed->filling[transfer->first_fill + i] = transfer;
    }
    return transfer;
}

/*
 * Plans the logged records, from `next`, that `parent` caused by reaching `target`. Returns the
 * index of the first that it did not cause.
 */
static size_t plan_children(struct transfer *parent, struct timed_cache *target, bool wants_data,
                            size_t next, unsigned depth)
{
    struct timed_memory *memory = parent->memory;
    const struct traffic *traffic = &memory->traffic;
    const bool is_store = parent->writes_to && !parent->for_read;
    bool missed = false;
    while (next < traffic->count && traffic->records[next].depth == depth) {
        const struct traffic_record *record = &traffic->records[next];
        struct transfer *child = plan_record(memory, record);
        const bool same_data = wants_data && child->timed == target && overlaps(child, parent);
        const bool demanded = same_data && !child->write;
        /* A store that is written through waits for ownership in its write buffer, and the core
         * waits with it if another node may see the difference. */
        if (is_store && same_data && child->write && child->size == parent->size &&
            child->timed->below) {
            child->writes_to = child->timed->below;
            parent->writes_to = NULL;
        }
        /* Waiting only for lower levels cannot deadlock. */
        const bool lower = !parent->timed || record->cache->level > parent->timed->cache->level;
        child->for_read = demanded && parent->for_read;
        child->prefetch = !demanded && !child->write;
        missed |= demanded;
        transfer_add_need(parent, child,
                          demanded || (child->writes_to && parent->contested) ? TRANSFER_FINISHED
                          : lower                                             ? TRANSFER_STARTED
                                                                              : TRANSFER_QUEUED);
        next = plan_children(child, child->timed->below, true, next + 1, depth + 1);
    }
    if (target && wants_data && !missed)
        merge(parent, target);
    return next;
}

/* A prefetch is done once its miss starts, so a second root waits for the line and owns it. */
static void plan_prefetched_ownership(const struct transfer *prefetch,
                                      struct timed_cache *first_level,
                                      const struct memory_request *request)
{
    struct transfer *root = transfer_new_root(prefetch->memory, request, prefetch->address);
    root->writes_to = first_level;
    for (const struct transfer_wait *need = prefetch->needs; need; need = need->next)
        if (!need->other->write)
            transfer_add_need(root, need->other, TRANSFER_FINISHED);
    if (!root->needs)
        merge(root, first_level);
    transfer_look_up_later(root, request->cycle);
}

struct transfer *transfer_plan(struct timed_memory *memory, struct timed_cache *first_level,
                               const struct memory_request *request, uint64_t address,
                               uint16_t outcome, enum ownership ownership)
{
    const bool lacks_ownership = ownership != OWNERSHIP_HELD;
    const bool prefetch = access_is_prefetch(request->kind);
    struct transfer *root = transfer_new_root(memory, request, address);
    root->for_read = request->kind != TP_ACCESS_STORE;
    root->write = prefetch; /* it waits for room, as a write does */
    root->outcome = root->waited_for = outcome;
    root->writes_to = lacks_ownership && !prefetch ? first_level : NULL;
    root->contested = ownership == OWNERSHIP_CONTESTED;
    plan_children(root, first_level, !prefetch, 0, 0);
    for (const struct transfer_wait *need = root->needs; prefetch && need; need = need->next)
        need->other->approach = memory->spec.added[need->other->timed->cache->level];
    if (lacks_ownership && prefetch)
        plan_prefetched_ownership(root, first_level, request);
    return root;
}

struct transfer *transfer_plan_upgrade(struct timed_memory *memory, struct timed_cache *timed,
                                       uint64_t address)
{
    struct transfer *upgrade = new_miss(memory, timed, address, 0);
    if (timed->below)
        transfer_add_need(upgrade, transfer_plan_upgrade(memory, timed->below, address),
                          TRANSFER_FINISHED);
    return upgrade;
}
