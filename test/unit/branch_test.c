/* Branch predictors, against counts worked out by hand. */
#include "lib/base/random.h"
#include "lib/model/branch/predictor.h"
#include "lib/model/machines/machines.h"
#include "test/unit/check.h"

enum block_id { TAKEN, UNTAKEN, CALL, OTHER_CALL, RETURN, JUMP, AFTER_CALL, AFTER_OTHER, BLOCKS };
enum { LONG_RUN = 5000 };

static struct branch_sites sites;

/* One-instruction blocks of a machine without delay slots. The loop branch goes backward. */
static void define_blocks(void)
{
    static const struct {
        uint64_t pc;
        enum tp_branch_kind kind;
    } shapes[BLOCKS] = {
        [TAKEN] = {0x100, TP_BRANCH_CONDITIONAL}, [UNTAKEN] = {0x100, TP_BRANCH_CONDITIONAL},
        [CALL] = {0x200, TP_BRANCH_CALL},         [AFTER_CALL] = {0x204, TP_BRANCH_NONE},
        [OTHER_CALL] = {0x300, TP_BRANCH_CALL},   [AFTER_OTHER] = {0x304, TP_BRANCH_NONE},
        [RETURN] = {0x400, TP_BRANCH_RETURN},     [JUMP] = {0x500, TP_BRANCH_INDIRECT_JUMP},
    };
    struct tp_code *code = tp_code_new();
    for (enum block_id id = 0; id < BLOCKS; id++) {
        const struct tp_block block = {
            .entries = &(struct tp_entry){.pc = shapes[id].pc, .length = 4},
            .entry_count = 1,
            .module = TP_NONE,
            .branch = (uint8_t)shapes[id].kind,
            .taken = shapes[id].kind != TP_BRANCH_NONE && id != UNTAKEN,
            .target = shapes[id].kind == TP_BRANCH_CONDITIONAL ? 0x80 : 0,
        };
        struct tp_error error;
        CHECK_EQUAL(tp_code_add_block(code, &block, &error), id);
    }
    branch_sites_update(&sites, code);
    tp_code_free(code);
}

/* `machine` is the text of a machine file's [branch] section. */
static struct predictor *predictor_for(const char *machine)
{
    char text[256];
    const int length = snprintf(text, sizeof text, "[branch]\n%s\n", machine);
    struct lines_memory memory = {(const uint8_t *)text, (size_t)length};
    struct config *config = config_new(machine_key_groups);
    struct predictor_settings settings;
    struct tp_error error;
    if (!machine_read(config, lines_from_memory, &memory, "test", &error) ||
        !predictor_read_settings(config, &settings, &error))
        fail("%s", error.message);
    config_free(config);
    return predictor_new(&settings);
}

/* Counts mispredictions a run at a time, and checks that single steps agree. */
static uint32_t wrong_in(const char *machine, const uint32_t *blocks, uint32_t count)
{
    static uint32_t wrong[LONG_RUN];
    struct predictor *running = predictor_for(machine), *stepping = predictor_for(machine);
    predictor_run(running, &(struct branch_run){sites.sites, sites.links, blocks, count, 0, wrong});
    uint32_t total = 0;
    for (uint32_t i = 0; i < count; i++) {
        const uint64_t next_pc = i + 1 < count ? sites.links[blocks[i + 1]].start : 0;
        CHECK_EQUAL(predictor_step(stepping, &sites, blocks[i], next_pc), wrong[i]);
        total += wrong[i];
    }
    predictor_free(running);
    predictor_free(stepping);
    return total;
}

static void a_loop_of_four_run_100_times(void)
{
    uint32_t blocks[400];
    for (uint32_t i = 0; i < 400; i++)
        blocks[i] = i % 4 == 3 ? UNTAKEN : TAKEN;
    CHECK_EQUAL(wrong_in("predictor = perfect", blocks, 400), 0);
    CHECK_EQUAL(wrong_in("predictor = static", blocks, 400), 100);
    /* Each exit, and each entry but the first. */
    CHECK_EQUAL(wrong_in("predictor = last-outcome", blocks, 400), 199);
    /* Without history, one counter that each exit only weakens. */
    CHECK_EQUAL(wrong_in("history = 0", blocks, 400), 100);
    /* One miss for each history that an exit sees: 0111, then 01110111, then 011101110111. */
    CHECK_EQUAL(wrong_in("history = 4", blocks, 400), 1);
    CHECK_EQUAL(wrong_in("history = 12", blocks, 400), 3);
}

static void the_return_stack_loses_its_oldest_entries(void)
{
    static const uint32_t blocks[] = {OTHER_CALL, CALL,       CALL,   RETURN,     AFTER_CALL,
                                      RETURN,     AFTER_CALL, RETURN, AFTER_OTHER};
    CHECK_EQUAL(wrong_in("return_stack = 3", blocks, 9), 0);
    CHECK_EQUAL(wrong_in("return_stack = 2", blocks, 9), 1);
    CHECK_EQUAL(wrong_in("return_stack = 0", blocks, 9), 3);
    CHECK_EQUAL(wrong_in("return_stack = 0\ntarget_buffer = 16", blocks, 9), 2);
    CHECK_EQUAL(wrong_in("return_stack = 0\npredictor = perfect", blocks, 9), 0);
}

static void an_indirect_jump_needs_a_target_buffer(void)
{
    static const uint32_t blocks[] = {JUMP, AFTER_CALL, JUMP, AFTER_CALL, JUMP, AFTER_OTHER};
    CHECK_EQUAL(wrong_in("", blocks, 6), 3);
    CHECK_EQUAL(wrong_in("target_buffer = 16", blocks, 6), 2);
}

static void runs_and_steps_agree_on_random_blocks(void)
{
    static uint32_t blocks[LONG_RUN];
    struct random random = {1};
    for (uint32_t i = 0; i < LONG_RUN; i++)
        blocks[i] = random_below(&random, BLOCKS);
    for (const char *const *kind = branch_keys.keys[0].choices; *kind; kind++) {
        char machine[128];
        snprintf(machine, sizeof machine, "predictor = %s\nentries = 64\ntarget_buffer = 4", *kind);
        CHECK_EQUAL(wrong_in(machine, blocks, LONG_RUN) == 0, strcmp(*kind, "perfect") == 0);
    }
}

int main(void)
{
    define_blocks();
    RUN(a_loop_of_four_run_100_times);
    RUN(the_return_stack_loses_its_oldest_entries);
    RUN(an_indirect_jump_needs_a_target_buffer);
    RUN(runs_and_steps_agree_on_random_blocks);
    branch_sites_free(&sites);
    return check_finish();
}
