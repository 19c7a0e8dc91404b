/*
 * Usage: sample-trace ISA ROUNDS >TRACE
 * Writes a trace whose every figure is known: each round is a timed loop of five instructions,
 * taken by threads 0 and 1 in turn. Its texts are what a terminal or a shell would misread.
 */
#include <tracepipe.h>

#include <stdio.h>
#include <stdlib.h>

#define LENGTH(array) (sizeof(array) / sizeof((array)[0]))

static struct tp_error error;

static void require(bool holds)
{
    if (!holds) {
        fprintf(stderr, "sample-trace: %s\n", error.message);
        exit(EXIT_FAILURE);
    }
}

static struct tp_code *make_code(void)
{
    static const struct tp_symbol symbols[] = {{0x1000, 16, "main", TP_SYMBOL_FUNCTION},
                                               {0x1010, 8, "odd\t\033[2J\xff", TP_SYMBOL_FUNCTION}};
    static const struct tp_module module = {"./pro\ng", "abcd", 0, 0x1000, 0x2000, symbols, 2};
    static const struct tp_entry first[] = {
        {.pc = 0x1000,
         .word = 0xc25a0000,
         .length = 4,
         .insn_class = TP_CLASS_LOAD,
         .access_count = 1},
        {.pc = 0x1004, .word = 0x82006001, .length = 4, .insn_class = TP_CLASS_ALU},
        {.pc = 0x1008, .word = 0x32bffffe, .length = 4, .insn_class = TP_CLASS_BRANCH},
        {.pc = 0x100c,
         .word = 0x01000000,
         .length = 4,
         .insn_class = TP_CLASS_NOP,
         .role = TP_ROLE_ANNULLED},
    };
    static const struct tp_entry second[] = {
        {.pc = 0x1010, .insn_class = TP_CLASS_STORE, .role = TP_ROLE_TRAP, .access_count = 1},
        {.pc = 0x1010, .word = 0x9de3bf50, .length = 4, .insn_class = TP_CLASS_ALU},
        {.pc = 0x1014,
         .word = 0xc2222004,
         .length = 4,
         .insn_class = TP_CLASS_STORE,
         .access_count = 1},
    };
    static const struct tp_access load[] = {{.size = 8, .kind = TP_ACCESS_LOAD}};
    static const struct tp_access stores[] = {
        {.size = 8, .kind = TP_ACCESS_STORE},
        {.offset = 4, .size = 4, .kind = TP_ACCESS_STORE, .slot = 1},
    };
    static const struct tp_block blocks[] = {
        {.entries = first,
         .entry_count = LENGTH(first),
         .accesses = load,
         .target = 0x1000,
         .branch = TP_BRANCH_CONDITIONAL,
         .branch_entry = 2},
        {.entries = second, .entry_count = LENGTH(second), .accesses = stores},
    };
    struct tp_code *code = tp_code_new();
    require(tp_code_add_module(code, &module, &error) != TP_NONE);
    for (size_t i = 0; i < LENGTH(blocks); i++)
        require(tp_code_add_block(code, &blocks[i], &error) != TP_NONE);
    return code;
}

static void put_round(struct tp_writer *writer, uint64_t round)
{
    static const uint32_t blocks[] = {0, 1};
    static const struct tp_event events[] = {{2, TP_EVENT_SYSCALL, 2, {4, (uint64_t)-9}}};
    static const struct tp_miss misses[] = {
        {0, 0, TP_FETCH, TP_MISSED_L1},
        {0, 0, 0, TP_MISSED_L1 | TP_MISSED_L2 | TP_FROM_MEMORY},
        {1, 2, 1, TP_MISSED_TLB},
    };
    static const struct tp_charge charges[] = {
        {1, 0, 0}, {1, 1, 0}, {7, 1, 1}, {1, 2, 2}, {1, 1, 0}};
    static const struct tp_pattern patterns[] = {{0, 0, 4}, {1, 4, 1}};
    const uint64_t addresses[] = {0x8000 + 8 * round, 0x7ff00, 0x9000};
    const struct tp_batch batch = {
        .thread = round % 2,
        .sequence = round,
        .blocks = blocks,
        .block_count = LENGTH(blocks),
        .addresses = addresses,
        .address_count = LENGTH(addresses),
        .events = events,
        .event_count = LENGTH(events),
        .misses = misses,
        .miss_count = LENGTH(misses),
        .costs = {10 * round, blocks, patterns, charges, LENGTH(patterns), LENGTH(charges)},
    };
    require(tp_writer_put(writer, &batch, &error));
}

int main(int argc, char **argv)
{
    static const struct tp_metric metrics[] = {{"issue", true}, {"wait", true}, {"wrong", false}};
    if (argc != 3)
        return EXIT_FAILURE;
    json_t *header = json_pack("{s:s, s:{s:s, s:[s, s, i]}}", "isa", argv[1], "program", "path",
                               "./pro\033g", "argv", "prog", "it's", 7);
    json_t *stage = tp_header_add_stage(header, "sample-trace",
                                        (const char *const[]){"sample-trace", "a b", NULL});
    json_object_set_new(stage, "machine", json_string("future"));
    json_object_set_new(stage, "config",
                        json_pack("{s:i, s:i}", "warp.factor", 9, "l1d.size", 4096));
    tp_header_claim_column(header, TP_COLUMN_MISSES);
    tp_header_set_metrics(header, metrics, LENGTH(metrics));

    struct tp_code *code = make_code();
    const struct tp_writer_options options = {.restart_instructions = 1000};
    struct tp_writer *writer = tp_writer_open(NULL, header, code, &options, &error);
    require(writer != NULL);
    const uint64_t rounds = strtoull(argv[2], NULL, 10);
    for (uint64_t round = 0; round < rounds; round++)
        put_round(writer, round);

    json_t *trailer =
        json_pack("{s:[{s:{s:I, s:[]}, s:[i, s], s:b}], s:{s:i, s:s}}", "stages", "stats", "rounds",
                  (json_int_t)rounds, "\033c", "notes", 5, "bell\a", "report", 1, "guest", "signal",
                  11, "failure", "bad \xc2\x9b address");
    require(tp_writer_finish(writer, trailer, &error));
    json_decref(trailer);
    json_decref(header);
    tp_code_free(code);
    return EXIT_SUCCESS;
}
