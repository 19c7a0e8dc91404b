/*
 * Counts control-flow arcs. Direct branches are derived from block counts at the end, so only
 * indirect branches and breaks in a thread's flow are counted as batches arrive.
 */
#include "lib/analysis/profile/arcs.h"

#include "formats/names.h"
#include "lib/analysis/profile/flow.h"
#include "lib/base/alloc.h"
#include "lib/base/random.h"

#include <stdlib.h>

struct arc_thread {
    struct flow_state flow; /* its last block's exit is not counted yet */
    uint64_t next_pc;       /* the pc at which its last batch said it would continue */
    uint32_t interrupted;   /* the last block cut off from its delay slot, or TP_NONE */
};

const char *arc_kind_name(uint32_t kind)
{
    static const char *const names[ARC_KIND_COUNT] = {
        [ARC_NOT_TAKEN] = "not_taken",
        [ARC_ENTER] = "enter",
        [ARC_LEAVE] = "leave",
    };
    return kind < TP_BRANCH_KIND_COUNT ? branch_names[kind] : names[kind];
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

/*
 * Counts a branch that block counts cannot give: one that is indirect, or whose delay slot is in
 * another block.
 */
static void count_branch(struct arcs *arcs, const struct program *program, uint32_t block,
                         uint64_t to)
{
    const uint32_t recent = arcs->recent[block];
    if (recent && arcs->items[recent - 1].to == to) {
        arcs->items[recent - 1].count++;
        return;
    }
    const uint32_t from = program_site(program, block, program->block_infos[block].exit_entry);
    arcs->recent[block] =
        1 + count_arc(arcs, (struct arc){to, 1, from, program->code->blocks[block]->branch});
}

/*
 * Counts the exit of a thread's last block and returns its target. `pc` is the target as far as the
 * caller knows it, or zero.
 */
static inline uint64_t count_exit(struct arcs *arcs, const struct program *program,
                                  struct flow_state flow, uint64_t pc)
{
    const struct flow_exit from = flow_exit_of(program, flow);
    pc = from.next_pc ? from.next_pc : pc;
    if (from.block == flow.delayed || (from.next_pc == 0 && from.exit != EXIT_DIRECT))
        count_branch(arcs, program, from.block, pc);
    return pc;
}

/* Counts an ARC_ENTER or ARC_LEAVE at `pc`, unless `pc` is unknown. */
static void compensate(struct arcs *arcs, const struct program *program, enum arc_kind kind,
                       uint32_t block, uint64_t pc)
{
    if (pc)
        count_arc(arcs, (struct arc){pc, 1, program_site(program, block, 0), kind});
}

/* Ends a thread's flow. `pc` is the next instruction that it would have run, or zero if unknown. */
static void interrupt(struct arcs *arcs, const struct program *program, struct arc_thread *thread,
                      uint64_t pc)
{
    const struct flow_state flow = thread->flow;
    if (flow.last == TP_NONE)
        return;
    compensate(arcs, program, ARC_LEAVE, flow.last, count_exit(arcs, program, flow, pc));
    if (program->block_infos[flow.last].awaits_slot)
        thread->interrupted = flow.last;
    thread->flow = NO_FLOW;
}

static void interrupt_all(struct arcs *arcs, const struct program *program)
{
    for (size_t i = 0; i < arcs->thread_count; i++)
        interrupt(arcs, program, &arcs->threads[i], arcs->threads[i].next_pc);
}

/* Starts a thread's flow at an entry of a block. */
static void enter(struct arcs *arcs, const struct program *program, struct arc_thread *thread,
                  uint32_t block, uint32_t entry)
{
    const struct block_info *info = &program->block_infos[block];
    compensate(arcs, program, ARC_ENTER, block, program->code->blocks[block]->entries[entry].pc);
    if (entry > info->exit_entry) { /* the warm-up ended between a branch and its delay slot */
        compensate(arcs, program, ARC_LEAVE, block, info->end_pc);
        return;
    }
    thread->flow = (struct flow_state){block, TP_NONE};
    if (thread->interrupted != TP_NONE &&
        program->block_infos[thread->interrupted].end_pc == info->pc) {
        thread->flow.delayed = thread->interrupted;
        thread->interrupted = TP_NONE;
    }
}

static void follow_blocks(struct arcs *arcs, const struct counted_batch *counted, uint32_t first,
                          uint32_t end)
{
    const struct program *program = counted->program;
    struct arc_thread *thread = &arcs->threads[counted->batch->thread];
    for (uint32_t position = first; position < end; position++) {
        const uint32_t block = counted->batch->blocks[position];
        if (!block_has_fetches(&program->block_infos[block]))
            continue;
        if (thread->flow.last == TP_NONE) {
            enter(arcs, program, thread, block,
                  position == counted->start.position ? counted->start.entry : 0);
            continue;
        }
        const uint64_t pc = program->block_infos[block].pc;
        const uint64_t expected = count_exit(arcs, program, thread->flow, pc);
        if (expected == pc) {
            thread->flow = flow_after(program, thread->flow, block);
        } else {
            compensate(arcs, program, ARC_LEAVE, thread->flow.last, expected);
            enter(arcs, program, thread, block, 0);
        }
    }
    if (first < end)
        thread->next_pc = end == counted->batch->block_count ? counted->batch->next_pc : 0;
}

static void handle_event(struct arcs *arcs, const struct counted_batch *counted,
                         const struct tp_event *event)
{
    struct arc_thread *thread = &arcs->threads[counted->batch->thread];
    if (event->kind == TP_EVENT_SIGNAL)
        interrupt(arcs, counted->program, thread, event->arguments[1]);
    else if (event->kind == TP_EVENT_THREAD_END)
        interrupt(arcs, counted->program, thread, 0);
    else if (event->kind == TP_EVENT_GAP)
        interrupt_all(arcs, counted->program);
}

void arcs_add(struct arcs *arcs, const struct counted_batch *counted)
{
    const struct tp_batch *batch = counted->batch;
    RESERVE(arcs->recent, arcs->recent_capacity, counted->program->block_info_count);
    RESERVE(arcs->threads, arcs->thread_capacity, batch->thread + 1);
    while (arcs->thread_count <= batch->thread)
        arcs->threads[arcs->thread_count++] = (struct arc_thread){NO_FLOW, 0, TP_NONE};
    uint32_t position = counted->start.position;
    for (uint32_t i = 0; i < batch->event_count; i++) {
        const struct tp_event *event = &batch->events[i];
        if (event->position < position)
            continue;
        follow_blocks(arcs, counted, position, event->position);
        position = event->position;
        handle_event(arcs, counted, event);
    }
    follow_blocks(arcs, counted, position, batch->block_count);
}

static void count_direct(struct arcs *arcs, const struct program *program, uint32_t id,
                         const struct flat *flat)
{
    const struct tp_block *block = program->code->blocks[id];
    const uint64_t runs = block->branch ? flat_runs(flat, id, block->branch_entry) : 0;
    if (runs == 0)
        return;
    const struct block_info *info = &program->block_infos[id];
    const struct tp_entry *branch = &block->entries[block->branch_entry];
    const uint32_t from = program_site(program, id, block->branch_entry);
    const uint64_t after =
        branch->length ? branch->pc + branch->length * (program->is_sparc ? 2U : 1U) : 0;
    if (!block->taken)
        count_arc(arcs, (struct arc){after, runs, from, ARC_NOT_TAKEN});
    else if (!info->awaits_slot && (block->target || info->exit == EXIT_DIRECT))
        count_arc(arcs, (struct arc){block->target, runs, from, block->branch});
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

void arcs_flush(struct arcs *arcs, const struct program *program, const struct flat *flat)
{
    interrupt_all(arcs, program);
    for (uint32_t id = 0; id < program->block_info_count; id++)
        count_direct(arcs, program, id, flat);
}

void arcs_finish(struct arcs *arcs)
{
    size_t kept = 0;
    for (size_t i = 0; i < arcs->count; i++)
        if (arcs->items[i].count)
            arcs->items[kept++] = arcs->items[i];
    arcs->count = kept;
    if (arcs->count)
        qsort(arcs->items, arcs->count, sizeof *arcs->items, compare_arcs);
}

struct branch_summary arcs_from(const struct arcs *arcs, uint32_t instruction)
{
    size_t low = 0, high = arcs->count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (arcs->items[middle].from < instruction)
            low = middle + 1;
        else
            high = middle;
    }
    struct branch_summary summary = {0};
    for (; low < arcs->count && arcs->items[low].from == instruction; low++) {
        const struct arc *arc = &arcs->items[low];
        if (arc->kind >= ARC_NOT_TAKEN)
            break;
        summary.taken += arc->count;
        if (!summary.most_taken || arc->count > summary.most_taken->count)
            summary.most_taken = arc;
    }
    return summary;
}
