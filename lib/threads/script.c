#include "lib/threads/script.h"

#include "lib/base/alloc.h"
#include "lib/base/map.h"
#include "lib/threads/backlog.h"

#include <stdlib.h>

enum strand_state { STRAND_IDLE, STRAND_AWAITING, STRAND_AWAKE };

/* A thread. */
struct strand {
    uint32_t thread, index;
    struct backlog backlog;

    /* As far as the stream has been read. */
    uint64_t releases;
    bool dormant; /* it waits, or has yet to start, and nothing has woken it */
    bool ended;

    /* As far as it has run. */
    enum strand_state state;
    struct errand errand; /* its work is the driver's once begun */
    uint32_t position, end, mark;
    uint64_t passed; /* releases */
    struct mark awaited;
    struct strand *waiters, *next; /* `next` is among another's waiters, or among the woken */
};

struct script {
    struct strand **strands;
    size_t count, capacity;
    struct map by_thread;
    struct backlog_store store;
    struct strand *first_woken, *last_woken;

    struct map by_address;
    struct mark *atomics; /* the release after the last at each address */
    size_t atomic_count, atomic_capacity;
    struct mark last_end; /* of any thread */

    struct mark *marks; /* of the batch being added */
    size_t mark_capacity;
    uint32_t mark_count;
};

struct script *script_new(void)
{
    return alloc_zeroed(1, sizeof(struct script));
}

void script_free(struct script *script)
{
    for (size_t index = 0; index < script->count; index++) {
        backlog_free(&script->strands[index]->backlog);
        free(script->strands[index]->errand.marks);
        free(script->strands[index]);
    }
    backlog_store_free(&script->store);
    map_free(&script->by_thread);
    map_free(&script->by_address);
    free(script->strands);
    free(script->atomics);
    free(script->marks);
    free(script);
}

static struct strand *strand_of(struct script *script, uint32_t thread)
{
    const uint32_t index = map_get(&script->by_thread, thread);
    if (index != MAP_ABSENT)
        return script->strands[index];
    const struct strand fresh = {.thread = thread, .index = (uint32_t)script->count};
    map_put(&script->by_thread, thread, fresh.index);
    RESERVE(script->strands, script->capacity, script->count + 1);
    return script->strands[script->count++] = alloc_copy(&fresh, 1, sizeof fresh);
}

static bool is_met(const struct script *script, struct mark mark)
{
    return script->strands[mark.strand]->passed >= mark.releases;
}

static void wake(struct script *script, struct strand *strand)
{
    strand->state = STRAND_AWAKE;
    strand->next = NULL;
    *(script->first_woken ? &script->last_woken->next : &script->first_woken) = strand;
    script->last_woken = strand;
}

static void await(struct script *script, struct strand *strand, struct mark mark)
{
    struct strand *awaited = script->strands[mark.strand];
    strand->state = STRAND_AWAITING;
    strand->awaited = mark;
    strand->next = awaited->waiters;
    awaited->waiters = strand;
}

uint32_t script_take_woken(struct script *script)
{
    const struct strand *strand = script->first_woken;
    if (!strand)
        return TP_NONE;
    script->first_woken = strand->next;
    return strand->thread;
}

/* ---- Reading ---- */

static void add_mark(struct script *script, uint32_t position, struct mark mark)
{
    const uint32_t count = script->mark_count++;
    RESERVE(script->marks, script->mark_capacity, (size_t)count + 1);
    const uint32_t earliest = count ? script->marks[count - 1].position : 0;
    mark.position = position > earliest ? position : earliest;
    script->marks[count] = mark;
}

/* Returns the mark by which another thread awaits it. */
static struct mark add_release(struct script *script, struct strand *strand, uint32_t position)
{
    add_mark(script, position, (struct mark){.strand = TP_NONE});
    return (struct mark){0, strand->index, ++strand->releases};
}

/* Makes the rest of a thread follow a release. */
static bool hold(struct script *script, struct strand *strand, struct mark release,
                 struct tp_error *error)
{
    strand->dormant = false;
    if (strand->state != STRAND_IDLE)
        return backlog_add(&script->store, &strand->backlog, NULL, &release, 1, error);
    if (is_met(script, release))
        wake(script, strand);
    else
        await(script, strand, release);
    return true;
}

