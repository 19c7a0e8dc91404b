/* The block builder, and ChampSim's records in and out. */
#include "formats/foreign/champsim.h"
#include "formats/foreign/export.h"
#include "formats/foreign/import.h"
#include "lib/base/alloc.h"
#include "lib/base/random.h"
#include "test/unit/check.h"

#include <endian.h>
#include <sys/mman.h>
#include <unistd.h>

enum { SP = CHAMPSIM_SP, FLAGS = CHAMPSIM_FLAGS, IP = CHAMPSIM_IP, MAX_RECORDS = 32 };

/* ---- The builder ---- */

typedef struct reference generator(struct random *random, uint64_t *pc);

/* Generates the references a second time, to compare them with the batches. */
struct replay {
    struct tp_code *code;
    generator *generate;
    struct random random;
    uint64_t pc, count, promised_pc;
};

static void expect(struct replay *replay, unsigned kind, uint64_t address, unsigned size)
{
    const struct reference expected = replay->generate(&replay->random, &replay->pc);
    CHECK_EQUAL(kind, expected.access.kind);
    CHECK_EQUAL(address, expected.address);
    CHECK_EQUAL(size, expected.access.size);
    replay->count++;
}

static void replay_batch(void *context, const struct tp_batch *batch)
{
    struct replay *replay = context;
    if (batch->sequence > 0)
        CHECK_EQUAL(replay->code->blocks[batch->blocks[0]]->entries[0].pc, replay->promised_pc);
    replay->promised_pc = batch->next_pc;
    const uint64_t *slots = batch->addresses;
    for (uint32_t i = 0; i < batch->block_count; i++) {
        const struct tp_block *block = replay->code->blocks[batch->blocks[i]];
        for (const struct tp_entry *entry = block->entries;
             entry < block->entries + block->entry_count; entry++) {
            if (entry->role == TP_ROLE_EXECUTED)
                expect(replay, REFERENCE_FETCH, entry->pc, entry->length);
            for (unsigned j = 0; j < entry->access_count; j++) {
                const struct tp_access *access = &block->accesses[entry->first_access + j];
                expect(replay, access->kind, tp_address(access, slots), access->size);
            }
        }
        slots += block->slot_count;
    }
    CHECK_EQUAL(slots - batch->addresses, batch->address_count);
}

/* Checks that `total` references come back, and returns how many blocks they needed. */
static uint32_t round_trip(generator *generate, uint64_t total)
{
    struct replay replay = {.code = tp_code_new(), .generate = generate};
    struct builder *builder = builder_new(replay.code, (struct batch_sink){replay_batch, &replay});
    struct random random = {0}, pauses = {1};
    struct reference references[2 * STEP_ACCESSES];
    struct tp_error error;
    size_t count = 0;
    for (uint64_t i = 1, pc = 0; i <= total; i++) {
        references[count++] = generate(&random, &pc);
        if (count == COUNT_OF(references) || i == total || random_below(&pauses, 50) == 0)
            CHECK(builder_take_references(builder, references, &count, i == total, &error));
    }
    CHECK(builder_finish(builder, &error));
    CHECK_EQUAL(replay.count, total);
    const uint32_t blocks = replay.code->block_count;
    builder_free(builder);
    tp_code_free(replay.code);
    return blocks;
}

static struct reference any_access(struct random *random)
{
    const uint16_t size = (uint16_t)(1 << random_below(random, 4));
    const uint16_t kind = (uint16_t)random_below(random, TP_ACCESS_KIND_COUNT);
    return (struct reference){random_next(random), {size, kind}};
}

static struct reference next_of_100_instructions(uint64_t *pc)
{
    *pc = (*pc + 4) % 400;
    return (struct reference){*pc, {4, REFERENCE_FETCH}};
}

static struct reference plain_loop(struct random *random, uint64_t *pc)
{
    (void)random;
    return next_of_100_instructions(pc);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): it is a generator */
static struct reference data_alone(struct random *random, uint64_t *pc)
{
    (void)pc;
    return any_access(random);
}

