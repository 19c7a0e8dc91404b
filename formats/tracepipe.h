/* Reading and writing tracepipe streams. See tracepipe(3), and tracepipe-stream(5) for the bytes.
 */
#ifndef TRACEPIPE_H
#define TRACEPIPE_H

#include "tracepipe-error.h"

#include <jansson.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum tp_limit {
    TP_FORMAT_VERSION = 1,
    TP_MAX_ENTRIES = 255,  /* in a block */
    TP_MAX_ACCESSES = 255, /* in a block */
    TP_MAX_BLOCKS = 1 << 24,
    TP_MAX_MODULES = 1 << 16,
    TP_MAX_THREADS = 1 << 20, /* also of address spaces */
    TP_MAX_BATCH_BLOCKS = 1 << 19,
    TP_MAX_BATCH_ADDRESSES = 1 << 20,
    TP_MAX_BATCH_ITEMS = 1 << 22, /* events, misses, charges or changes */
    TP_MAX_BATCH_RESULTS = 1 << 22,
    TP_MAX_EVENT_ARGUMENTS = 4,
    TP_MAX_METRICS = 64,
    TP_MAX_EXTRA_COLUMNS = 16,
};

/* No module, thread or symbol. */
#define TP_NONE UINT32_MAX

/* ---- Code: the static facts, said once ---- */

enum tp_class {
    TP_CLASS_UNKNOWN, /* the source of the trace does not say */
    TP_CLASS_NOP,
    TP_CLASS_ALU,
    TP_CLASS_MULTIPLY,
    TP_CLASS_DIVIDE,
    TP_CLASS_FP_MOVE,
    TP_CLASS_FP_ADD, /* and compare */
    TP_CLASS_FP_CONVERT,
    TP_CLASS_FP_MULTIPLY,
    TP_CLASS_FP_DIVIDE,
    TP_CLASS_FP_SQRT,
    TP_CLASS_LOAD,
    TP_CLASS_STORE,
    TP_CLASS_ATOMIC,
    TP_CLASS_PREFETCH,
    TP_CLASS_BRANCH,
    TP_CLASS_BARRIER,
    TP_CLASS_SYSTEM, /* traps and access to control registers */
    TP_CLASS_COUNT
};

/* Only TP_ROLE_EXECUTED counts as an instruction. */
enum tp_role {
    TP_ROLE_EXECUTED,
    TP_ROLE_ANNULLED, /* a delay slot that was fetched and dropped; it has no accesses */
    TP_ROLE_TRAP,     /* a load or store of a window fill or spill; it is not fetched */
    TP_ROLE_DATA,     /* accesses from a trace that names no instruction; it is not fetched */
    TP_ROLE_COUNT
};

enum tp_access_kind {
    TP_ACCESS_LOAD,
    TP_ACCESS_STORE,
    TP_ACCESS_MODIFY, /* a load and then a store; atomic in an entry of TP_CLASS_ATOMIC */
    TP_ACCESS_PREFETCH,
    TP_ACCESS_PREFETCH_FOR_STORE,
    TP_ACCESS_OTHER_LOAD, /* a load that starts no prefetch */
    TP_ACCESS_COPY_BACK,  /* for these two a size of zero is the whole cache */
    TP_ACCESS_INVALIDATE,
    TP_ACCESS_KIND_COUNT
};

enum tp_branch_kind {
    TP_BRANCH_NONE,
    TP_BRANCH_CONDITIONAL,
    TP_BRANCH_JUMP,
    TP_BRANCH_INDIRECT_JUMP,
    TP_BRANCH_CALL,
    TP_BRANCH_INDIRECT_CALL,
    TP_BRANCH_RETURN,
    TP_BRANCH_OTHER, /* a change of flow whose kind the source of the trace does not say */
    TP_BRANCH_KIND_COUNT
};

/* Register numbers in a SPARC trace. In any other they are only names. */
enum tp_sparc_register {
    TP_SPARC_R0 = 0,  /* %g0 to %i7 in the current window; %g0 is never listed */
    TP_SPARC_F0 = 32, /* 64 words of 32 bits: a double is two of them, a quad four */
    TP_SPARC_CCR = 96,
    TP_SPARC_FCC0 = 97, /* to %fcc3 */
    TP_SPARC_Y = 101,
    TP_SPARC_ASI = 102,
    TP_SPARC_GSR = 103,
    TP_SPARC_FSR = 104, /* only where it is read or written whole */
    TP_SPARC_FPRS = 105,
    TP_SPARC_REGISTER_COUNT = 106,
};

