/* The part of the recorder's interface that only the execution engines use. */
#pragma once

#include "lib/guest/emu/block.h"
#include "lib/guest/emu/recorder.h"
#include "lib/guest/emu/value_recorder.h"

/*
 * Where the next block id and address go. There is always room for one spare address, so a handler
 * can store one without a branch and then not advance the cursor.
 */
struct trace_cursor {
    uint32_t *ids;
    uint64_t *addresses;
};

struct trace_cursor *recorder_cursor(struct recorder *recorder);

/* How many more instructions fit in the batch. The batch ends after the block that reaches this. */
uint64_t recorder_room(const struct recorder *recorder);

/* Accounts for instructions that were recorded through the cursor. */
void recorder_advance(struct recorder *recorder, uint64_t instructions, uint64_t next_pc);

bool recorder_is_on(const struct recorder *recorder);

/*
 * Returns NULL unless values are being recorded. If they are, call recorder_begin_values before
 * each block.
 */
struct value_recorder *recorder_values(const struct recorder *recorder);
void recorder_begin_values(struct recorder *recorder, const struct cpu *cpu, struct space *space);

/*
 * A number that changes whenever recording starts. Blocks get trace ids only while recording, so a
 * change invalidates the block cache.
 */
uint64_t recorder_epoch(const struct recorder *recorder);

/* Whether a register window was spilled or filled, and if so with 32-bit or 64-bit registers. */
enum window_trap { WINDOW_TRAP_NONE, WINDOW_TRAP_NARROW, WINDOW_TRAP_WIDE };

/* The id of a block as it ran through `exit`, or of its first `instructions` if it faulted. */
uint32_t recorder_block_id(struct recorder *recorder, const struct emu_block_exit *exit,
                           unsigned instructions, enum window_trap trap);

/* Records one window's spill or fill as a block of its own. */
void recorder_add_window(struct recorder *recorder, uint64_t pc, uint32_t module, bool is_spill,
                         enum window_trap trap, uint64_t address);
