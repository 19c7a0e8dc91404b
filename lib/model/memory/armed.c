/*
 * A block whose fetches are all known to hit is "armed". While it stays so, running it only counts
 * the run and queues its accesses, which one flat loop then checks against the shortcuts. Before
 * anything can change the instruction side, the armed blocks are "settled": their counts and
 * times of use are written out, and they are disarmed. Any other block goes an entry at a time.
 */
#include "lib/base/arithmetic.h"
#include "lib/base/hot.h"
#include "lib/model/memory/usual_miss.h"
#include "lib/model/memory/walk_private.h"

static bool arm(struct walk *walk, uint32_t id)
{
    struct plan_detail *detail = &walk->details[id];
    if (!detail->made)
        plan_make(&walk->plans[id], detail, walk->code->blocks[id], walk->core);
    if (!detail->suitable)
        return false;
    struct hit hit;
    for (uint32_t i = 0; i < detail->grain_count; i++)
        if (!hit_find_fetch(&walk->core->instructions, detail->grains[i] ^ walk->space_mask, &hit))
            return false;
    RESERVE(walk->armed, walk->armed_capacity, walk->armed_count + 1);
    walk->armed[walk->armed_count++] = id;
    walk->plans[id].armed = true;
    return true;
}

static void settle_block(struct walk *walk, struct plan *plan, const struct plan_detail *detail)
{
    for (uint32_t i = 0; i < detail->grain_count; i++) {
        uint64_t unused = 0;
        struct hit hit = {&unused, &unused, &unused};
        hit_find_fetch(&walk->core->instructions, detail->grains[i] ^ walk->space_mask, &hit);
        const uint64_t time = plan->last_run + 1 + i;
        *hit.tlb = time > *hit.tlb ? time : *hit.tlb;
        *hit.cache = time > *hit.cache ? time : *hit.cache;
    }
    walk->hits.fetches += plan->runs * detail->hits.fetches;
    walk->hits.fetched_pages += plan->runs * detail->hits.fetched_pages;
    walk->hits.reads += plan->runs * detail->hits.reads;
    walk->hits.writes += plan->runs * detail->hits.writes;
    walk->hits.written_bytes += plan->runs * detail->hits.written_bytes;
    plan->runs = 0;
    plan->armed = false;
}

void armed_settle(struct walk *walk)
{
    for (size_t i = 0; i < walk->armed_count; i++)
        settle_block(walk, &walk->plans[walk->armed[i]], &walk->details[walk->armed[i]]);
    walk->armed_count = 0;
}

/* memcpy would take twice as many moves. */
typedef uint8_t half_group
    __attribute__((vector_size(sizeof(struct step[STEPS_IN_GROUP / 2])), aligned(1), may_alias));

static inline void queue_group(struct queue *queue, size_t at, const struct step *steps,
                               size_t block)
{
    half_group *to = (half_group *)&queue->steps[at];
    const half_group *from = (const half_group *)steps;
    to[0] = from[0];
    to[1] = from[1];
    for (size_t i = 0; i < STEPS_IN_GROUP; i++)
        queue->block_of_step[at + i] = (uint16_t)block;
}

/* Queues the blocks from `done` up to `most`, until one is not armed or the queue is full. */
WITH_WIDE_VECTORS static size_t queue_armed(struct walk *walk, size_t done, size_t most)
{
    struct queue *queue = &walk->queue;
    const uint32_t *ids = walk->batch->blocks + queue->position;
    struct plan *const plans = walk->plans;
    uint64_t now = walk->hierarchy->context.clock;
    size_t steps = queue->step_count;
    for (; done < most && steps < QUEUE_STEPS; done++, now += PLAN_MOST_GRAINS) {
        struct plan *plan = &plans[ids[done]];
        if (!plan->armed)
            break;
        plan->runs++;
        plan->last_run = now;
        const size_t count = plan->step_count;
        queue_group(queue, steps, plan->steps, done);
        for (size_t i = STEPS_IN_GROUP; __builtin_expect(i < count, false); i += STEPS_IN_GROUP)
            queue_group(queue, steps + i, plan->steps + i, done);
        steps += count;
    }
    walk->hierarchy->context.clock = now;
    queue->step_count = (uint32_t)steps;
    return done;
}

