/*
 * A block is guest code that is decoded once and run many times: a straight run of instructions
 * that ends with at most one control transfer and its delay slot. The trace is written in blocks,
 * so every engine must use the same ones.
 */
#pragma once

#include "lib/isa/sparc/decode.h"

#include <stddef.h>

enum { MAX_BLOCK_INSTRUCTIONS = 64, INSTRUCTION_BYTES = 4 };

/*
 * A block's mode is the processor state that its decoding depends on: %asi, %fprs and the flags
 * below. It is packed into one word so that one comparison checks it all.
 */
enum mode_field {
    MODE_ASI = 0xff,
    MODE_FPRS_SHIFT = 8,
    MODE_32_BIT = 1 << 11,
    MODE_PLAIN = 1 << 12, /* no fast handlers: the plain engine, or a floating-point trap enabled */
};

/*
 * Identifies a block. `most_instructions` is below the maximum only when a limit on instructions is
 * near.
 */
struct block_key {
    uint64_t pc, npc;
    uint32_t mode;
    uint32_t most_instructions;
};

struct block;
struct native_code;
struct op;

/* One instruction of a block. Each exit has its own copy of the delay slot's instruction. */
struct decoded_insn {
    struct sparc_insn insn;
    uint64_t pc;
    struct block *block;
    int32_t offset; /* its address minus the one that `address_base` records */
    uint8_t index;
    uint8_t address_base; /* index of the instruction that records this one's address */
    uint8_t access_size, access_kind;
    bool accesses_memory;
    bool uses_flag;   /* see space_add_flag_user */
    bool after_taken; /* it is the delay slot of a taken transfer */
    bool sets_fprs;   /* it sets a bit of %fprs that the block's mode lacks */
    bool uses_ccr;    /* it reads or writes the condition codes */
};

/* What becomes of the delay slot on one path out of a block. */
enum delay_slot_action {
    SLOT_NONE,
    SLOT_RUNS,
    SLOT_ANNULLED,
    SLOT_DEFERRED, /* it cannot be part of this block, and runs as a block of its own */
};

/*
 * One path out of a block. An exit is linked when it jumps straight to the next block without
 * returning to the dispatcher; QEMU calls this block chaining.
 */
struct emu_block_exit {
    struct block *block;
    bool exists;
    bool taken;
    bool indirect; /* the target is in core.jump_target */
    enum delay_slot_action slot_action;
    struct decoded_insn slot; /* if it runs or is annulled */
    uint64_t destination;     /* after the delay slot, unless indirect */
    uint32_t next_mode;
    uint8_t instructions;

    uint32_t trace_ids[2]; /* without and with a window trap; TP_NONE until first needed */
    struct op *op;
    struct block *linked_to;
    struct emu_block_exit *next_into_same; /* the list of exits that are linked to one block */
    uint32_t native_link, native_fallback; /* offsets in the code cache; zero if it has no code */
};

/* Where a block's host code is. It is all zeros unless the block has been translated. */
struct native_block {
    struct native_code *home;
    uint64_t generation;
    const uint8_t *entry;
    uint32_t offset;
    bool records;
};

struct block {
    struct block_key key;
    uint64_t end; /* of the bytes that it was decoded from */
    uint32_t module;
    struct decoded_insn *insns; /* up to the control transfer */
    uint8_t insn_count;
    bool ends_in_transfer;
    struct emu_block_exit exits[2]; /* not taken, and taken */

    struct op *ops;
    struct native_block native;
    uint32_t runs_until_hot;
    size_t bytes; /* of host memory that the block uses */
    bool invalidated;
    struct emu_block_exit *linked_from;
    struct block *next_at_same_pc;
};

static inline uint64_t mode_address_mask(uint32_t mode)
{
    return mode & MODE_32_BIT ? UINT32_MAX : UINT64_MAX;
}

static inline bool insn_records_address(const struct decoded_insn *decoded)
{
    return decoded->accesses_memory && decoded->address_base == decoded->index;
}

/* The address that follows `insns`. If the block has a delay slot, this is its address. */
static inline uint64_t block_following_pc(const struct block *block)
{
    const uint64_t length = (uint64_t)(block->insn_count - 1) * INSTRUCTION_BYTES;
    return (block->key.npc + length) & mode_address_mask(block->key.mode);
}
