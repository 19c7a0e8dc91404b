/*
 * Gathers a batch's value column for --values. The recorder keeps a shadow copy of memory as a
 * reader of the trace knows it. When a load finds that real memory differs from the shadow, the
 * difference is recorded. The emulated kernel therefore never has to report what it writes.
 */
#pragma once

#include "lib/guest/emu/cpu.h"
#include "lib/isa/sparc/describe.h"

struct value_recorder;

struct value_recorder *value_recorder_new(void);
void value_recorder_free(struct value_recorder *values);

/* A block's position in the trace. */
struct value_place {
    uint32_t thread, space, position;
};

/* Call this before each block. */
void values_begin_block(struct value_recorder *values, struct value_place place,
                        const struct cpu *cpu, struct space *space);

/* Call this before anything other than an instruction may change the registers. */
void values_pause(struct value_recorder *values, const struct cpu *cpu);

/* Notes that some instructions will run without being recorded. */
void values_skip(struct value_recorder *values);

/* Before an instruction runs, and after it if it did not trap. */
void values_before(struct value_recorder *values, const struct sparc_insn *insn,
                   const struct cpu *cpu);
void values_after(struct value_recorder *values, const struct cpu *cpu);

/* After a spill or a fill of sixteen registers, each of `width` bytes. */
void values_window(struct value_recorder *values, uint64_t address, unsigned width, bool is_spill);

/* How much of the batch the values fill, expressed as a number of instructions. */
uint64_t values_batch_cost(const struct value_recorder *values);

/* Returns the column for a finished batch, and starts the next. The caller frees the column. */
struct tp_column values_end_batch(struct value_recorder *values, const struct tp_code *code,
                                  const struct tp_batch *batch);
