/*
 * Usage: mixed_trace THREADS INSTRUCTIONS >TRACE
 * Writes a SPARC trace in which every key of every model has something to act on: a seeded random
 * walk, of INSTRUCTIONS for each thread, through random code. The code has every family of opcodes,
 * close dependences, all kinds of branch, and window traps. The accesses are strided, scattered,
 * repeated and unaligned. The threads share memory, except that the last of several is a process.
 */
#include "formats/tracepipe.h"
#include "lib/base/alloc.h"
#include "lib/base/error.h"
#include "lib/base/random.h"
#include "lib/isa/sparc/describe.h"
#include "lib/isa/sparc/table.h"

#include <stdlib.h>
#include <string.h>

enum {
    MAIN_BLOCKS = 240,
    FUNCTIONS = 4,    /* of one block each, after the main blocks */
    BLOCK_WORDS = 15, /* odd, so that blocks start anywhere in a line */
    BRANCH_AT = BLOCK_WORDS - 2,
    TRAP_ACCESSES = 3, /* of one entry, so that they need several ports at once */
    BATCH_BLOCKS = 8,
    RECENT_ADDRESSES = 16,
    BLOCK_ASI = 0xf0,
    CODE = 0x100000,
    DATA = 0x800000,
};

struct static_block {
    uint32_t words[BLOCK_WORDS];
    enum tp_branch_kind branch;
    uint32_t target;
};

struct walker {
    uint32_t block, return_to;
    uint64_t visits[MAIN_BLOCKS + FUNCTIONS];
    uint64_t recent[RECENT_ADDRESSES], accesses;
};

static struct random dice = {1};
static struct static_block program[MAIN_BLOCKS + FUNCTIONS];

static uint64_t pc_of(uint32_t block)
{
    return CODE + (uint64_t)block * BLOCK_WORDS * 4;
}

static struct sparc_facts facts_of(uint32_t word)
{
    const struct sparc_insn insn = sparc_decode(word);
    return sparc_describe(&insn, BLOCK_ASI);
}

/*
 * Uses few registers, so that most instructions depend on a recent one. If the family has no legal
 * word with those, any fields will do.
 */
static uint32_t random_word(enum sparc_group family)
{
    for (unsigned tries = 0;; tries++) {
        const struct sparc_encoding encoding =
            sparc_op_encoding(1 + random_below(&dice, SPARC_OP_COUNT - 1));
        const uint32_t fields = (4 + 4 * random_below(&dice, 3)) << 25 |
                                (4 + 4 * random_below(&dice, 3)) << 14 |
                                random_below(&dice, 2) << 13 | random_below(&dice, 8) << 10 |
                                (4 + 4 * random_below(&dice, 3));
        const uint32_t any = (uint32_t)random_next(&dice);
        const uint32_t word =
            encoding.match | ((tries < 10 * SPARC_OP_COUNT ? fields : any) & ~encoding.mask);
        const enum sparc_op op = sparc_decode(word).op;
        if (op != SPARC_OP_ILLEGAL && sparc_op_group(op, facts_of(word).access_size) == family)
            return word;
    }
}

static bool depends(uint32_t word, uint32_t earlier)
{
    const struct sparc_facts user = facts_of(word), producer = facts_of(earlier);
    return producer.destination_count != 0 &&
           memchr(user.registers, producer.registers[producer.source_count], user.source_count);
}

/* Goes through all the families in turn in every third block, and has common ones elsewhere. */
static enum sparc_group next_family(uint32_t block)
{
    static const enum sparc_group common[] = {
        SPARC_GROUP_ALU,        SPARC_GROUP_ALU,         SPARC_GROUP_ALU,
        SPARC_GROUP_ALU,        SPARC_GROUP_LOAD,        SPARC_GROUP_LOAD,
        SPARC_GROUP_LOAD_FP,    SPARC_GROUP_LOAD_FP,     SPARC_GROUP_STORE,
        SPARC_GROUP_STORE_FP,   SPARC_GROUP_FP_ADD,      SPARC_GROUP_FP_MOVE,
        SPARC_GROUP_PREFETCH,   SPARC_GROUP_FP_MULTIPLY, SPARC_GROUP_FP_CONVERT,
        SPARC_GROUP_MULTIPLY64,
    };
    static unsigned turn;
    if (block % 3 != 0 || random_below(&dice, 4) == 0)
        return common[random_below(&dice, COUNT_OF(common))];
    for (;;) {
        const enum sparc_group family = turn++ % SPARC_GROUP_COUNT;
        if (family < SPARC_GROUP_BRANCH || family > SPARC_GROUP_RETURN)
            return family;
    }
}

