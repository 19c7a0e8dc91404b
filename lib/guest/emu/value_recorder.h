/*
 * Gathers a batch's value column. It keeps a copy of all that the trace has said of memory, and
 * says more whenever an access finds otherwise. So it need not be told what the kernel does.
 */
#pragma once

#include "lib/guest/emu/cpu.h"
#include "lib/isa/sparc/describe.h"

struct value_recorder;

struct value_recorder *value_recorder_new(void);
void value_recorder_free(struct value_recorder *values);

/* Where a block will stand in the trace. */
struct value_place {
    uint32_t thread, space, position;
};

/* Before each block. */
void values_begin_block(struct value_recorder *values, struct value_place place,
                        const struct cpu *cpu, struct space *space);

/* After the last block before anything but an instruction may change the registers. */
void values_pause(struct value_recorder *values, const struct cpu *cpu);

/* Some instructions will run unrecorded. */
void values_skip(struct value_recorder *values);

/* Before an instruction runs, and after it if it did not trap. */
void values_before(struct value_recorder *values, const struct sparc_insn *insn,
                   const struct cpu *cpu);
void values_after(struct value_recorder *values, const struct cpu *cpu);

/* After a spill or a fill of sixteen registers, each of `width` bytes. */
void values_window(struct value_recorder *values, uint64_t address, unsigned width, bool is_spill);

/* The room that it takes in the batch, in instructions. */
uint64_t values_batch_cost(const struct value_recorder *values);

/* The column, to be freed, of a batch that has its blocks; and then starts the next. */
struct tp_column values_end_batch(struct value_recorder *values, const struct tp_code *code,
                                  const struct tp_batch *batch);