/*
 * Its address is the block's recorded address number `slot`, plus `offset`. Accesses that are
 * always a fixed distance apart share a slot.
 */
struct tp_access {
    int32_t offset;
    uint16_t size;
    uint8_t kind; /* enum tp_access_kind */
    uint8_t slot;
    uint8_t entry; /* derived: the entry that makes it */
};

struct tp_entry {
    uint64_t pc;   /* trap work has the pc of the instruction that trapped */
    uint32_t word; /* the SPARC instruction, or zero */
    uint16_t length;
    uint8_t role;       /* enum tp_role */
    uint8_t insn_class; /* enum tp_class */
    /* 1 for save, -1 for restore: sources are read before the shift, destinations written after. */
    int8_t window_shift;
    uint8_t source_count;
    uint8_t address_source_count; /* this many of the first sources form the address */
    uint8_t destination_count;
    uint8_t access_count;
    uint8_t first_access;     /* derived: an index into the block's accesses */
    const uint8_t *registers; /* the sources, then the destinations */
};

/*
 * A run of entries with at most one branch, together with that branch's outcome: the same code
 * taken, not taken, or with a window trap, is a different block. Entries usually follow each
 * other in memory, but need not.
 */
struct tp_block {
    const struct tp_entry *entries;
    const struct tp_access *accesses; /* in the order they happen */
    uint64_t target;                  /* of a direct branch, taken or not; otherwise zero */
    uint32_t module;                  /* or TP_NONE */
    uint8_t entry_count;              /* at least one */
    uint8_t branch;                   /* enum tp_branch_kind */
    uint8_t branch_entry;
    bool taken;

    /* Derived: set by tp_code_add_block. */
    uint8_t access_count;
    uint8_t slot_count; /* how many addresses each execution records */
    uint8_t instructions;
    uint32_t result_count; /* how many each execution records, in a batch with values */
};

enum tp_symbol_kind { TP_SYMBOL_FUNCTION, TP_SYMBOL_DATA, TP_SYMBOL_KIND_COUNT };

struct tp_symbol {
    uint64_t address; /* as loaded */
    uint64_t size;
    const char *name; /* the guest's bytes, mangled and not escaped */
    enum tp_symbol_kind kind;
};

/* A program or library as loaded. */
struct tp_module {
    const char *path;
    const char *build_id; /* in hexadecimal; empty if it has none */
    uint64_t bias;        /* an address as loaded, less the same address in the file */
    uint64_t start, end;
    const struct tp_symbol *symbols; /* by address, not overlapping */
    uint32_t symbol_count;
};

/* It only grows. The two arrays may move when it does; the blocks and modules do not. */
struct tp_code {
    const struct tp_block *const *blocks;
    uint32_t block_count;
    const struct tp_module *const *modules;
    uint32_t module_count;
};

struct tp_code *tp_code_new(void);
void tp_code_free(struct tp_code *code);

/* These copy their argument and return its id, or TP_NONE if it is malformed or one too many. */
uint32_t tp_code_add_module(struct tp_code *code, const struct tp_module *module,
                            struct tp_error *error);
uint32_t tp_code_add_block(struct tp_code *code, const struct tp_block *block,
                           struct tp_error *error);

/* As tp_code_add_block, but a block equal to one interned before gets that one's id. */
uint32_t tp_code_intern_block(struct tp_code *code, const struct tp_block *block,
                              struct tp_error *error);

/* The symbol that covers `address`, or NULL. `module` may be TP_NONE. */
const struct tp_symbol *tp_code_symbol(const struct tp_code *code, uint32_t module,
                                       uint64_t address);

/* ---- Batches: what one thread did next ---- */