static void make_block(uint32_t number)
{
    static const struct {
        enum sparc_group family;
        enum tp_branch_kind kind;
    } endings[] = {
        {SPARC_GROUP_BRANCH, TP_BRANCH_CONDITIONAL},
        {SPARC_GROUP_BRANCH_FP, TP_BRANCH_CONDITIONAL},
        {SPARC_GROUP_CALL, TP_BRANCH_CALL},
        {SPARC_GROUP_BRANCH_REGISTER, TP_BRANCH_CONDITIONAL},
        {SPARC_GROUP_BRANCH, TP_BRANCH_CONDITIONAL},
        {SPARC_GROUP_JMPL, TP_BRANCH_INDIRECT_JUMP},
    };
    struct static_block *block = &program[number];
    for (unsigned i = 0; i < BLOCK_WORDS; i++)
        block->words[i] = random_word(i < BRANCH_AT ? next_family(number) : SPARC_GROUP_ALU);
    /* A pair that chance would rarely make, in which the second uses the first if it can. */
    static const enum sparc_group pairs[][2] = {
        {SPARC_GROUP_FP_COMPARE, SPARC_GROUP_FP_MOVCC},
        {SPARC_GROUP_FP_COMPARE, SPARC_GROUP_MOVCC},
        {SPARC_GROUP_PDIST, SPARC_GROUP_PDIST},
        {SPARC_GROUP_FP_MOVCC, SPARC_GROUP_MOVCC},
    };
    const enum sparc_group *pair = pairs[number / 3 % COUNT_OF(pairs)];
    for (unsigned tries = 0; number % 3 == 1 && tries < 20 &&
                             (tries == 0 || !depends(block->words[5], block->words[4]));
         tries++) {
        block->words[4] = random_word(pair[0]);
        block->words[5] = random_word(pair[1]);
    }
    const bool returns = number >= MAIN_BLOCKS;
    const size_t ending = number % COUNT_OF(endings);
    block->words[BRANCH_AT] = random_word(returns ? SPARC_GROUP_RETURN : endings[ending].family);
    block->branch = returns ? TP_BRANCH_RETURN : endings[ending].kind;
    block->target = block->branch == TP_BRANCH_CALL ? MAIN_BLOCKS + random_below(&dice, FUNCTIONS)
                    : block->branch == TP_BRANCH_INDIRECT_JUMP
                        ? (number + 1) % MAIN_BLOCKS
                        : number - (number > 1) * random_below(&dice, 3);
}

static uint64_t next_address(struct walker *walker, unsigned position, unsigned size)
{
    const uint64_t previous = walker->recent[(walker->accesses - 1) % RECENT_ADDRESSES];
    switch ((walker->block + position) % 6) {
    case 0:
        return DATA + 4096 * position + 64 * walker->visits[walker->block];
    case 1:
        return previous;
    case 2:
        return previous + random_below(&dice, 8);
    case 3:
        return walker->recent[random_below(&dice, RECENT_ADDRESSES)];
    default:
        return DATA + random_below(&dice, 256U << random_below(&dice, 9)) / size * size;
    }
}

