/*
 * The fast path for whole blocks. A block is "resident" if all its fetches are known to hit in the
 * instruction cache and TLB. Running such a block simulates no fetches: it counts the run and
 * appends the block's data accesses to a queue. One flat loop then checks the queue against the
 * shortcuts (see shortcuts.h), and gives the rest to slower paths.
 *
 * The fetches' counts and timestamps are deferred. Before anything can change the instruction cache
 * or TLB, resident_apply_deferred writes them out and clears every block's mark, so the results are
 * exact. The plain twin is run_entries in driver.c, which runs all other blocks.
 */
#include "lib/base/arithmetic.h"
#include "lib/base/hot.h"
#include "lib/model/memory/driver_private.h"
#include "lib/model/memory/l2_hit.h"

/* Marks a block resident if its plan is suitable and all its fetches would hit now. */
static bool mark_resident(struct cache_driver *driver, uint32_t id)
{
    struct access_plan_detail *detail = &driver->details[id];
    if (!detail->made)
        plan_make(&driver->plans[id], detail, driver->code->blocks[id], driver->core);
    if (!detail->suitable)
        return false;
    struct hit_stamps hit;
    for (uint32_t i = 0; i < detail->granule_count; i++)
        if (!hit_find_fetch(&driver->core->instructions, detail->granules[i] + driver->space_offset,
                            &hit))
            return false;
    RESERVE(driver->resident, driver->resident_capacity, driver->resident_count + 1);
    driver->resident[driver->resident_count++] = id;
    driver->plans[id].resident = true;
    return true;
}

static void apply_deferred_block(struct cache_driver *driver, struct access_plan *plan,
                                 const struct access_plan_detail *detail)
{
    for (uint32_t i = 0; i < detail->granule_count; i++) {
        uint64_t unused = 0;
        struct hit_stamps hit = {&unused, &unused, &unused};
        hit_find_fetch(&driver->core->instructions, detail->granules[i] + driver->space_offset,
                       &hit);
        const uint64_t time = plan->last_run + 1 + i;
        *hit.tlb = time > *hit.tlb ? time : *hit.tlb;
        *hit.cache = time > *hit.cache ? time : *hit.cache;
    }
    driver->hits.fetches += plan->runs * detail->hits.fetches;
    driver->hits.fetched_pages += plan->runs * detail->hits.fetched_pages;
    driver->hits.reads += plan->runs * detail->hits.reads;
    driver->hits.writes += plan->runs * detail->hits.writes;
    driver->hits.written_bytes += plan->runs * detail->hits.written_bytes;
    plan->runs = 0;
    plan->resident = false;
}

void resident_apply_deferred(struct cache_driver *driver)
{
    for (size_t i = 0; i < driver->resident_count; i++)
        apply_deferred_block(driver, &driver->plans[driver->resident[i]],
                             &driver->details[driver->resident[i]]);
    driver->resident_count = 0;
}

/* Groups are copied as two vectors, because memcpy compiles to twice as many moves. */
typedef uint8_t half_group __attribute__((
    vector_size(sizeof(struct planned_access[ACCESSES_IN_GROUP / 2])), aligned(1), may_alias));

static inline void queue_group(struct access_queue *queue, size_t at,
                               const struct planned_access *accesses, size_t block)
{
    half_group *to = (half_group *)&queue->accesses[at];
    const half_group *from = (const half_group *)accesses;
    to[0] = from[0];
    to[1] = from[1];
    for (size_t i = 0; i < ACCESSES_IN_GROUP; i++)
        queue->block_of_access[at + i] = (uint16_t)block;
}

/*
 * Queues the blocks from `done` up to `most`, until one is not resident or the queue is full. Each
 * run advances the clock far enough to give every granule that it fetches a time of its own.
 */
WITH_WIDE_VECTORS static size_t queue_resident(struct cache_driver *driver, size_t done,
                                               size_t most)
{
    struct access_queue *queue = &driver->queue;
    const uint32_t *ids = driver->batch->blocks + queue->position;
    struct access_plan *const plans = driver->plans;
    uint64_t now = driver->hierarchy->context.clock;
    size_t accesses = queue->access_count;
    for (; done < most && accesses < QUEUE_ACCESSES; done++, now += PLAN_MAX_GRANULES) {
        struct access_plan *plan = &plans[ids[done]];
        if (!plan->resident)
            break;
        plan->runs++;
        plan->last_run = now;
        const size_t count = plan->access_count;
        queue_group(queue, accesses, plan->accesses, done);
        for (size_t i = ACCESSES_IN_GROUP; __builtin_expect(i < count, false);
             i += ACCESSES_IN_GROUP)
            queue_group(queue, accesses + i, plan->accesses + i, done);
        accesses += count;
    }
    driver->hierarchy->context.clock = now;
    queue->access_count = (uint32_t)accesses;
    return done;
}