/* The comments name the arguments. A reader passes on the kinds that it does not know. */
enum tp_event_kind {
    TP_EVENT_SYSCALL = 1,     /* number, result (an error is the guest's errno, negated) */
    TP_EVENT_THREAD_CREATE,   /* the new thread */
    TP_EVENT_THREAD_START,    /* the thread that created it, or TP_NONE */
    TP_EVENT_THREAD_END,      /* exit status, signal or 0 */
    TP_EVENT_ATOMIC,          /* address, 1 if memory changed, value before, value after */
    TP_EVENT_WAIT,            /* futex address or 0: the thread goes to sleep */
    TP_EVENT_WAKE,            /* futex address or 0, the thread woken */
    TP_EVENT_RESUME,          /* the thread that woke this one, or TP_NONE */
    TP_EVENT_SIGNAL,          /* signal, the pc interrupted, the handler or 0 if fatal */
    TP_EVENT_SIGNAL_RETURN,   /* the pc resumed */
    TP_EVENT_CONTEXT_SAVE,    /* stack pointer, pc: setjmp or getcontext */
    TP_EVENT_CONTEXT_RESTORE, /* stack pointer, pc: longjmp or setcontext */
    TP_EVENT_SPACE,           /* the space that the batch's new one copies, or TP_NONE */
    TP_EVENT_MODULE,          /* a module now present in the batch's space */
    TP_EVENT_MAP,             /* address, length, shared object or 0 if private, offset in it */
    TP_EVENT_UNMAP,           /* address, length */
    TP_EVENT_REGION_BEGIN,    /* region number */
    TP_EVENT_REGION_END,      /* region number */
    TP_EVENT_GAP,             /* instructions, of all threads, that ran and are not in the trace */
    TP_EVENT_PAUSE,           /* enum tp_pause: the thread stopped for the timer's feedback */
    TP_EVENT_IDLE,            /* the timer's cycle at which the thread started or woke */
    TP_EVENT_ANSWERED,        /* the emulator has done what a message of feedback allowed */
    TP_EVENT_KIND_COUNT
};

/* What a paused thread does next. */
enum tp_pause {
    TP_PAUSE_QUANTUM, /* nothing special */
    TP_PAUSE_FLAG,    /* a plain load or store of a lock or flag */
    TP_PAUSE_SYNC,    /* an atomic, the kernel or the clock: let its core drain */
};

struct tp_event {
    uint32_t position; /* how many of the batch's blocks ran before it */
    uint16_t kind;     /* enum tp_event_kind */
    uint8_t argument_count;
    uint64_t arguments[TP_MAX_EVENT_ARGUMENTS];
};

/* Whether events of this kind say what stays true afterwards: of threads, spaces and regions. */
bool tp_event_lasts(uint16_t kind);

enum tp_outcome {
    TP_MISSED_L1 = 1 << 0,
    TP_MISSED_L2 = 1 << 1,
    TP_MISSED_L3 = 1 << 2,
    TP_MISSED_L4 = 1 << 3,
    TP_FROM_MEMORY = 1 << 4, /* no cache had it */
    TP_MISSED_TLB = 1 << 5,
    TP_REMOTE = 1 << 6,         /* that memory was another node's */
    TP_CACHE_TO_CACHE = 1 << 7, /* another node's cache supplied it */
    TP_TRUE_SHARING = 1 << 8,   /* another node took the line, and wrote the bytes wanted */
    TP_FALSE_SHARING = 1 << 9,  /* or wrote only other bytes */
};

/* In place of an access: the entry's own fetch. */
enum { TP_FETCH = 255 };

/*
 * An access or fetch that did not simply hit. One that spans lines has a record for each line
 * that missed. Records are in order of position and then of entry.
 */
struct tp_miss {
    uint32_t position; /* an index into the batch's blocks */
    uint8_t entry;
    uint8_t access;   /* an index into the block's accesses, or TP_FETCH */
    uint16_t outcome; /* enum tp_outcome */
};

/* `metric` indexes the "metrics" of the stage that made the costs. */
struct tp_charge {
    uint32_t amount;
    uint8_t entry;
    uint8_t metric;
};

/* One way in which a block was timed: charges in order of entry. */
struct tp_pattern {
    uint32_t block;
    uint32_t first_charge;
    uint32_t charge_count;
};

/*
 * Each executed block names a pattern of its batch. An entry's cycle is `start_cycle` plus all
 * the batch's charges, up to and including its own, whose metric counts cycles.
 */
struct tp_costs {
    uint64_t start_cycle;
    const uint32_t *pattern_at; /* one for each of the batch's blocks; NULL if it has no costs */
    const struct tp_pattern *patterns;
    const struct tp_charge *charges;
    uint32_t pattern_count;
    uint32_t charge_count;
};

enum tp_column_id {
    TP_COLUMN_BLOCKS = 1,
    TP_COLUMN_ADDRESSES,
    TP_COLUMN_EVENTS,
    TP_COLUMN_MISSES,
    TP_COLUMN_COSTS,
    TP_COLUMN_VALUES,
    TP_COLUMN_PRIMER,               /* of a sample; it is among a batch's extra columns */
    TP_COLUMN_FIRST_PRIVATE = 1024, /* from here on the ids are free for anyone's own filters */
};

/* A column as stored. */
struct tp_column {
    uint32_t id;
    uint32_t encoding;
    const uint8_t *bytes;
    size_t size;
};