/* Runs the walker's block: defines it, adds its addresses to the batch, and returns its number. */
static uint32_t step(struct walker *walker, struct tp_code *code, uint64_t *addresses,
                     uint32_t *address_count)
{
    const struct static_block *source = &program[walker->block];
    struct tp_entry entries[BLOCK_WORDS + 1];
    struct tp_access accesses[BLOCK_WORDS + TRAP_ACCESSES];
    struct sparc_facts facts[BLOCK_WORDS];
    const uint64_t pc = pc_of(walker->block);
    uint8_t count = 0, slots = 0;
    if (walker->block >= MAIN_BLOCKS) {
        entries[count++] = (struct tp_entry){.pc = pc,
                                             .role = TP_ROLE_TRAP,
                                             .insn_class = TP_CLASS_LOAD,
                                             .access_count = TRAP_ACCESSES};
        for (; slots != TRAP_ACCESSES; slots++)
            accesses[slots] = (struct tp_access){.size = 8, .kind = TP_ACCESS_LOAD, .slot = slots};
    }
    for (unsigned i = 0; i < BLOCK_WORDS; i++) {
        facts[i] = facts_of(source->words[i]);
        entries[count++] = (struct tp_entry){
            .pc = pc + 4ULL * i,
            .word = source->words[i],
            .length = 4,
            .insn_class = (uint8_t)facts[i].insn_class,
            .source_count = facts[i].source_count,
            .address_source_count = facts[i].address_source_count,
            .destination_count = facts[i].destination_count,
            .access_count = facts[i].access_size != 0,
            .registers = facts[i].registers,
        };
        accesses[slots] = (struct tp_access){
            .size = facts[i].access_size, .kind = (uint8_t)facts[i].access_kind, .slot = slots};
        if (facts[i].access_size != 0)
            slots++;
    }
    for (unsigned i = 0; i < slots; i++, walker->accesses++)
        addresses[(*address_count)++] = walker->recent[walker->accesses % RECENT_ADDRESSES] =
            next_address(walker, i, accesses[i].size);

    const bool conditional = source->branch == TP_BRANCH_CONDITIONAL;
    const bool taken = !conditional || random_below(&dice, 8) < 1 + walker->block % 4;
    const struct tp_block block = {
        .entries = entries,
        .accesses = accesses,
        .target = conditional || source->branch == TP_BRANCH_CALL ? pc_of(source->target) : 0,
        .module = TP_NONE,
        .entry_count = count,
        .branch = (uint8_t)source->branch,
        .branch_entry = (uint8_t)(count - BLOCK_WORDS + BRANCH_AT),
        .taken = taken,
    };
    walker->visits[walker->block]++;
    if (source->branch == TP_BRANCH_CALL)
        walker->return_to = walker->block + 1;
    walker->block = source->branch == TP_BRANCH_RETURN ? walker->return_to
                    : taken                            ? source->target
                                                       : walker->block + 1;
    struct tp_error error;
    const uint32_t number = tp_code_intern_block(code, &block, &error);
    if (number == TP_NONE)
        fail("%s", error.message);
    return number;
}

static void put_batch(struct tp_writer *writer, struct tp_code *code, struct walker *walker,
                      struct tp_batch batch)
{
    uint32_t blocks[BATCH_BLOCKS];
    uint64_t addresses[BATCH_BLOCKS * (BLOCK_WORDS + TRAP_ACCESSES)];
    while (batch.block_count < BATCH_BLOCKS)
        blocks[batch.block_count++] = step(walker, code, addresses, &batch.address_count);
    batch.blocks = blocks;
    batch.addresses = addresses;
    batch.next_pc = pc_of(walker->block);
    struct tp_error error;
    if (!tp_writer_put(writer, &batch, &error))
        fail("%s", error.message);
}

int main(int argc, char **argv)
{
    if (argc != 3)
        fail("expected the numbers of threads and of instructions");
    const uint32_t threads = (uint32_t)strtoul(argv[1], NULL, 10);
    const uint64_t batches = strtoull(argv[2], NULL, 10) / BATCH_BLOCKS / BLOCK_WORDS * threads;
    for (uint32_t number = 0; number < COUNT_OF(program); number++)
        make_block(number);

    json_t *header = json_pack("{s:s}", "isa", "sparcv9");
    tp_header_add_stage(header, "mixed_trace", (const char *const[]){"mixed_trace", NULL});
    struct tp_code *code = tp_code_new();
    struct tp_error error;
    struct tp_writer *writer = tp_writer_open(
        NULL, header, code, &(struct tp_writer_options){.compression = TP_COMPRESS_NEVER}, &error);
    if (!writer)
        fail("%s", error.message);
    struct walker *walkers = alloc_zeroed(threads, sizeof *walkers);
    for (uint64_t sequence = 0; sequence < batches; sequence++) {
        const uint32_t thread = (uint32_t)(sequence % threads);
        if (sequence < threads)
            walkers[thread].block = thread * MAIN_BLOCKS / threads;
        put_batch(writer, code, &walkers[thread],
                  (struct tp_batch){.thread = thread,
                                    .space = thread != 0 && thread == threads - 1,
                                    .sequence = sequence});
    }
    if (!tp_writer_finish(writer, NULL, &error))
        fail("%s", error.message);
    free(walkers);
    tp_code_free(code);
    json_decref(header);
    return EXIT_SUCCESS;
}
