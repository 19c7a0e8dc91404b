/* Random programs on random machines, and the parts of the timers that no cycle count reaches. */
#include "lib/base/arithmetic.h"
#include "lib/base/random.h"
#include "lib/model/core/fast/issue_queue.h"
#include "lib/model/memory/timed/reservation_table.h"
#include "test/unit/timer_rig.h"

enum { MACHINES = 250, ENTRIES = 1500 };

static struct random dice;
static struct rig_trace trace;

static uint32_t roll(uint32_t sides)
{
    return random_below(&dice, sides);
}

static void make_program(void)
{
    static const enum tp_class common[] = {TP_CLASS_ALU, TP_CLASS_LOAD, TP_CLASS_STORE};
    const uint32_t words = 16U << roll(9);
    rig_clear(&trace);
    for (unsigned i = 0; i < ENTRIES; i++) {
        const enum tp_class insn_class = roll(4) ? common[roll(3)] : roll(TP_CLASS_COUNT);
        rig_add(&trace, (struct rig_entry){
                            .insn_class = insn_class,
                            .destination = (uint8_t)roll(32),
                            .source = (uint8_t)roll(32),
                            .data = (uint8_t)roll(32),
                            .address = 8 * roll(words) + (roll(8) ? 0 : roll(8)),
                            .size = (uint16_t)(1U << roll(roll(8) ? 4 : 7)),
                            .more_data = (uint8_t)(roll(16) ? 0 : roll(6)),
                            .modifies = insn_class == TP_CLASS_ALU && roll(16) == 0,
                            .window_shift = (int8_t)(roll(30) ? 0 : 2 * (int)roll(2) - 1),
                            .taken = insn_class == TP_CLASS_BRANCH && roll(2),
                        });
    }
}

/* Small limits are the ones that could deadlock. */
static char *make_machine(void)
{
    static const char *const sized[] = {
        "core.width",        "core.rob",          "core.issue_queue", "core.load_queue",
        "core.store_queue",  "core.memory_queue", "core.branches",    "core.fetch_queue",
        "l1d.mshrs",         "l1d.write_buffers", "l1d.ports",        "l2.mshrs",
        "l2.write_buffers",  "l2.ports",          "l3.mshrs",         "dram.banks",
        "registers.integer", "registers.floating"};
    static const char *const features[] = {
        "l1i.size=256",
        "l1d.prefetch=next-line",
        "l2.prefetch=tagged",
        "l1d.write_policy=through",
        "l1d.write_allocate=off",
        "l2.inclusion=inclusive",
        "l3.size=8k l3.line=128",
        "l1d.sub_block=8",
        "dtlb.entries=2 itlb.entries=2",
        "pages.mapping=random",
        "core.consistency=tso",
        "core.consistency=sequential",
        "core.disambiguation=conservative",
        "core.disambiguation=blind",
        "core.disambiguation=store-sets",
        "latency.l2=0 latency.memory=0",
    };
    char *text = alloc_string("l1d.size=512 l1d.line=32 l2.size=2k l2.ways=2 pages.size=1k");
    for (size_t i = 0; i < COUNT_OF(sized) + COUNT_OF(features); i++) {
        if (roll(3) != 0)
            continue;
        char *longer = i < COUNT_OF(sized)
                           ? alloc_printf("%s %s=%u", text, sized[i], 1 + roll(1U << roll(7)))
                           : alloc_printf("%s %s", text, features[i - COUNT_OF(sized)]);
        free(text);
        text = longer;
    }
    return text;
}

static void check_same(const json_t *expected, struct rig_run *run)
{
    json_t *stats = rig_time(&trace, run);
    if (!CHECK(json_equal(stats, expected)))
        printf("# %s: %s\n", run->kind->name, run->settings);
    json_decref(stats);
}

/* An interval between flushes that is never reached turns off the shortcuts for hits. */
static void nothing_but_the_machine_changes_the_results(void)
{
    static const struct processor_kind *const kinds[] = {&processor_fast, &processor_detailed,
                                                         &processor_fast, &processor_detailed,
                                                         &processor_simple_ix};
    for (unsigned i = 0; i < MACHINES; i++) {
        make_program();
        char *settings = make_machine();
        char *slow = alloc_printf("%s cache.flush_interval=1G", settings);
        const struct processor_kind *kind = kinds[i % COUNT_OF(kinds)];
        json_t *stats = rig_time(&trace, &(struct rig_run){.kind = kind, .settings = settings});
        CHECK_EQUAL(rig_count(stats, "instructions"), ENTRIES);
        struct rig_run cut = {kind, settings, 1 + roll(50), true, 0, false};
        check_same(stats, &cut);
        CHECK_EQUAL(cut.charged, rig_count(stats, "cycles"));
        check_same(stats, &(struct rig_run){.kind = kind, .settings = slow});
        json_decref(stats);
        stats = rig_time(
            &trace, &(struct rig_run){.kind = kind, .settings = settings, .shares_memory = true});
        CHECK_EQUAL(rig_count(stats, "instructions"), ENTRIES);
        json_decref(stats);
        free(slow);
        free(settings);
    }
    rig_clear(&trace);
}