/* Start one of your own from all zeros. One that was read is valid until the next read. */
struct tp_batch {
    uint32_t thread;
    uint32_t space;    /* its address space */
    uint64_t sequence; /* orders the batches of all threads as they really ran */
    uint64_t next_pc;  /* where the thread goes after the last block; zero if unknown */

    const uint32_t *blocks;
    const uint64_t *addresses; /* each block's slots in turn; see TP_READ_ADDRESSES */
    const struct tp_event *events;
    const struct tp_miss *misses;
    uint32_t block_count, address_count, event_count, miss_count;
    struct tp_costs costs;
    struct tp_column values; /* `bytes` is NULL if it has none; zero it if you change the blocks */

    struct tp_column extra_columns[TP_MAX_EXTRA_COLUMNS]; /* unknown here, and so passed on */
    uint32_t extra_column_count;

    /* Set by the reader. */
    uint64_t instructions;
    const struct tp_stored_addresses *stored_addresses; /* lets a writer copy them unchanged */
};

static inline uint64_t tp_address(const struct tp_access *access, const uint64_t *block_slots)
{
    return block_slots[access->slot] + (uint64_t)(int64_t)access->offset;
}

/*
 * Passes blocks from `position` on, adding their instructions to `count` while that stays within
 * `most`. Returns the position of the first that does not fit, or else the batch's end.
 */
static inline uint32_t tp_blocks_within(const struct tp_code *code, const struct tp_batch *batch,
                                        uint32_t position, uint64_t *count, uint64_t most)
{
    while (position < batch->block_count &&
           code->blocks[batch->blocks[position]]->instructions <= most - *count)
        *count += code->blocks[batch->blocks[position++]]->instructions;
    return position;
}

/* The entry of the instruction that has `before` others before it in the block. It must exist. */
static inline uint8_t tp_instruction_entry(const struct tp_block *block, uint64_t before)
{
    uint8_t entry = 0;
    while (block->entries[entry].role != TP_ROLE_EXECUTED || before-- > 0)
        entry++;
    return entry;
}

/* ---- Values: what a SPARC program computed ---- */

enum tp_value_limit {
    TP_VALUE_PAGE = 8192,
    TP_MAX_VALUE_ACCESS = 64, /* bytes; a larger access has no results */
    TP_CALLER_REGISTERS = 16, /* its locals and then its ins */
    TP_MAX_CALLERS = 6,
};

/*
 * The first two hold little-endian 64-bit words: each enum tp_sparc_register, and then the callers'
 * windows that are on the chip, nearest first. Their `address` is 1 for a 32-bit program, else 0.
 */
enum tp_change_kind {
    TP_CHANGE_CHECKPOINT, /* the registers, as the batch before left them */
    TP_CHANGE_REGISTERS,  /* the registers, which something else has changed */
    TP_CHANGE_MEMORY,     /* bytes within a page of the batch's space; the first time, all of it */
    TP_CHANGE_FORGET,     /* the pages of space `address` will be given again if they are needed */
};

/* What no instruction of the trace did. A batch's first change gives the registers. */
struct tp_change {
    const uint8_t *bytes;
    uint64_t address;
    uint32_t position; /* of the block that it comes before */
    uint32_t size;
    uint8_t kind; /* enum tp_change_kind */
};

struct tp_values {
    /* For each entry in turn: its destinations, and then tp_access_results for each access. */
    uint64_t *results;
    struct tp_change *changes;
    uint32_t change_count;
};

/* An access that writes, or is trap work, gives the bytes that it leaves: big-endian, by eights. */
static inline unsigned tp_access_results(const struct tp_entry *entry,
                                         const struct tp_access *access)
{
    const bool gives = access->kind == TP_ACCESS_STORE || access->kind == TP_ACCESS_MODIFY ||
                       entry->role == TP_ROLE_TRAP;
    return gives && access->size <= TP_MAX_VALUE_ACCESS ? (access->size + 7U) / 8 : 0;
}

/* For a batch that was read and has values. The changes' bytes stay in its column. */
void tp_values_decode(const struct tp_code *code, const struct tp_batch *batch,
                      struct tp_values *values);
void tp_values_free(struct tp_values *values);

/* A column for a batch that has its blocks. Release its bytes with free. */
struct tp_column tp_values_encode(const struct tp_code *code, const struct tp_batch *batch,
                                  const struct tp_values *values);
/* ---- Provenance: the header and the trailer ---- */

/*
 * A header holds "isa" and "stages", and may hold "program". A stage holds "tool", "argv" and
 * "config", and may hold "machine", "columns" and "metrics". The trailer's "stages" match the
 * header's one for one, and each holds "stats".
 */

