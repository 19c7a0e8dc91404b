#include "lib/model/smt/script.h"

#include "lib/base/alloc.h"
#include "lib/base/map.h"
#include "lib/model/replay/order.h"

#include <stdlib.h>

enum { QUEUE_BYTES = 4 << 20 };

struct strand {
    struct script *script;
    uint32_t thread;
    struct piece_queue pending, retired;
    bool idle; /* it is on no list, and has no context */
    bool ended;
    struct strand *next; /* on a list */

    struct work *work; /* the chip's once it is not `fresh` */
    bool fresh;
    uint32_t position, end;
    struct piece *waits; /* within that work */
    size_t wait, wait_count, wait_capacity;

    uint64_t blocks; /* retired */
    uint64_t least_awaited;
    struct strand *waiters;
};

struct strand_list {
    struct strand *first, *last;
};

struct script {
    struct piece_sink sink;
    struct order *order;
    struct spool spool;
    struct strand **strands;
    size_t count, capacity;
    struct map by_thread;
    struct strand_list stirred; /* they may be able to go on */

    bool writes;
    struct piece_queue to_write; /* the thread of each work */
    struct strand *writing;      /* the last taken from that, until its work has retired */
};

static struct strand *strand_of(struct script *script, uint32_t thread)
{
    const uint32_t index = map_get(&script->by_thread, thread);
    if (index != MAP_ABSENT)
        return script->strands[index];
    const struct strand strand = {
        .script = script, .thread = thread, .idle = true, .least_awaited = UINT64_MAX};
    map_put(&script->by_thread, thread, (uint32_t)script->count);
    RESERVE(script->strands, script->capacity, script->count + 1);
    return script->strands[script->count++] = alloc_copy(&strand, 1, sizeof strand);
}

static void stir(struct strand *strand)
{
    struct strand_list *list = &strand->script->stirred;
    strand->idle = false;
    strand->next = NULL;
    *(list->first ? &list->last->next : &list->first) = strand;
    list->last = strand;
}

static void add_piece(struct piece_sink *sink, uint32_t thread, struct piece piece)
{
    struct script *script = (struct script *)sink;
    struct strand *strand = strand_of(script, thread);
    if (piece.work && script->writes)
        spool_push(&script->spool, &script->to_write, (struct piece){.thread = thread});
    spool_push(&script->spool, &strand->pending, piece);
    if (strand->idle)
        stir(strand);
}

struct script *script_new(const struct tp_code *code, bool writes)
{
    struct script *script = alloc_zeroed(1, sizeof *script);
    script->sink.add = add_piece;
    script->order = order_new(code, &script->sink, ORDER_WHOLE);
    script->spool.cap = QUEUE_BYTES;
    script->writes = writes;
    return script;
}

void script_free(struct script *script)
{
    for (size_t index = 0; index < script->count; index++) {
        struct strand *strand = script->strands[index];
        if (strand->fresh)
            work_free(strand->work);
        piece_queue_free(&strand->pending);
        piece_queue_free(&strand->retired);
        free(strand->waits);
        free(strand);
    }
    piece_queue_free(&script->to_write);
    spool_free(&script->spool);
    order_free(script->order);
    map_free(&script->by_thread);
    free(script->strands);
    free(script);
}

void script_add(struct script *script, const struct tp_batch *batch)
{
    order_batch(script->order, batch);
}

/* Takes the next work, if there is one, and the waits that come before it in the queue. */
static void load(struct strand *strand)
{
    struct piece piece = {0};
    strand->wait = strand->wait_count = 0;
    while (spool_pop(&strand->script->spool, &strand->pending, &piece) && !piece.work) {
        RESERVE(strand->waits, strand->wait_capacity, strand->wait_count + 1);
        strand->waits[strand->wait_count++] = piece;
    }
    strand->work = piece.work;
    strand->fresh = piece.work != NULL;
    strand->position = 0;
    strand->end = piece.work ? piece.work->batch.block_count : 0;
    for (uint32_t i = 0; piece.work && i < piece.work->batch.event_count; i++)
        strand->ended |= piece.work->batch.events[i].kind == TP_EVENT_THREAD_END;
}

static bool has_work(const struct strand *strand)
{
    return strand->fresh || strand->position != strand->end;
}

/* Moves on as far as it can without running. Returns the thread that it must wait for, or NULL. */
static struct strand *advance(struct strand *strand)
{
    for (;; load(strand)) {
        for (; strand->wait != strand->wait_count; strand->wait++) {
            const struct piece *wait = &strand->waits[strand->wait];
            if (wait->position != strand->position)
                break;
            struct strand *awaited = strand_of(strand->script, wait->thread);
            if (awaited->blocks < wait->blocks)
                return awaited;
        }
        if (has_work(strand) || piece_queue_is_empty(&strand->pending))
            return NULL;
    }
}

static void await(struct strand *strand, struct strand *awaited)
{
    const uint64_t blocks = strand->waits[strand->wait].blocks;
    strand->next = awaited->waiters;
    awaited->waiters = strand;
    if (blocks < awaited->least_awaited)
        awaited->least_awaited = blocks;
}

static bool is_dormant(const struct strand *strand)
{
    return !has_work(strand) && order_is_dormant(strand->script->order, strand->thread);
}

struct strand *script_take_woken(struct script *script, uint32_t *thread)
{
    for (struct strand *strand; (strand = script->stirred.first);) {
        script->stirred.first = strand->next;
        struct strand *awaited = advance(strand);
        *thread = strand->thread;
        if (awaited)
            await(strand, awaited);
        else if (is_dormant(strand))
            strand->idle = true;
        else
            return strand;
    }
    return NULL;
}

enum cue script_next(struct strand *strand, bool drained, struct part *part)
{
    struct strand *awaited = advance(strand);
    /* A lone thread that sleeps is followed only by itself, and need not drain. */
    if (awaited || (is_dormant(strand) && strand->script->count > 1)) {
        if (!drained)
            return CUE_DRAIN;
        if (awaited)
            await(strand, awaited);
        strand->idle = !awaited;
        return strand->ended && !awaited ? CUE_END : CUE_SLEEP;
    }
    if (!has_work(strand))
        return CUE_READ;
    *part = (struct part){strand->work, strand->position, strand->end};
    if (strand->fresh) {
        strand->fresh = false;
        return CUE_BEGIN;
    }
    if (strand->wait != strand->wait_count)
        part->end = strand->waits[strand->wait].position;
    strand->position = part->end;
    return CUE_RUN;
}

bool script_retire_block(struct strand *strand)
{
    if (++strand->blocks < strand->least_awaited)
        return false;
    struct strand *waiter = strand->waiters;
    strand->waiters = NULL;
    strand->least_awaited = UINT64_MAX;
    for (struct strand *next; waiter; waiter = next) {
        next = waiter->next;
        stir(waiter);
    }
    return true;
}

void script_retire(struct strand *strand, struct work *work)
{
    tp_values_free(&work->values);
    free((void *)work->batch.values.bytes);
    work->values = (struct tp_values){0};
    work->batch.values = (struct tp_column){0};
    spool_push(&strand->script->spool, &strand->retired, (struct piece){.work = work});
}

struct work *script_take_retired(struct script *script, bool last)
{
    for (struct piece piece;; script->writing = NULL) {
        if (!script->writing) {
            if (!spool_pop(&script->spool, &script->to_write, &piece))
                return NULL;
            script->writing = strand_of(script, piece.thread);
        }
        if (spool_pop(&script->spool, &script->writing->retired, &piece)) {
            script->writing = NULL;
            return piece.work;
        }
        if (!last)
            return NULL;
    }
}
