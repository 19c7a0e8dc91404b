/*
 * The code that ran, as objects, functions and static instructions. Each is named by an index into
 * its array, which never changes. A "site" is the index of the static instruction behind one entry
 * of a block.
 */
#pragma once

#include "lib/analysis/profile/metrics.h"
#include "lib/base/map.h"

enum { NO_OBJECT = 0 }; /* holds the code outside any module */

/* A program or library, however many times and wherever it was loaded. */
struct object {
    const struct tp_module *module; /* its first load */
    char *name;                     /* the file's base name, safe to print */
    struct map instructions;        /* by address: the latest instruction there */
    struct map symbols;             /* by address: the function */
    uint32_t *guessed;              /* functions without a symbol, in order of address */
    size_t guessed_count, guessed_capacity;
};

/* In this struct and the next, an address is as in the object's file, before relocation. */
struct function {
    char *name;         /* demangled and safe to print */
    const char *symbol; /* NULL if it was guessed from a call */
    uint64_t address;
    uint32_t object;
    bool is_plt;
};

struct static_instruction {
    uint64_t address;
    uint32_t word;
    uint32_t function;
    uint32_t replaced; /* the instruction at this address before the code was rewritten */
};

enum exit_kind {
    EXIT_DIRECT, /* by a direct branch or by none */
    EXIT_INDIRECT_JUMP,
    EXIT_CALL,
    EXIT_TAIL_CALL,
    EXIT_RETURN,
};

/* What the collectors need to know about a block, worked out when it first runs. */
struct block_info {
    uint64_t pc;
    uint64_t next_pc;    /* zero if only the next block can tell */
    uint64_t end_pc;     /* after the last instruction; zero if its length is unknown */
    uint32_t first_site; /* TP_NONE until the block has run */
    uint32_t function;   /* of the first entry */
    uint16_t fixed_costs[METRIC_CYCLES];
    uint8_t exit;       /* enum block_exit */
    uint8_t exit_entry; /* the taken branch, or else the last entry */
    bool spans_functions;
    bool awaits_slot;             /* its branch is taken, and the delay slot is not in it */
    bool discards_return_address; /* so as a delay slot it makes a tail call */
};

struct program {
    const struct tp_code *code;
    bool is_sparc;
    struct object *objects;
    struct function *functions;
    struct static_instruction *instructions;
    struct block_info *block_infos; /* by block */
    uint32_t *sites;                /* the instruction of each entry of each block */
    uint32_t *module_objects;       /* by module */
    size_t object_count, function_count, instruction_count, block_info_count, site_count,
        module_count;
    size_t object_capacity, function_capacity, instruction_capacity, block_info_capacity,
        site_capacity, module_capacity;
    size_t unseen_blocks;   /* defined, but yet to run */
    struct map last_blocks; /* the last two of each thread */
};

void program_init(struct program *program, const struct tp_code *code, const json_t *header);
void program_free(struct program *program);

/*
 * Fills in the block_info of each new block in the batch. Call it before anything else reads the
 * batch.
 */
void program_learn(struct program *program, const struct tp_batch *batch);

static inline uint32_t program_site(const struct program *program, uint32_t block, uint32_t entry)
{
    return program->sites[program->block_infos[block].first_site + entry];
}

const struct function *program_function_of(const struct program *program, uint32_t instruction);

/* Where an instruction was when its object was first loaded. */
uint64_t program_pc(const struct program *program, uint32_t instruction);

/* The instruction at `pc`, looking first in the object of `near`; TP_NONE if none ran there. */
uint32_t program_instruction_at(const struct program *program, uint32_t near, uint64_t pc);

/* All the instructions in order of object and address. The caller frees the array. */
uint32_t *program_by_address(const struct program *program);

/* These return text that is safe to print and that the caller frees. */
char *program_describe(const struct program *program, uint32_t instruction); /* main+0x1c */
char *program_disassemble(const struct program *program, uint32_t instruction);
char *demangle_name(const char *symbol);