/* Queues blocks from `start` until one cannot be armed or the queue is full. Returns how many. */
static uint32_t queue_blocks(struct walk *walk, uint32_t start)
{
    const size_t most = min(walk->end - start, QUEUE_BLOCKS);
    walk->queue.position = start;
    walk->queue.step_count = 0;
    size_t done = 0;
    do
        done = queue_armed(walk, done, most);
    while (done < most && walk->queue.step_count < QUEUE_STEPS &&
           arm(walk, walk->batch->blocks[start + done]));
    return (uint32_t)done;
}

static inline struct tp_miss place_of(const struct queue *queue, const struct step *step)
{
    return (struct tp_miss){queue->position + queue->block_of_step[step - queue->steps],
                            step->entry, step->access, 0};
}

/* The block's run has counted this step as a hit, so that is taken back. */
__attribute__((always_inline)) static inline void
step_slowly(struct walk *walk, const struct step *step, uint64_t address)
{
    if (step->write) {
        walk->hits.writes--;
        walk->hits.written_bytes -= step->span + 1U;
    } else {
        walk->hits.reads--;
    }
    const struct tp_miss place = place_of(&walk->queue, step);
    if (!walk_basic_access(walk, place, address, step->span, step->write))
        walk_access(walk, walk->code->blocks[walk->batch->blocks[place.position]], place.position,
                    step->access, address);
}

/* `address` is physical. Returns false, having changed nothing, if the miss is not the usual. */
WITH_FAST_SHIFTS static bool step_misses_usually(struct walk *walk, const struct step *step,
                                                 uint64_t address)
{
    struct cache *cache = walk->core->data.cache;
    const uint32_t ways = cache->tags.shape.ways;
    if (!(ways == 4 ? take_usual_miss(cache, address, step->span, step->write, 4)
                    : take_usual_miss(cache, address, step->span, step->write, ways)))
        return false;
    walk->log.place = place_of(&walk->queue, step);
    hierarchy_record(walk->hierarchy, TP_MISSED_L1);
    return true;
}

/* hit_find, with all that it reads held in registers. Returns the first step that does not hit. */
__attribute__((always_inline)) static inline const struct step *
take_hits(struct walk *walk, const struct step *step, const struct step *end, bool translated)
{
    const struct tlb *tlb = walk->core->data.tlb;
    const uint8_t page_bits = translated ? tlb->page_bits : 0;
    const struct shortcuts shortcuts = walk->core->data.cache->shortcuts;
    const uint64_t space_mask = walk->space_mask, *slot = walk->slots;
    uint64_t now = walk->hierarchy->context.clock;
    for (; step != end; slot += step->advance, step++) {
        uint64_t address = step_address(step, slot) ^ space_mask;
        const struct tlb_shortcut *page = NULL;
        if (translated) {
            page = &tlb->shortcuts[(address >> page_bits) % TLB_SHORTCUTS];
            if (page->page != address >> page_bits)
                break;
            address += page->offset;
        }
        const struct shortcut *shortcut = shortcut_place(shortcuts, address);
        const bool write = step->write;
        if (__builtin_expect(shortcut_covers(shortcuts, shortcut, address + step->span, write),
                             1)) {
            *shortcut->time[false] = *shortcut->time[write] = ++now;
        } else {
            walk->hierarchy->context.clock = now;
            if (!walk->usual_misses || !step_misses_usually(walk, step, address))
                break;
            now = walk->hierarchy->context.clock;
        }
        if (translated)
            *page->used = now;
    }
    walk->hierarchy->context.clock = now;
    walk->slots = slot;
    return step;
}

WITH_FAST_SHIFTS static void run_queue(struct walk *walk)
{
    const struct port *port = &walk->core->data;
    const bool may_hit = port->cache && port->cache->shortcuts.table;
    const struct step *step = walk->queue.steps, *end = step + walk->queue.step_count;
    for (;; walk->slots += step->advance, step++) {
        if (may_hit)
            step = port->tlb ? take_hits(walk, step, end, true) : take_hits(walk, step, end, false);
        if (step == end)
            return;
        if (port->cache || port->tlb || walk->hierarchy->bus)
            step_slowly(walk, step, step_address(step, walk->slots) ^ walk->space_mask);
    }
}

uint32_t armed_run(struct walk *walk, uint32_t position)
{
    const uint32_t count = queue_blocks(walk, position);
    run_queue(walk);
    return count;
}
