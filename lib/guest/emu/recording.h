/* The recorder as a running processor sees it. */
#pragma once

#include "lib/guest/emu/block.h"
#include "lib/guest/emu/recorder.h"
#include "lib/guest/emu/value_recorder.h"

/* Where the next block id and address go. One more address may always be written than is kept. */
struct trace_cursor {
    uint32_t *ids;
    uint64_t *addresses;
};

struct trace_cursor *recorder_cursor(struct recorder *recorder);

/* How many more instructions the batch takes. It ends with the block that uses them up. */
uint64_t recorder_room(const struct recorder *recorder);

/* Accounts for instructions that were recorded through the cursor. */
void recorder_advance(struct recorder *recorder, uint64_t instructions, uint64_t next_pc);

bool recorder_is_on(const struct recorder *recorder);

/* NULL unless values are being recorded. Each block must then be announced before it runs. */
struct value_recorder *recorder_values(const struct recorder *recorder);
void recorder_begin_values(struct recorder *recorder, const struct cpu *cpu, struct space *space);

/* Changes when recording starts, since blocks are given ids only while it is on. */
uint64_t recorder_epoch(const struct recorder *recorder);

enum window_trap { WINDOW_TRAP_NONE, WINDOW_TRAP_NARROW, WINDOW_TRAP_WIDE };

/* The id of a block as it ran through `exit`, or of its first `instructions` if it faulted. */
uint32_t recorder_block_id(struct recorder *recorder, const struct emu_block_exit *exit,
                           unsigned instructions, enum window_trap trap);

/* Records one window's spill or fill as a block of its own. */
void recorder_add_window(struct recorder *recorder, uint64_t pc, uint32_t module, bool is_spill,
                         enum window_trap trap, uint64_t address);