static struct reference interleaved(struct random *random, uint64_t *pc)
{
    if (random_below(random, 2))
        return any_access(random);
    if (random_below(random, 20) == 0)
        *pc = 4 * random_below(random, 100);
    return next_of_100_instructions(pc);
}

static struct reference long_runs_of_accesses(struct random *random, uint64_t *pc)
{
    return random_below(random, 50) ? any_access(random) : next_of_100_instructions(pc);
}

static void a_loop_becomes_long_blocks(void)
{
    CHECK(round_trip(plain_loop, 100000) <= 6);
}

static void blocks_grow_with_the_code_and_not_the_trace(void)
{
    /* The builder's limits: an instruction has 16 + 2 forms, each in 1 + 8 places. */
    enum { DATA_BLOCKS = 4096 + 4 * TP_ACCESS_KIND_COUNT, BLOCKS = 100 * 18 * 9 + DATA_BLOCKS };
    CHECK(round_trip(data_alone, 1000000) <= DATA_BLOCKS);
    CHECK(round_trip(long_runs_of_accesses, 1000000) <= BLOCKS);
    CHECK(round_trip(interleaved, 4000000) <= BLOCKS);
}

/* ---- ChampSim in ---- */

struct imported {
    struct tp_code *code;
    const struct tp_block *blocks[MAX_RECORDS];
    size_t count;
};

static void keep_blocks(void *context, const struct tp_batch *batch)
{
    struct imported *imported = context;
    for (uint32_t i = 0; i < batch->block_count; i++)
        imported->blocks[imported->count++] = imported->code->blocks[batch->blocks[i]];
}

static struct imported import_records(struct champsim_record *records, size_t count)
{
    for (size_t i = 0; i < count; i++)
        records[i].pc = htole64(records[i].pc);
    const int fd = memfd_create("records", 0);
    CHECK_EQUAL(write(fd, records, count * sizeof *records), count * sizeof *records);
    char *path = alloc_printf("/dev/fd/%d", fd);
    struct tp_error error;
    struct unpacker *input = unpacker_open(path, &error);
    struct imported imported = {.code = tp_code_new()};
    CHECK(import_run(input, IMPORT_CHAMPSIM, imported.code,
                     (struct batch_sink){keep_blocks, &imported}, &error));
    unpacker_close(input);
    free(path);
    close(fd);
    return imported;
}