/* The sum's first producer retires long before its second, and a user of the sum follows it. */
static void a_deferred_operation_outlives_its_first_producer(void)
{
    rig_add(&trace, (struct rig_entry){.insn_class = TP_CLASS_LOAD, .destination = 1});
    rig_repeat(&trace, 8, (struct rig_entry){.insn_class = TP_CLASS_ALU}, 0);
    rig_add(&trace,
            (struct rig_entry){TP_CLASS_LOAD, .destination = 2, .source = 1, .address = 4096});
    rig_add(&trace, (struct rig_entry){TP_CLASS_ALU, .destination = 3, .source = 1, .data = 2});
    rig_repeat(&trace, 200, (struct rig_entry){TP_CLASS_ALU, .destination = 4, .source = 3}, 0);
    json_t *stats = rig_time(
        &trace, &(struct rig_run){.kind = &processor_fast,
                                  .settings = "l1d.size=512 core.rob=127 core.issue_queue=127"});
    CHECK_EQUAL(rig_count(stats, "instructions"), trace.block_count);
    json_decref(stats);
    rig_clear(&trace);
}

static void the_issue_queue_has_room_when_its_first_entry_issues(void)
{
    enum { SIZE = 16 };
    static uint64_t far[SIZE], issues[SIZE];
    static struct issue_queue queue = {
        .size = SIZE, .room = SIZE, .far = far, .far_mask = SIZE - 1};
    uint64_t cycle = 1;
    for (unsigned i = 0; i < 100000; i++, cycle += roll(4) == 0) {
        uint64_t *first = issues;
        for (uint64_t *entry = issues; entry != issues + SIZE; entry++)
            first = *entry < *first ? entry : first;
        const uint64_t expected = max(cycle, *first);
        cycle = queue.room != 0 ? cycle : issue_queue_make_room(&queue, cycle, CYCLE_NEVER);
        CHECK_EQUAL(cycle, expected);
        queue.room--;
        *first = cycle + 1 + roll(roll(500) ? 20 : 2 * ISSUE_HORIZON);
        issue_queue_note(&queue, *first);
    }
}

static uint64_t answered_at[4];

static void note_answer(struct memory_client *client, uint64_t tag, struct memory_answer answer)
{
    (void)client;
    answered_at[tag] = answer.cycle;
}

static void a_request_is_known_unknown_or_refused(void)
{
    struct config *config = rig_config("l1d.size=4k l1d.mshrs=1 l1d.ports=1 l2.size=64k "
                                       "latency.l2=10 latency.memory=100 cache.cores=2");
    struct memory_system *memory = rig_memory(config);
    struct memory_client client = {note_answer};
    struct memory_request request = {.cycle = 1, .client = &client, .size = 8};
    CHECK_EQUAL(memory->request(memory, &request).status, MEMORY_UNKNOWN);
    CHECK_EQUAL(memory->request(memory, &request).status, MEMORY_RETRY); /* the port */
    request.cycle = 2;
    request.address = 64;
    CHECK_EQUAL(memory->request(memory, &request).status, MEMORY_RETRY); /* the MSHR */

    /* The other core merges in the shared level, but not from another address space. */
    request =
        (struct memory_request){.cycle = 2, .tag = 1, .client = &client, .core = 1, .size = 8};
    CHECK_EQUAL(memory->request(memory, &request).outcome, TP_MISSED_L1);
    memory->advance(memory, 200);
    CHECK_EQUAL(answered_at[0], 101);
    CHECK_EQUAL(answered_at[1], 101);
    CHECK_EQUAL(memory->next_event, CYCLE_NEVER);
    request.cycle = 200;
    const struct memory_answer hit = memory->request(memory, &request);
    CHECK(hit.status == MEMORY_KNOWN && hit.cycle == 200);
    request.cycle = 201;
    request.space = 1;
    CHECK(memory->request(memory, &request).outcome & TP_FROM_MEMORY);
    memory->destroy(memory);
    config_free(config);
}

/* The last 10 of 200 runs of a loop whose branch is taken `trips` - 1 times, and then is not. */
static unsigned late_mispredictions(const struct direction_kind *kind, unsigned trips)
{
    struct direction *direction = kind->create((struct direction_size){16384, 12});
    unsigned wrong = 0;
    for (unsigned i = 0; i < 200 * trips; i++) {
        const struct branch_site site = {77, true, i % trips != trips - 1, false, false};
        wrong += kind->step(direction, site) && i >= 190 * trips;
    }
    free(direction);
    return wrong;
}

static void predictors_learn_what_their_history_holds(void)
{
    CHECK_EQUAL(late_mispredictions(&direction_bimodal, 8), 10);
    CHECK_EQUAL(late_mispredictions(&direction_tournament, 8), 0);
    CHECK_EQUAL(late_mispredictions(&direction_tournament, 100), 10);
    CHECK_EQUAL(late_mispredictions(&direction_tage, 8), 0);
    CHECK_EQUAL(late_mispredictions(&direction_tage, 100), 0);
    CHECK_EQUAL(late_mispredictions(&direction_tage, 300), 10);
}

int main(void)
{
    RUN(nothing_but_the_machine_changes_the_results);
    RUN(a_deferred_operation_outlives_its_first_producer);
    RUN(the_issue_queue_has_room_when_its_first_entry_issues);
    RUN(a_request_is_known_unknown_or_refused);
    RUN(predictors_learn_what_their_history_holds);
    return check_finish();
}
