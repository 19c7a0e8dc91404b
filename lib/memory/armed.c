/*
 * A block whose fetches are all known to hit is "armed". While it stays so, running it only counts
 * the run and queues its accesses, which one flat loop then checks against the shortcuts. Before
 * anything can change the instruction side, the armed blocks are "settled": their counts and
 * times of use are written out, and they are disarmed. Any other block goes an entry at a time.
 */
#include "lib/base/hot.h"
#include "lib/memory/walk_private.h"

#include <string.h>

static bool arm(struct walk *walk, uint32_t id)
{
    struct plan_detail *detail = &walk->details[id];
    if (!detail->made)
        plan_make(&walk->plans[id], detail, walk->code->blocks[id], walk->core);
    if (!detail->suitable)
        return false;
    struct hit hit;
    for (uint32_t i = 0; i < detail->grain_count; i++)
        if (!hit_find(&walk->core->instructions, detail->grains[i] ^ walk->space_mask, 0, false,
                      &hit))
            return false;
    RESERVE(walk->armed, walk->armed_capacity, walk->armed_count + 1);
    walk->armed[walk->armed_count++] = id;
    return true;
}

static void settle_block(struct walk *walk, struct plan *plan, const struct plan_detail *detail)
{
    for (uint32_t i = 0; i < detail->grain_count; i++) {
        uint64_t unused = 0;
        struct hit hit = {&unused, &unused, &unused};
        hit_find(&walk->core->instructions, detail->grains[i] ^ walk->space_mask, 0, false, &hit);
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
}

void armed_settle(struct walk *walk)
{
    for (size_t i = 0; i < walk->armed_count; i++)
        settle_block(walk, &walk->plans[walk->armed[i]], &walk->details[walk->armed[i]]);
    walk->armed_count = 0;
}

/* Queues blocks from `start` until one cannot be armed or the queue is full. Returns how many. */
__attribute__((noinline)) static uint32_t queue_blocks(struct walk *walk, uint32_t start)
{
    struct queue *queue = &walk->queue;
    const uint32_t *ids = walk->batch->blocks + start;
    const uint32_t left = walk->end - start;
    const uint32_t most = left < QUEUE_BLOCKS ? left : QUEUE_BLOCKS;
    struct plan *const plans = walk->plans;
    uint64_t now = walk->hierarchy->context.clock;
    size_t blocks = 0, steps = 0;
    for (; blocks < most && steps < QUEUE_STEPS; blocks++, now += PLAN_MOST_GRAINS) {
        struct plan *plan = &plans[ids[blocks]];
        if (__builtin_expect(plan->runs == 0, false) && !arm(walk, ids[blocks]))
            break;
        plan->runs++;
        plan->last_run = now;
        const struct step *source = plan->steps;
        const size_t count = plan->step_count;
        size_t copied = 0;
        do {
            memcpy(&queue->steps[steps + copied], source + copied, STEPS_IN_GROUP * sizeof *source);
            for (size_t i = 0; i < STEPS_IN_GROUP; i++)
                queue->block_of_step[steps + copied + i] = (uint16_t)blocks;
            copied += STEPS_IN_GROUP;
        } while (copied < count);
        steps += count;
    }
    walk->hierarchy->context.clock = now;
    queue->position = start;
    queue->step_count = (uint32_t)steps;
    return (uint32_t)blocks;
}

/* The block's run has counted this step as a hit, so that is taken back. */
__attribute__((always_inline)) static inline void
step_slowly(struct walk *walk, const struct step *step, uint64_t address)
{
    const struct queue *queue = &walk->queue;
    const uint32_t position = queue->position + queue->block_of_step[step - queue->steps];
    if (step->write) {
        walk->hits.writes--;
        walk->hits.written_bytes -= step->span + 1U;
    } else {
        walk->hits.reads--;
    }
    const struct tp_miss place = {position, step->entry, step->access, 0};
    if (!walk_basic_access(walk, place, address, step->span, step->write))
        walk_access(walk, walk->code->blocks[walk->batch->blocks[position]], position, step->access,
                    address);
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
        if (!shortcut_covers(shortcuts, shortcut, address + step->span, write))
            break;
        *shortcut->time[false] = *shortcut->time[write] = ++now;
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