/*
 * Queues blocks from `start`, marking them resident as it goes, until one cannot be marked or the
 * queue is full. Returns how many.
 */
static uint32_t queue_blocks(struct cache_driver *driver, uint32_t start)
{
    const size_t most = min(driver->end - start, QUEUE_BLOCKS);
    driver->queue.position = start;
    driver->queue.access_count = 0;
    size_t done = 0;
    do
        done = queue_resident(driver, done, most);
    while (done < most && driver->queue.access_count < QUEUE_ACCESSES &&
           mark_resident(driver, driver->batch->blocks[start + done]));
    return (uint32_t)done;
}

static inline struct tp_miss place_of(const struct access_queue *queue,
                                      const struct planned_access *planned)
{
    return (struct tp_miss){queue->position + queue->block_of_access[planned - queue->accesses],
                            planned->entry, planned->access, 0};
}

/* Serves an access on a slower path, and takes back the hit that its block's run counted. */
__attribute__((always_inline)) static inline void
access_slowly(struct cache_driver *driver, const struct planned_access *planned, uint64_t address)
{
    if (planned->write) {
        driver->hits.writes--;
        driver->hits.written_bytes -= planned->span + 1U;
    } else {
        driver->hits.reads--;
    }
    const struct tp_miss place = place_of(&driver->queue, planned);
    if (!driver_basic_access(driver, place, address, planned->span, planned->write))
        driver_access(driver, driver->code->blocks[driver->batch->blocks[place.position]],
                      place.position, planned->access, address);
}

/* Tries try_l2_hit at a physical address, and logs the first-level miss if it succeeds. */
WITH_FAST_SHIFTS static bool access_hits_l2(struct cache_driver *driver,
                                            const struct planned_access *planned, uint64_t address)
{
    struct cache *cache = driver->core->data.cache;
    const uint32_t ways = cache->tags.shape.ways;
    if (!(ways == 4 ? try_l2_hit(cache, address, planned->span, planned->write, 4)
                    : try_l2_hit(cache, address, planned->span, planned->write, ways)))
        return false;
    driver->log.place = place_of(&driver->queue, planned);
    hierarchy_record(driver->hierarchy, TP_MISSED_L1);
    return true;
}

/*
 * The inner loop: hit_find for each queued access, with the tables' addresses and the clock in
 * registers. Returns the first access that neither a shortcut nor try_l2_hit can serve.
 */
__attribute__((always_inline)) static inline const struct planned_access *
take_hits(struct cache_driver *driver, const struct planned_access *planned,
          const struct planned_access *end, bool translated)
{
    const struct tlb *tlb = driver->core->data.tlb;
    const uint8_t page_bits = translated ? tlb->page_bits : 0;
    const struct shortcuts shortcuts = driver->core->data.cache->shortcuts;
    const uint64_t space_offset = driver->space_offset, *slot = driver->slots;
    uint64_t now = driver->hierarchy->context.clock;
    for (; planned != end; slot += planned->advance, planned++) {
        uint64_t address = planned_address(planned, slot) + space_offset;
        const struct tlb_shortcut *page = NULL;
        if (translated) {
            page = &tlb->shortcuts[(address >> page_bits) % TLB_SHORTCUTS];
            if (page->page != address >> page_bits)
                break;
            address += page->offset;
        }
        const struct shortcut *shortcut = shortcut_place(shortcuts, address);
        const bool write = planned->write;
        if (__builtin_expect(shortcut_covers(shortcuts, shortcut, address + planned->span, write),
                             1)) {
            *shortcut->time[false] = *shortcut->time[write] = ++now;
        } else {
            driver->hierarchy->context.clock = now;
            if (!driver->l2_hit_path || !access_hits_l2(driver, planned, address))
                break;
            now = driver->hierarchy->context.clock;
        }
        if (translated)
            *page->used = now;
    }
    driver->hierarchy->context.clock = now;
    driver->slots = slot;
    return planned;
}

WITH_FAST_SHIFTS static void run_queue(struct cache_driver *driver)
{
    const struct port *port = &driver->core->data;
    const bool may_hit = port->cache && port->cache->shortcuts.table;
    const struct planned_access *planned = driver->queue.accesses,
                                *end = planned + driver->queue.access_count;
    for (;; driver->slots += planned->advance, planned++) {
        if (may_hit)
            planned = port->tlb ? take_hits(driver, planned, end, true)
                                : take_hits(driver, planned, end, false);
        if (planned == end)
            return;
        if (port->cache || port->tlb || driver->hierarchy->bus)
            access_slowly(driver, planned,
                          planned_address(planned, driver->slots) + driver->space_offset);
    }
}

uint32_t resident_run(struct cache_driver *driver, uint32_t position)
{
    const uint32_t count = queue_blocks(driver, position);
    run_queue(driver);
    return count;
}
