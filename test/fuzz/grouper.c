/* Any bytes as a machine file over the UltraSPARC's: it is refused, or both methods time alike. */
#include "lib/model/core/grouper/grouper.h"
#include "lib/isa/sparc/describe.h"
#include "lib/model/machines/machines.h"

#include <stdlib.h>

enum { LOOP_LENGTH = 6, ROUNDS = 40 };

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

static struct tp_code *loop_code(void)
{
    /* lddf, fdivd, stdf, add, bne and save. */
    static const uint32_t words[LOOP_LENGTH] = {0xc11a0000, 0x85a009c2, 0xc53a0000,
                                                0x90022008, 0x124ffffc, 0x9de3bf50};
    struct sparc_facts facts[LOOP_LENGTH];
    struct tp_entry entries[LOOP_LENGTH];
    for (size_t i = 0; i < LOOP_LENGTH; i++) {
        const struct sparc_insn insn = sparc_decode(words[i]);
        facts[i] = sparc_describe(&insn, 0);
        entries[i] = (struct tp_entry){.pc = 4 * i,
                                       .word = words[i],
                                       .length = 4,
                                       .window_shift = facts[i].window_shift,
                                       .source_count = facts[i].source_count,
                                       .destination_count = facts[i].destination_count,
                                       .access_count = facts[i].access_size > 0,
                                       .registers = facts[i].registers};
    }
    const struct tp_access accesses[] = {{.size = 8, .kind = TP_ACCESS_LOAD},
                                         {.size = 8, .kind = TP_ACCESS_STORE}};
    const struct tp_block block = {.entries = entries,
                                   .accesses = accesses,
                                   .module = TP_NONE,
                                   .entry_count = LOOP_LENGTH,
                                   .branch = TP_BRANCH_CONDITIONAL,
                                   .branch_entry = LOOP_LENGTH - 2,
                                   .taken = true};
    struct tp_code *code = tp_code_new();
    struct tp_error error;
    if (tp_code_add_block(code, &block, &error) == TP_NONE)
        abort();
    return code;
}

/* Zero if the machine is refused. */
static uint64_t cycles_of(const struct config *config, enum grouper_method method)
{
    static const uint32_t blocks[ROUNDS];
    static const uint64_t addresses[ROUNDS];
    static const struct tp_miss misses[] = {
        {3, 2, 1, TP_MISSED_L1 | TP_FROM_MEMORY},
        {9, 0, TP_FETCH, TP_MISSED_L1 | TP_MISSED_TLB},
    };
    const struct tp_batch batch = {.blocks = blocks,
                                   .block_count = ROUNDS,
                                   .addresses = addresses,
                                   .misses = misses,
                                   .miss_count = 2};
    struct tp_error error;
    struct grouper *grouper =
        grouper_new(config, (struct grouper_options){.method = method}, &error);
    if (!grouper)
        return 0;
    struct tp_code *code = loop_code();
    for (unsigned i = 0; i < 2; i++)
        if (!grouper_time(grouper, code, &batch, NULL, &error))
            abort();
    const uint64_t cycles = grouper_clock(grouper, 0);
    grouper_free(grouper);
    tp_code_free(code);
    return cycles;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct config *config = config_new(machine_key_groups);
    struct tp_error error;
    if (machine_load_preset_file(config, GROUPER_TABLES, &error) &&
        machine_read(config, lines_from_memory, &(struct lines_memory){bytes, size}, "f", &error) &&
        cycles_of(config, GROUPER_MEMOISED) != cycles_of(config, GROUPER_PLAIN))
        abort();
    config_free(config);
    return 0;
}