/* Appends a stage to a header and returns it, borrowed. `argv` ends with NULL. */
json_t *tp_header_add_stage(json_t *header, const char *tool, const char *const *argv);

/* Says that the header's last stage makes `column`, in place of any earlier stage's. */
void tp_header_claim_column(json_t *header, uint32_t column);

/* The index of the stage whose `column` the stream carries, or TP_NONE. */
uint32_t tp_header_column_stage(const json_t *header, uint32_t column);

/* What a charge counts. Each cycle is charged to exactly one metric that counts cycles. */
struct tp_metric {
    const char *name;
    bool counts_cycles;
};

/* Claims TP_COLUMN_COSTS for the header's last stage, with these metrics. */
void tp_header_set_metrics(json_t *header, const struct tp_metric *metrics, uint32_t count);

/* Returns how many metrics the stream's costs have; zero if it has none. Names are borrowed. */
uint32_t tp_header_metrics(const json_t *header, struct tp_metric metrics[TP_MAX_METRICS]);

/* ---- Reading ---- */

enum tp_read_flag {
    /* Without it a batch's `addresses` is NULL, which is faster. It can still be written. */
    TP_READ_ADDRESSES = 1 << 0,
};

enum tp_read_result { TP_READ_BATCH, TP_READ_END, TP_READ_FAILED };

struct tp_reader;

/* NULL or "-" is standard input. Reads the header; returns NULL on failure. */
struct tp_reader *tp_reader_open(const char *path, unsigned flags, struct tp_error *error);
void tp_reader_close(struct tp_reader *reader);

/* Replaces the flags for the batches still to come, for a caller that needs the header to choose.
 */
void tp_reader_set_flags(struct tp_reader *reader, unsigned flags);

const json_t *tp_reader_header(const struct tp_reader *reader);

/* Everything defined so far, which covers every batch read so far. */
const struct tp_code *tp_reader_code(const struct tp_reader *reader);

/*
 * Every index in a batch has been checked. TP_READ_END means that the stream was whole: report
 * nothing before it.
 */
enum tp_read_result tp_reader_next(struct tp_reader *reader, struct tp_batch *batch,
                                   struct tp_error *error);

/* NULL until TP_READ_END. */
const json_t *tp_reader_trailer(const struct tp_reader *reader);

/*
 * Moves to the last restart point at or before `instruction`, if that lies ahead. An input without
 * an index, such as a pipe, stays where it is. The batches passed over are not verified.
 */
bool tp_reader_seek(struct tp_reader *reader, uint64_t instruction, struct tp_error *error);

/* Is given a batch that a seek passes over, with only its lasting events and no blocks. */
typedef void tp_passed_batch(void *context, const struct tp_batch *batch);

/* As tp_reader_seek, and calls `passed`, in order, for each batch that has such events. */
bool tp_reader_seek_with(struct tp_reader *reader, uint64_t instruction, tp_passed_batch *passed,
                         void *context, struct tp_error *error);

struct tp_progress {
    uint64_t instructions;   /* before the next batch */
    uint64_t bytes;          /* consumed from the input */
    uint64_t file_bytes;     /* zero unless the input is a regular file */
    uint64_t restart_points; /* in the index, once that has been read */
    uint32_t format_version;
    bool compressed;
};

struct tp_progress tp_reader_progress(const struct tp_reader *reader);

/* ---- Writing ---- */

enum tp_compression {
    TP_COMPRESS_FILES, /* an archive in a regular file, plain records anywhere else */
    TP_COMPRESS_ALWAYS,
    TP_COMPRESS_NEVER,
};

/* Zero is the default of each. */
struct tp_writer_options {
    enum tp_compression compression;
    int zstd_level;
    uint64_t restart_instructions; /* the distance between restart points */
};

struct tp_writer;

/*
 * NULL or "-" is standard output. A named file appears only when tp_writer_finish succeeds.
 * `code` outlives the writer, which defines whatever it has gained before each batch. `options`
 * may be NULL. Returns NULL on failure.
 */
struct tp_writer *tp_writer_open(const char *path, const json_t *header, const struct tp_code *code,
                                 const struct tp_writer_options *options, struct tp_error *error);

/* The batch may wait for later ones, unless the stream is plain and its header has feedback. */
bool tp_writer_put(struct tp_writer *writer, const struct tp_batch *batch, struct tp_error *error);

/* Each of these frees the writer. Stages that the trailer lacks are given empty statistics. */
bool tp_writer_finish(struct tp_writer *writer, const json_t *trailer, struct tp_error *error);
void tp_writer_abandon(struct tp_writer *writer);

#endif
