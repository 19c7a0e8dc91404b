#include "lib/profile/arcs.h"

#include "lib/base/alloc.h"
#include "lib/base/random.h"

#include <stdlib.h>

const char *arc_kind_name(uint32_t kind)
{
    static const char *const names[ARC_KIND_COUNT] = {
        [TP_BRANCH_CONDITIONAL] = "conditional",
        [TP_BRANCH_JUMP] = "jump",
        [TP_BRANCH_INDIRECT_JUMP] = "indirect_jump",
        [TP_BRANCH_CALL] = "call",
        [TP_BRANCH_INDIRECT_CALL] = "indirect_call",
        [TP_BRANCH_RETURN] = "return",
        [TP_BRANCH_OTHER] = "other",
        [ARC_NOT_TAKEN] = "not_taken",
        [ARC_ENTER] = "enter",
        [ARC_LEAVE] = "leave",
    };
    return names[kind];
}

void arcs_free(struct arcs *arcs)
{
    free(arcs->items);
    free(arcs->recent);
    free(arcs->threads);
    map_free(&arcs->index);
}

static uint32_t count_arc(struct arcs *arcs, struct arc arc)
{
    const bool has_source = arc.kind < ARC_ENTER;
    uint64_t key = random_next(&(struct random){arc.to}) ^ arc.kind;
    key ^= has_source ? (uint64_t)arc.from << 32 : 0;
    for (uint32_t at; (at = map_get(&arcs->index, key)) != MAP_ABSENT; key++) {
        struct arc *known = &arcs->items[at];
        if (known->to == arc.to && known->kind == arc.kind &&
            (!has_source || known->from == arc.from)) {
            known->count += arc.count;
            return at;
        }
    }
    RESERVE(arcs->items, arcs->capacity, arcs->count + 1);
    arcs->items[arcs->count] = arc;
    map_put(&arcs->index, key, (uint32_t)arcs->count);
    return (uint32_t)arcs->count++;
}

static void count_indirect(struct arcs *arcs, const struct program *program, uint32_t block,
                           uint64_t to)
{
    const uint32_t recent = arcs->recent[block];
    if (recent && arcs->items[recent - 1].to == to) {
        arcs->items[recent - 1].count++;
        return;
    }
    const uint32_t from = program_site(program, block, program->shapes[block].exit_entry);
    arcs->recent[block] =
        1 + count_arc(arcs, (struct arc){to, 1, from, program->code->blocks[block]->branch});
}

/* Ends a thread's flow after `block`. `pc` is where it was going, if something says. */
static void leave(struct arcs *arcs, const struct program *program, uint32_t block, uint64_t pc)
{
    const struct shape *shape = &program->shapes[block];
    if (shape->next_pc)
        pc = shape->next_pc;
    else if (shape->exit != EXIT_ONWARD)
        count_indirect(arcs, program, block, pc);
    if (pc)
        count_arc(arcs, (struct arc){pc, 1, program_site(program, block, 0), ARC_LEAVE});
}

static void enter(struct arcs *arcs, const struct program *program, uint32_t block, uint32_t entry)
{
    const uint64_t pc = program->code->blocks[block]->entries[entry].pc;
    count_arc(arcs, (struct arc){pc, 1, program_site(program, block, entry), ARC_ENTER});
}

static void follow(struct arcs *arcs, const struct program *program, uint32_t from, uint32_t to)
{
    const struct shape *shape = &program->shapes[from];
    const uint64_t pc = program->shapes[to].pc;
    if (shape->next_pc == pc)
        return;
    if (shape->next_pc) {
        leave(arcs, program, from, 0);
        enter(arcs, program, to, 0);
    } else if (shape->exit != EXIT_ONWARD) {
        count_indirect(arcs, program, from, pc);
    }
}

static void interrupt(struct arcs *arcs, const struct program *program, uint32_t thread,
                      uint64_t pc)
{
    if (arcs->threads[thread].previous)
        leave(arcs, program, arcs->threads[thread].previous - 1, pc);
    arcs->threads[thread] = (struct arc_thread){0};
}

