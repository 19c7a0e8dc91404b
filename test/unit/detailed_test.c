/* What of the detailed core no trace from the emulator reaches. */
#include "lib/isa/sparc/describe.h"
#include "lib/model/core/detailed/images.h"
#include "test/unit/timer_rig.h"

#include <unistd.h>

/* A core, and one load for it to run: ldx [%g0 + 8], %o1. */
struct bench {
    struct tp_code *code;
    struct config *config;
    struct core_spec spec;
    struct processor_setup setup;
    struct driver *driver;
    struct tp_error error;
};

static void bench_open(struct bench *bench, struct memory_system *memory, uint8_t destination)
{
    const struct tp_entry entry = {.pc = 0x10000,
                                   .word = 0xd2582008,
                                   .length = 4,
                                   .insn_class = TP_CLASS_LOAD,
                                   .destination_count = 1,
                                   .access_count = 1,
                                   .registers = &destination};
    const struct tp_block block = {.entries = &entry,
                                   .accesses = &(struct tp_access){.size = 8},
                                   .module = TP_NONE,
                                   .entry_count = 1};
    bench->code = tp_code_new();
    tp_code_add_block(bench->code, &block, &bench->error);
    bench->config = rig_config("checker.printed=0");
    CHECK(core_spec_read(&bench->spec, bench->config, &bench->error));
    bench->setup.spec = &bench->spec;
    bench->setup.config = bench->config;
    bench->setup.code = bench->code;
    bench->setup.memory = memory;
    bench->driver = driver_new(&processor_detailed, &bench->setup, &bench->error);
}

/* The trace says that the page holds zeros, if it gives it, and that the load read `result`. */
static bool bench_load(struct bench *bench, uint32_t thread, bool gives_page, uint64_t result)
{
    static const uint8_t zeros[TP_VALUE_PAGE];
    struct tp_change changes[] = {
        {zeros, .size = 8 * TP_SPARC_REGISTER_COUNT, .kind = TP_CHANGE_REGISTERS},
        {zeros, .size = TP_VALUE_PAGE, .kind = TP_CHANGE_MEMORY},
    };
    struct tp_batch batch = {.thread = thread,
                             .blocks = &(uint32_t){0},
                             .block_count = 1,
                             .addresses = &(uint64_t){8},
                             .address_count = 1};
    batch.values = tp_values_encode(bench->code, &batch,
                                    &(struct tp_values){&result, changes, 1U + gives_page});
    const bool ran = driver_batch(bench->driver, &batch, &bench->error) &&
                     driver_finish(bench->driver, &bench->error);
    free((void *)batch.values.bytes);
    return ran;
}

static uint64_t bench_count(struct bench *bench, const char *name)
{
    struct stats *stats = stats_new();
    driver_report(bench->driver, stats);
    json_t *report = stats_json(stats);
    const uint64_t count = rig_count(json_object_get(report, "stats"), name);
    json_decref(report);
    stats_free(stats);
    return count;
}

static void bench_close(struct bench *bench)
{
    driver_free(bench->driver);
    bench->setup.memory->destroy(bench->setup.memory);
    memory_images_free(bench->setup.images);
    config_free(bench->config);
    tp_code_free(bench->code);
}

enum { O1 = 9 };

static void a_load_races_only_if_another_thread_may_run_beside_it(void)
{
    for (int shared = 0; shared < 2; shared++) {
        struct bench bench = {
            .setup = {.alone = !shared, .images = shared ? memory_images_new() : NULL}};
        bench_open(&bench, perfect_memory_new(), O1);
        CHECK(bench_load(&bench, 0, false, 5));
        CHECK_EQUAL(bench_count(&bench, "checker.unknown_loads"), 1);
        CHECK(bench_load(&bench, 0, true, 0));
        CHECK_EQUAL(bench_count(&bench, "checker.errors"), 0);
        CHECK(bench_load(&bench, 0, false, 5));
        CHECK_EQUAL(bench_count(&bench, "checker.errors"), 1);
        CHECK(bench_load(&bench, 1, false, 5));
        CHECK_EQUAL(bench_count(&bench, "checker.errors"), shared ? 1 : 2);
        CHECK_EQUAL(bench_count(&bench, "checker.racy_loads"), shared ? 1 : 0);
        bench_close(&bench);
    }
}

static void values_for_other_code_are_refused(void)
{
    struct bench bench = {.setup.alone = true};
    bench_open(&bench, perfect_memory_new(), TP_SPARC_REGISTER_COUNT);
    CHECK(!bench_load(&bench, 0, true, 0) && strstr(bench.error.message, "not SPARC"));
    bench_close(&bench);
}

static enum memory_status only_answer;

static struct memory_answer never_serve(struct memory_system *memory,
                                        const struct memory_request *request)
{
    (void)memory;
    return (struct memory_answer){request->cycle + 1, only_answer, 0, 0};
}

static void a_memory_that_never_serves_gets_a_dump(void)
{
    for (only_answer = MEMORY_UNKNOWN; only_answer <= MEMORY_RETRY; only_answer++) {
        struct bench bench = {.setup.alone = true};
        bench_open(&bench, perfect_memory_new(), O1);
        bench.setup.memory->request = never_serve;
        FILE *dump = tmpfile();
        const int standard_error = dup(STDERR_FILENO);
        dup2(fileno(dump), STDERR_FILENO);
        const bool ran = bench_load(&bench, 0, true, 0);
        dup2(standard_error, STDERR_FILENO);
        close(standard_error);
        char text[2000] = "";
        CHECK(pread(fileno(dump), text, sizeof text - 1, 0) > 0);
        CHECK(!ran && strstr(bench.error.message, "stopped making progress"));
        CHECK(strstr(text, "reorder buffer: 1 of 128") && strstr(text, "0x10000 ldx"));
        CHECK(strstr(text, only_answer == MEMORY_RETRY ? "refused by memory"
                                                       : "waits for memory") != NULL);
        CHECK(fclose(dump) == 0);
        bench_close(&bench);
    }
}

/* A loop's exit is foreseen on a wrong path only if that path's own outcomes reach the history. */
static void predictors_follow_a_wrong_path(void)
{
    enum { TRIPS = 7 };
    const struct direction_kind *kinds[] = {&direction_gshare, &direction_tournament,
                                            &direction_tage};
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        struct direction *direction = kinds[i]->create((struct direction_size){16384, 12});
        struct branch_site site = {.index = 77, .conditional = true};
        for (unsigned n = 1; n <= 300 * TRIPS; n++) {
            site.taken = n % TRIPS != 0 || n == 300 * TRIPS; /* the last does not leave */
            kinds[i]->step(direction, site);
        }
        struct wrong_path_history wrong_history = {.reversed = true};
        for (; wrong_history.count < 5 * TRIPS; wrong_history.count++) {
            const bool taken = (wrong_history.count + 1) % TRIPS != 0;
            CHECK(kinds[i]->guess(direction, site, &wrong_history) == taken);
            wrong_history.outcomes = wrong_history.outcomes << 1 | taken;
        }
        free(direction);
    }
}

int main(void)
{
    RUN(a_load_races_only_if_another_thread_may_run_beside_it);
    RUN(values_for_other_code_are_refused);
    RUN(a_memory_that_never_serves_gets_a_dump);
    RUN(predictors_follow_a_wrong_path);
    return check_finish();
}