static void registers_decide_the_branch_kind(void)
{
    static const struct {
        struct champsim_record record;
        enum tp_branch_kind kind;
    } cases[] = {
        {{.is_branch = 1, .taken = 1, .destinations = {3}, .sources = {IP}}, TP_BRANCH_NONE},
        {{.destinations = {IP}}, TP_BRANCH_JUMP},
        {{.destinations = {0, IP}, .sources = {IP}}, TP_BRANCH_JUMP},
        {{.destinations = {IP}, .sources = {3}}, TP_BRANCH_INDIRECT_JUMP},
        {{.destinations = {IP}, .sources = {IP, FLAGS}}, TP_BRANCH_CONDITIONAL},
        {{.destinations = {IP}, .sources = {IP, 3}}, TP_BRANCH_CONDITIONAL},
        {{.destinations = {IP, SP}, .sources = {IP, SP}}, TP_BRANCH_CALL},
        {{.destinations = {SP, IP}, .sources = {3, 0, IP, SP}}, TP_BRANCH_INDIRECT_CALL},
        {{.destinations = {IP, SP}, .sources = {SP}}, TP_BRANCH_RETURN},
        {{.destinations = {IP}, .sources = {FLAGS}}, TP_BRANCH_OTHER},
        {{.destinations = {IP}, .sources = {SP}}, TP_BRANCH_OTHER},
        {{.destinations = {IP, SP}, .sources = {IP, SP, FLAGS}}, TP_BRANCH_OTHER},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        CHECK_EQUAL(champsim_branch_kind(&cases[i].record), cases[i].kind);
}

static void lengths_and_targets_are_learnt(void)
{
    const struct champsim_record load = {0x100, .destinations = {3}, .sources = {0, 4},
                                         .loads = {1}};
    const struct champsim_record call = {0x103, .destinations = {IP, SP}, .sources = {IP, SP, 3}};
    const struct champsim_record back = {0x900, .destinations = {IP, SP}, .sources = {SP}};
    struct champsim_record loop = {0x109, .destinations = {IP}, .sources = {IP, FLAGS}};
    struct champsim_record records[] = {load, call, back, loop,         load,
                                        call, back, loop, {.pc = 0x10b}};
    records[3].taken = 1;
    const struct imported imported = import_records(records, COUNT_OF(records));
    if (CHECK_EQUAL(imported.count, 7)) {
        const struct tp_entry *first = &imported.blocks[0]->entries[0];
        CHECK_EQUAL(first->length, 3);
        CHECK_EQUAL(first->insn_class, TP_CLASS_LOAD);
        CHECK(first->source_count == 1 && first->registers[0] == 4 && first->registers[1] == 3);
        CHECK(imported.blocks[0]->branch == TP_BRANCH_INDIRECT_CALL && imported.blocks[0]->taken);
        CHECK_EQUAL(imported.blocks[0]->entries[1].source_count, 2);
        CHECK_EQUAL(imported.blocks[0]->entries[1].length, 1);
        CHECK_EQUAL(imported.blocks[3]->entries[1].length, 6);
        CHECK(imported.blocks[2]->taken && imported.blocks[2]->target == 0x100);
        CHECK(!imported.blocks[5]->taken && imported.blocks[5]->target == 0x100);
        CHECK_EQUAL(imported.blocks[5]->entries[0].length, 2);
    }
    tp_code_free(imported.code);
}

/* ---- ChampSim out ---- */

/* Exports one execution of a SPARC block, and returns how many records that makes. */
static size_t export_sparc(const struct tp_block *block, struct champsim_record *records,
                           uint64_t *lost_accesses)
{
    struct tp_error error;
    struct tp_code *code = tp_code_new();
    const uint32_t id = tp_code_add_block(code, block, &error);
    const struct tp_batch batch = {
        .blocks = &id, .block_count = 1, .address_count = 1, .addresses = &(uint64_t){0x80}};
    struct champsim_exporter exporter = {.sparc = true};
    FILE *file = tmpfile();
    CHECK(champsim_export(file, &exporter, code, &batch, &error));
    rewind(file);
    const size_t count = fread(records, sizeof *records, MAX_RECORDS, file);
    fclose(file);
    tp_code_free(code);
    *lost_accesses = exporter.lost_accesses;
    return count;
}

static void every_branch_keeps_its_kind_and_follows_its_slot(void)
{
    const uint8_t registers[] = {TP_SPARC_CCR, 6, 25, 26, 15};
    for (unsigned kind = TP_BRANCH_CONDITIONAL; kind < TP_BRANCH_KIND_COUNT; kind++) {
        for (unsigned first = 0; first < COUNT_OF(registers); first++) {
            const struct tp_entry entries[] = {
                {.pc = 0x100,
                 .registers = registers + first,
                 .source_count = (uint8_t)(COUNT_OF(registers) - 1 - first),
                 .destination_count = 1},
                {.pc = 0x104,
                 .registers = registers + 1,
                 .source_count = 2,
                 .destination_count = 1},
            };
            const struct tp_block block = {entries, .module = TP_NONE, .entry_count = 2,
                                           .branch = (uint8_t)kind, .taken = true};
            struct champsim_record records[MAX_RECORDS];
            uint64_t lost;
            CHECK_EQUAL(export_sparc(&block, records, &lost), 2);
            CHECK(le64toh(records[0].pc) == 0x100 && !records[0].is_branch);
            CHECK_EQUAL(champsim_branch_kind(&records[0]), TP_BRANCH_NONE);
            CHECK(le64toh(records[1].pc) == 0x104 && records[1].is_branch && records[1].taken);
            CHECK_EQUAL(champsim_branch_kind(&records[1]), kind);
        }
    }
}

static void an_annulling_branch_has_one_address(void)
{
    const uint32_t bne_annulling = 0x32800000;
    for (unsigned taken = 0; taken <= 1; taken++) {
        const struct tp_entry entries[] = {
            {.pc = 0x100, .word = bne_annulling},
            {.pc = 0x104, .role = taken ? TP_ROLE_EXECUTED : TP_ROLE_ANNULLED},
        };
        const struct tp_block block = {entries,
                                       .target = 0x900,
                                       .module = TP_NONE,
                                       .entry_count = 2,
                                       .branch = TP_BRANCH_CONDITIONAL,
                                       .taken = taken};
        struct champsim_record records[MAX_RECORDS];
        uint64_t lost;
        CHECK_EQUAL(export_sparc(&block, records, &lost), 1 + taken);
        CHECK(le64toh(records[0].pc) == 0x100 && records[0].is_branch && records[0].taken == taken);
        CHECK(!taken || (le64toh(records[1].pc) == 0x8fc && !records[1].is_branch));
    }
}

static void a_call_that_never_returns_is_a_jump(void)
{
    const uint8_t o7 = 15;
    const struct {
        struct tp_entry slot;
        uint64_t target;
        enum tp_branch_kind kind, exported;
    } cases[] = {
        {{.window_shift = -1}, 0x900, TP_BRANCH_CALL, TP_BRANCH_JUMP},
        {{.window_shift = -1}, 0, TP_BRANCH_INDIRECT_CALL, TP_BRANCH_INDIRECT_JUMP},
        {{.registers = &o7, .destination_count = 1}, 0x900, TP_BRANCH_CALL, TP_BRANCH_JUMP},
        {{.registers = &o7, .source_count = 1}, 0x900, TP_BRANCH_CALL, TP_BRANCH_CALL},
        {{0}, 0x108, TP_BRANCH_CALL, TP_BRANCH_JUMP},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct tp_entry entries[] = {{.pc = 0x100}, cases[i].slot};
        const struct tp_block block = {
            entries,          .target = cases[i].target,        .module = TP_NONE,
            .entry_count = 2, .branch = (uint8_t)cases[i].kind, .taken = true};
        struct champsim_record records[MAX_RECORDS];
        uint64_t lost;
        CHECK_EQUAL(export_sparc(&block, records, &lost), 2);
        CHECK_EQUAL(champsim_branch_kind(&records[1]), cases[i].exported);
    }
}

static void dependences_cross_windows_and_only_instructions_are_written(void)
{
    const uint8_t o0 = 8, i0 = 24;
    const struct tp_entry entries[] = {
        {.pc = 4, .registers = &o0, .destination_count = 1},
        {.pc = 8, .role = TP_ROLE_TRAP, .access_count = 1},
        {.pc = 8, .window_shift = 1},
        {.pc = 12, .registers = &i0, .source_count = 1, .access_count = 1},
        {.pc = 16, .registers = &o0, .source_count = 1},
        {.pc = 20, .window_shift = -1, .registers = &o0, .destination_count = 1},
        {.pc = 24, .role = TP_ROLE_ANNULLED},
    };
    const struct tp_access accesses[] = {{.kind = TP_ACCESS_STORE}, {8, .kind = TP_ACCESS_MODIFY}};
    const struct tp_block block = {entries, accesses, .module = TP_NONE,
                                   .entry_count = COUNT_OF(entries)};
    struct champsim_record records[MAX_RECORDS];
    uint64_t lost;
    CHECK_EQUAL(export_sparc(&block, records, &lost), 5);
    CHECK_EQUAL(lost, 1);
    CHECK_EQUAL(records[2].sources[0], records[0].destinations[0]);
    CHECK(records[3].sources[0] != records[0].destinations[0]);
    CHECK_EQUAL(records[4].destinations[0], records[0].destinations[0]);
    CHECK(le64toh(records[2].loads[0]) == 0x88 && le64toh(records[2].stores[0]) == 0x88);
}

int main(void)
{
    RUN(a_loop_becomes_long_blocks);
    RUN(blocks_grow_with_the_code_and_not_the_trace);
    RUN(registers_decide_the_branch_kind);
    RUN(lengths_and_targets_are_learnt);
    RUN(every_branch_keeps_its_kind_and_follows_its_slot);
    RUN(an_annulling_branch_has_one_address);
    RUN(a_call_that_never_returns_is_a_jump);
    RUN(dependences_cross_windows_and_only_instructions_are_written);
    return check_finish();
}