static void see_event(struct arcs *arcs, const struct span *span, const struct tp_event *event)
{
    if (event->kind == TP_EVENT_SIGNAL)
        interrupt(arcs, span->program, span->batch->thread, event->arguments[1]);
    else if (event->kind == TP_EVENT_THREAD_END)
        interrupt(arcs, span->program, span->batch->thread, 0);
    else if (event->kind == TP_EVENT_GAP)
        for (uint32_t thread = 0; thread < arcs->thread_capacity; thread++)
            interrupt(arcs, span->program, thread, arcs->threads[thread].next_pc);
}

static void follow_blocks(struct arcs *arcs, const struct span *span, uint32_t first, uint32_t end)
{
    const struct tp_batch *batch = span->batch;
    if (first >= end)
        return;
    uint32_t *previous = &arcs->threads[batch->thread].previous;
    if (*previous)
        follow(arcs, span->program, *previous - 1, batch->blocks[first]);
    else
        enter(arcs, span->program, batch->blocks[first],
              first == span->start.position ? span->start.entry : 0);
    for (uint32_t position = first + 1; position < end; position++)
        follow(arcs, span->program, batch->blocks[position - 1], batch->blocks[position]);
    *previous = batch->blocks[end - 1] + 1;
    arcs->threads[batch->thread].next_pc = end == batch->block_count ? batch->next_pc : 0;
}

void arcs_add(struct arcs *arcs, const struct span *span)
{
    const struct tp_batch *batch = span->batch;
    RESERVE(arcs->recent, arcs->recent_capacity, span->program->shape_count);
    RESERVE(arcs->threads, arcs->thread_capacity, batch->thread + 1);
    uint32_t position = span->start.position;
    for (uint32_t i = 0; i < batch->event_count; i++) {
        const struct tp_event *event = &batch->events[i];
        if (event->position < position)
            continue;
        follow_blocks(arcs, span, position, event->position);
        position = event->position;
        see_event(arcs, span, event);
    }
    follow_blocks(arcs, span, position, batch->block_count);
}

static void count_direct(struct arcs *arcs, const struct program *program, uint32_t id,
                         const struct flat *flat)
{
    const struct tp_block *block = program->code->blocks[id];
    const uint64_t runs = block->branch ? flat_runs(flat, id, block->branch_entry) : 0;
    if (runs == 0)
        return;
    const struct shape *shape = &program->shapes[id];
    const uint32_t from = program_site(program, id, block->branch_entry);
    if (!block->taken)
        count_arc(arcs, (struct arc){shape->next_pc, runs, from, ARC_NOT_TAKEN});
    else if (block->target)
        count_arc(arcs, (struct arc){block->target, runs, from, block->branch});
    else if (shape->exit == EXIT_ONWARD)
        count_arc(arcs, (struct arc){block->entries[block->entry_count - 1].pc, runs, from,
                                     block->branch});
}

static int compare_arcs(const void *left, const void *right)
{
    const struct arc *a = left, *b = right;
    if (a->from != b->from)
        return a->from < b->from ? -1 : 1;
    if (a->kind != b->kind)
        return a->kind < b->kind ? -1 : 1;
    return a->to < b->to ? -1 : a->to > b->to;
}

void arcs_finish(struct arcs *arcs, const struct program *program, const struct flat *flat)
{
    for (uint32_t thread = 0; thread < arcs->thread_capacity; thread++)
        interrupt(arcs, program, thread, arcs->threads[thread].next_pc);
    for (uint32_t id = 0; id < program->shape_count; id++)
        count_direct(arcs, program, id, flat);
    if (arcs->count)
        qsort(arcs->items, arcs->count, sizeof *arcs->items, compare_arcs);
}

struct branching arcs_from(const struct arcs *arcs, uint32_t instruction)
{
    size_t low = 0, high = arcs->count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (arcs->items[middle].from < instruction)
            low = middle + 1;
        else
            high = middle;
    }
    struct branching branching = {0};
    for (; low < arcs->count && arcs->items[low].from == instruction; low++) {
        const struct arc *arc = &arcs->items[low];
        if (arc->kind >= ARC_NOT_TAKEN)
            break;
        branching.taken += arc->count;
        if (!branching.busiest || arc->count > branching.busiest->count)
            branching.busiest = arc;
    }
    return branching;
}
