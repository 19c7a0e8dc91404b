/* Holds the current batch, and gives each path through a block its id in the trace. */
#include "lib/guest/emu/recording.h"

#include "lib/base/alloc.h"
#include "lib/base/map.h"
#include "lib/guest/emu/trace_block.h"
#include "lib/guest/emu/value_recorder.h"

#include <stdlib.h>

enum {
    /* Large enough to compress well, small enough for a pipe to hold a few. */
    BATCH_INSTRUCTIONS = 250 * 1000,
    /* An instruction adds at most one block and one address, and so does each window it saves. */
    BATCH_CAPACITY = 2 * (BATCH_INSTRUCTIONS + 2 * MAX_BLOCK_INSTRUCTIONS),
};

_Static_assert((int)BATCH_CAPACITY <= (int)TP_MAX_BATCH_BLOCKS, "a batch must fit the format");

struct recorder {
    struct trace_cursor cursor;
    struct tp_code *code;
    struct tp_writer *writer;
    uint64_t epoch;
    struct map window_blocks;
    struct value_recorder *values; /* or NULL */
    bool failed;
    struct tp_error failure;

    uint32_t thread, space;
    uint64_t sequence, next_pc;
    uint64_t load; /* instructions, events and windows in the batch */
    struct tp_event *events;
    size_t event_count, event_capacity;
    uint32_t ids[BATCH_CAPACITY];
    uint64_t addresses[BATCH_CAPACITY];
};

static void start_batch(struct recorder *recorder)
{
    recorder->cursor = (struct trace_cursor){recorder->ids, recorder->addresses};
    recorder->load = recorder->event_count = recorder->next_pc = 0;
}

struct recorder *recorder_new(struct tp_code *code)
{
    struct recorder *recorder = alloc_zeroed(1, sizeof *recorder);
    recorder->code = code;
    start_batch(recorder);
    return recorder;
}

void recorder_free(struct recorder *recorder)
{
    if (!recorder)
        return;
    value_recorder_free(recorder->values);
    map_free(&recorder->window_blocks);
    free(recorder->events);
    free(recorder);
}

bool recorder_is_on(const struct recorder *recorder)
{
    return recorder->writer && !recorder->failed;
}

static uint32_t block_count(const struct recorder *recorder)
{
    return (uint32_t)(recorder->cursor.ids - recorder->ids);
}

struct batch_so_far recorder_so_far(const struct recorder *recorder)
{
    return (struct batch_so_far){recorder->code,
                                 recorder->ids,
                                 recorder->addresses,
                                 recorder_is_on(recorder) ? block_count(recorder) : 0,
                                 (size_t)(recorder->cursor.addresses - recorder->addresses),
                                 recorder->sequence};
}

void recorder_keep_values(struct recorder *recorder)
{
    recorder->values = value_recorder_new();
}

struct value_recorder *recorder_values(const struct recorder *recorder)
{
    return recorder_is_on(recorder) ? recorder->values : NULL;
}

void recorder_begin_values(struct recorder *recorder, const struct cpu *cpu, struct space *space)
{
    const struct value_place place = {recorder->thread, recorder->space, block_count(recorder)};
    values_begin_block(recorder->values, place, cpu, space);
}

void recorder_end_batch(struct recorder *recorder)
{
    struct tp_batch batch = {
        .thread = recorder->thread,
        .space = recorder->space,
        .sequence = recorder->sequence,
        .next_pc = block_count(recorder) ? recorder->next_pc : 0,
        .blocks = recorder->ids,
        .block_count = block_count(recorder),
        .addresses = recorder->addresses,
        .address_count = (uint32_t)(recorder->cursor.addresses - recorder->addresses),
        .events = recorder->events,
        .event_count = (uint32_t)recorder->event_count,
    };
    if (recorder_values(recorder))
        batch.values = values_end_batch(recorder->values, recorder->code, &batch);
    if (recorder_is_on(recorder) && (batch.block_count || batch.event_count)) {
        recorder->failed = !tp_writer_put(recorder->writer, &batch, &recorder->failure);
        recorder->sequence++;
    }
    free((void *)batch.values.bytes);
    start_batch(recorder);
}

void recorder_set_writer(struct recorder *recorder, struct tp_writer *writer)
{
    recorder_end_batch(recorder);
    recorder->epoch += writer && !recorder->writer;
    if (recorder->values && !writer)
        values_skip(recorder->values);
    recorder->writer = writer;
}

void recorder_select(struct recorder *recorder, uint32_t thread, uint32_t space)
{
    if (thread != recorder->thread || space != recorder->space)
        recorder_end_batch(recorder);
    recorder->thread = thread;
    recorder->space = space;
}

void recorder_event(struct recorder *recorder, const struct tp_event *event)
{
    RESERVE(recorder->events, recorder->event_capacity, recorder->event_count + 1);
    recorder->events[recorder->event_count] = *event;
    recorder->events[recorder->event_count++].position = block_count(recorder);
    recorder->load++;
}

const struct tp_error *recorder_failure(const struct recorder *recorder)
{
    return recorder->failed ? &recorder->failure : NULL;
}

struct trace_cursor *recorder_cursor(struct recorder *recorder)
{
    return &recorder->cursor;
}

uint64_t recorder_room(const struct recorder *recorder)
{
    const uint64_t load =
        recorder->load + (recorder->values ? values_batch_cost(recorder->values) : 0);
    return load < BATCH_INSTRUCTIONS ? BATCH_INSTRUCTIONS - load : 0;
}

void recorder_advance(struct recorder *recorder, uint64_t instructions, uint64_t next_pc)
{
    recorder->load += instructions;
    recorder->next_pc = next_pc;
}

uint64_t recorder_epoch(const struct recorder *recorder)
{
    return recorder->epoch;
}

static uint32_t intern(struct recorder *recorder, const struct trace_block *draft)
{
    const uint32_t id = tp_code_intern_block(recorder->code, &draft->block, &recorder->failure);
    recorder->failed = id == TP_NONE;
    return id;
}

uint32_t recorder_block_id(struct recorder *recorder, const struct emu_block_exit *exit,
                           unsigned instructions, enum window_trap trap)
{
    if (!recorder_is_on(recorder))
        return 0;
    struct trace_block draft;
    trace_block_describe(&draft, exit, instructions, trap);
    return intern(recorder, &draft);
}

void recorder_add_window(struct recorder *recorder, uint64_t pc, uint32_t module, bool is_spill,
                         enum window_trap trap, uint64_t address)
{
    if (!recorder_is_on(recorder))
        return;
    /*
     * Each setjmp comes here several times, so the id is cached. The key is the pc, with the kind
     * of trap in its two low bits.
     */
    const uint64_t key = (pc & ~UINT64_C(3)) | (is_spill ? 2 : 0) | (trap == WINDOW_TRAP_WIDE);
    uint32_t id = map_get(&recorder->window_blocks, key);
    if (id == MAP_ABSENT || recorder->code->blocks[id]->module != module) {
        struct trace_block draft;
        trace_block_describe_window(&draft, pc, module, is_spill, trap);
        if ((id = intern(recorder, &draft)) == TP_NONE)
            return;
        map_put(&recorder->window_blocks, key, id);
    }
    *recorder->cursor.ids++ = id;
    *recorder->cursor.addresses++ = address;
    recorder->load++;
}