static void add_atomic(struct script *script, struct strand *strand, uint32_t space,
                       const struct tp_event *event)
{
    const uint64_t key = event->arguments[0] ^ space * UINT64_C(0x9e3779b97f4a7c15);
    uint32_t index = map_get(&script->by_address, key);
    if (index == MAP_ABSENT) {
        index = (uint32_t)script->atomic_count++;
        RESERVE(script->atomics, script->atomic_capacity, script->atomic_count);
        map_put(&script->by_address, key, index);
    } else if (script->atomics[index].strand != strand->index) {
        add_mark(script, event->position - (event->position != 0), script->atomics[index]);
    }
    script->atomics[index] = add_release(script, strand, event->position);
}

static bool add_event(struct script *script, struct strand *strand, const struct tp_batch *batch,
                      const struct tp_event *event, struct tp_error *error)
{
    const uint64_t other = event->arguments[event->kind == TP_EVENT_WAKE];
    switch (event->kind) {
    case TP_EVENT_THREAD_CREATE:
    case TP_EVENT_WAKE:
        return other == batch->thread || other >= TP_MAX_THREADS ||
               hold(script, strand_of(script, (uint32_t)other),
                    add_release(script, strand, event->position), error);
    case TP_EVENT_ATOMIC:
        if (script->count > 1)
            add_atomic(script, strand, batch->space, event);
        break;
    case TP_EVENT_THREAD_END:
        script->last_end = add_release(script, strand, event->position);
        strand->dormant = strand->ended = true;
        break;
    case TP_EVENT_WAIT:
    case TP_EVENT_RESUME:
        strand->dormant = event->kind == TP_EVENT_WAIT && script->count > 1;
        break;
    default:
        break;
    }
    return true;
}

bool script_add(struct script *script, const struct tp_batch *batch, struct tp_error *error)
{
    struct strand *strand = strand_of(script, batch->thread);
    /* A thread that goes on with no waker may be seeing another's exit. */
    if (strand->dormant && !strand->ended && script->last_end.releases != 0 &&
        !hold(script, strand, script->last_end, error))
        return false;
    strand->dormant &= batch->block_count == 0;
    script->mark_count = 0;
    for (uint32_t i = 0; i < batch->event_count; i++)
        if (!add_event(script, strand, batch, &batch->events[i], error))
            return false;
    if (strand->state == STRAND_IDLE)
        wake(script, strand);
    return backlog_add(&script->store, &strand->backlog, batch, script->marks, script->mark_count,
                       error);
}

/* ---- Running ---- */

static void release(struct script *script, struct strand *strand)
{
    strand->passed++;
    for (struct strand **link = &strand->waiters, *waiter; (waiter = *link);) {
        if (is_met(script, waiter->awaited)) {
            *link = waiter->next;
            wake(script, waiter);
        } else {
            link = &waiter->next;
        }
    }
}

/* Passes the marks at the thread's position. Returns false at one that it cannot. */
static bool pass_marks(struct script *script, struct strand *strand, bool drained)
{
    for (; strand->mark != strand->errand.mark_count; strand->mark++) {
        const struct mark mark = strand->errand.marks[strand->mark];
        if (mark.position != strand->position)
            break;
        if (mark.strand == TP_NONE && drained) {
            release(script, strand);
        } else if (mark.strand == TP_NONE || !is_met(script, mark)) {
            if (drained)
                await(script, strand, mark);
            return false;
        }
    }
    return true;
}

static enum cue run_dry(struct strand *strand, bool drained)
{
    if (!strand->dormant)
        return CUE_READ;
    if (!drained)
        return CUE_DRAIN;
    strand->state = STRAND_IDLE;
    return strand->ended ? CUE_END : CUE_SLEEP;
}

enum cue script_next(struct script *script, uint32_t thread, bool drained, struct part *part,
                     struct tp_error *error)
{
    struct strand *strand = strand_of(script, thread);
    struct errand *errand = &strand->errand;
    while (pass_marks(script, strand, drained)) {
        if (strand->position != strand->end) {
            const uint32_t end = strand->mark != errand->mark_count
                                     ? errand->marks[strand->mark].position
                                     : strand->end;
            *part = (struct part){errand->work, strand->position, end};
            strand->position = end;
            return CUE_RUN;
        }
        if (!strand->backlog.first)
            return run_dry(strand, drained);
        free(errand->marks);
        errand->marks = NULL;
        if (!backlog_take(&script->store, &strand->backlog, errand, error))
            return CUE_FAILED;
        strand->position = strand->mark = 0;
        strand->end = errand->work ? errand->work->batch.block_count : 0;
        *part = (struct part){errand->work, 0, 0};
        if (errand->work)
            return CUE_BEGIN;
    }
    return drained ? CUE_SLEEP : CUE_DRAIN;
}
