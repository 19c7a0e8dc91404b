/*
 * Cycle counts worked out from the rules in lib/model/core/spec.h. With the default keys the first
 * operation is fetched in cycle 1, dispatched in 4 and issued in 5; with a latency of one it is
 * complete in 6 and retires in 7.
 */
#include "lib/model/core/recorded_memory.h"
#include "test/unit/timer_rig.h"

/* A load that issues at I and misses is answered at I + 100, and complete at I + 103. */
#define MISSES "l1d.size=32k latency.memory=100 "

enum { LINE = 64, O0 = 8, L0 = 16, I0 = 24 };

static struct rig_trace trace;

static uint64_t measure(const struct processor_kind *kind, const char *settings, const char *name)
{
    json_t *stats = rig_time(&trace, &(struct rig_run){.kind = kind, .settings = settings});
    const uint64_t count = rig_count(stats, name);
    json_decref(stats);
    return count;
}

static uint64_t count_of(const char *settings, const char *name)
{
    const uint64_t fast = measure(&processor_fast, settings, name);
    CHECK_EQUAL(measure(&processor_detailed, settings, name), fast);
    return fast;
}

static uint64_t cycles(const char *settings)
{
    return count_of(settings, "cycles");
}

static void add(enum tp_class insn_class, uint8_t destination, uint8_t source, uint64_t address)
{
    rig_add(&trace, (struct rig_entry){insn_class, destination, source, .address = address});
}

/* Starts a trace. Each of a chain reads the result of the one before. */
static void begin(unsigned count, enum tp_class insn_class, bool chain, uint64_t stride)
{
    rig_clear(&trace);
    rig_repeat(&trace, count, (struct rig_entry){insn_class, 1, chain, .address = 0}, stride);
}

static void dependent_chains(void)
{
    begin(100, TP_CLASS_ALU, true, 0);
    CHECK_EQUAL(cycles(""), 6 + 100);
    CHECK_EQUAL(count_of("", "cycles.busy"), 0);
    begin(100, TP_CLASS_MULTIPLY, true, 0);
    CHECK_EQUAL(cycles(""), 6 + 300);
    begin(100, TP_CLASS_LOAD, true, 0);
    CHECK_EQUAL(cycles("op.load.latency=5"), 6 + 500);
}

static void each_width(void)
{
    begin(100, TP_CLASS_ALU, false, 0);
    CHECK_EQUAL(cycles(""), 6 + 25);
    CHECK_EQUAL(count_of("", "cycles.busy"), 24); /* the last cycle is not waited out */
    CHECK_EQUAL(cycles("core.fetch_width=2"), 6 + 50);
    CHECK_EQUAL(cycles("core.issue_width=2"), 6 + 50);
    CHECK_EQUAL(cycles("core.retire_width=2"), 6 + 50);
    CHECK_EQUAL(cycles("core.width=2 core.fetch_width=4 core.issue_width=4 core.retire_width=4"),
                6 + 50);
    CHECK_EQUAL(cycles("core.width=5 units.alu=5"), 6 + 20);
    CHECK_EQUAL(cycles("core.fetch_queue=4"), 7 + 24 * 3); /* four at a time, three cycles each */
}

static void each_unit(void)
{
    begin(100, TP_CLASS_ALU, false, 0);
    CHECK_EQUAL(cycles("units.alu=1"), 6 + 100);
    begin(100, TP_CLASS_NOP, false, 0);
    CHECK_EQUAL(cycles("units.alu=1"), 5 + 25);
    begin(10, TP_CLASS_MULTIPLY, false, 0);
    CHECK_EQUAL(cycles(""), 5 + 9 + 3 + 1);
    begin(10, TP_CLASS_DIVIDE, false, 0);
    CHECK_EQUAL(cycles(""), 6 + 10 * 20);
    CHECK_EQUAL(cycles("units.multiply=2"), 6 + 5 * 20);
    begin(10, TP_CLASS_FP_ADD, false, 0);
    CHECK_EQUAL(cycles(""), 5 + 4 + 2 + 1);
    begin(10, TP_CLASS_FP_MULTIPLY, false, 0);
    CHECK_EQUAL(cycles(""), 5 + 9 + 4 + 1);
    begin(10, TP_CLASS_LOAD, false, 0);
    CHECK_EQUAL(cycles(""), 5 + 4 + 3 + 1);
}

static void each_queue(void)
{
    begin(10, TP_CLASS_ALU, false, 0);
    CHECK_EQUAL(cycles("core.rob=1"), 7 + 9 * 3);
    CHECK_EQUAL(cycles("core.issue_queue=1"), 7 + 9);
    begin(4, TP_CLASS_LOAD, false, 0);
    CHECK_EQUAL(cycles("core.load_queue=1"), 4 + 4 * 5);
    CHECK_EQUAL(cycles("core.memory_queue=1"), 4 + 4 * 5);
    begin(10, TP_CLASS_BRANCH, false, 0);
    CHECK_EQUAL(cycles("branch.predictor=perfect core.branches=1"), 7 + 9 * 2);
}

/* The first retires at 6 and is written at 106. Each later one takes 2 + 100 more. */
static void stores_wait_for_the_queue(void)
{
    begin(3, TP_CLASS_STORE, false, LINE);
    CHECK_EQUAL(cycles(MISSES), 7);
    CHECK_EQUAL(cycles(MISSES "core.store_queue=1"), 6 + 2 * 102);
    CHECK_EQUAL(count_of(MISSES "core.store_queue=1", "cycles.store"), 2 * 102);
    /* An atomic that hits is dispatched when the last is written: at 107, or at 306 one by one. */
    add(TP_CLASS_ATOMIC, 2, 0, 0);
    CHECK_EQUAL(cycles(MISSES), 107 + 5);
    CHECK_EQUAL(cycles(MISSES "core.consistency=tso"), 306 + 5);
    CHECK_EQUAL(count_of(MISSES, "time.sync"), 105);
}

/* The first load retires at 109. With 16 entries the second is dispatched at 110. */
static void a_full_reorder_buffer_separates_two_misses(void)
{
    begin(1, TP_CLASS_LOAD, false, 0);
    rig_repeat(&trace, 20, (struct rig_entry){TP_CLASS_ALU, .destination = 2}, 0);
    add(TP_CLASS_LOAD, 3, 0, LINE);
    CHECK_EQUAL(cycles(MISSES), 10 + 103 + 1);
    CHECK_EQUAL(cycles(MISSES "core.rob=16"), 111 + 103 + 1);
}

static void overlapped_and_chained_misses(void)
{
    begin(4, TP_CLASS_LOAD, false, LINE);
    CHECK_EQUAL(cycles(MISSES), 6 + 103 + 1);
    CHECK_EQUAL(cycles(MISSES "oracle.data_cache=on"), 6 + 3 + 1);
    CHECK_EQUAL(measure(&processor_simple, MISSES, "cycles"), 4 * 101);
    CHECK_EQUAL(measure(&processor_simple_ix, MISSES, "cycles"), 4 * 100 + 1);
    begin(4, TP_CLASS_LOAD, true, LINE);
    CHECK_EQUAL(cycles(MISSES), 6 + 4 * 103);
    CHECK_EQUAL(count_of(MISSES, "cycles.load_memory"), 4 * 103 - 1);
    CHECK_EQUAL(cycles(MISSES "dtlb.entries=4 latency.tlb=30"), 6 + 4 * 103 + 30);
    CHECK_EQUAL(cycles(MISSES "dtlb.entries=4 oracle.tlb=on"), 6 + 4 * 103);
    /* A second level with longer lines serves every other one. */
    CHECK_EQUAL(cycles(MISSES "l2.size=64k l2.line=128 latency.l2=10"), 6 + 2 * 103 + 2 * 13);
}

static void mshrs_limit_and_merge(void)
{
    begin(4, TP_CLASS_LOAD, false, LINE);
    CHECK_EQUAL(cycles(MISSES "l1d.mshrs=2"), 5 + 200 + 3 + 1);
    CHECK_EQUAL(count_of(MISSES "l1d.mshrs=2", "l1d.mshr_full_cycles"), 200);
    CHECK_EQUAL(cycles(MISSES "l2.size=64k latency.l2=10 l2.mshrs=1"), 5 + 10 + 4 * 90 + 3 + 1);
    CHECK_EQUAL(cycles(MISSES "l1d.ports=1"), 8 + 103 + 1);
    begin(4, TP_CLASS_LOAD, false, 8);
    CHECK_EQUAL(cycles(MISSES "l1d.mshrs=1"), 5 + 103 + 1);
    CHECK_EQUAL(count_of(MISSES, "l1d.merges"), 3);
    /* Two lines evict each other at every load, and still need only one MSHR each. */
    begin(2, TP_CLASS_LOAD, false, 1 << 20);
    add(TP_CLASS_LOAD, 3, 0, 8);
    add(TP_CLASS_LOAD, 4, 0, (1 << 20) + 8);
    CHECK_EQUAL(count_of(MISSES "l1d.ways=1", "l1d.misses"), 4);
    CHECK_EQUAL(cycles(MISSES "l1d.ways=1 l1d.mshrs=2"), 5 + 103 + 1);
}

/* The older load waits for a divide, so the younger one starts the miss that both need. */
static void the_earliest_access_starts_a_miss(void)
{
    begin(1, TP_CLASS_DIVIDE, false, 0);
    add(TP_CLASS_LOAD, 2, 1, 0);
    add(TP_CLASS_LOAD, 3, 0, 8);
    CHECK_EQUAL(cycles(MISSES), 5 + 103 + 1);
}

/* The cycles with recorded memory, if only the access at `position` was recorded as a miss. */
static uint64_t recorded_cycles(const struct processor_kind *kind, const char *settings,
                                uint32_t position)
{
    struct config *config = rig_config(settings);
    struct core_spec spec;
    struct tp_error error;
    CHECK(core_spec_read(&spec, config, &error));
    const struct processor_setup setup = {.spec = &spec,
                                          .config = config,
                                          .code = trace.code,
                                          .memory = recorded_memory_new(config),
                                          .alone = true};
    const struct tp_miss miss = {position, 0, 0, TP_MISSED_L1 | TP_FROM_MEMORY};
    const struct tp_batch batch = {.blocks = trace.blocks,
                                   .block_count = trace.block_count,
                                   .addresses = trace.addresses,
                                   .address_count = trace.address_count,
                                   .misses = &miss,
                                   .miss_count = 1};
    struct driver *driver = driver_new(kind, &setup, &error);
    CHECK(driver_batch(driver, &batch, &error) && driver_finish(driver, &error));
    const uint64_t count = core_totals_cycles(&driver_accounting(driver)->totals);
    driver_free(driver);
    setup.memory->destroy(setup.memory);
    config_free(config);
    return count;
}

static void the_earliest_access_starts_a_recorded_miss(void)
{
    const struct processor_kind *const kinds[] = {&processor_fast, &processor_detailed};
    for (size_t i = 0; i < 2 * COUNT_OF(kinds); i++) {
        const char *settings = i % 2 ? MISSES "core.consistency=tso" : MISSES;
        /* The load that missed issues at 25, but the younger one does at 5. */
        begin(1, TP_CLASS_DIVIDE, false, 0);
        add(TP_CLASS_LOAD, 2, 1, 0);
        add(TP_CLASS_LOAD, 3, 0, 8);
        CHECK_EQUAL(recorded_cycles(kinds[i / 2], settings, 1), 5 + 103 + 1);

        /* The store that missed is sent at 6, and the load issues at 25. */
        begin(1, TP_CLASS_STORE, false, 0);
        add(TP_CLASS_DIVIDE, 1, 0, 0);
        add(TP_CLASS_LOAD, 2, 1, 8);
        CHECK_EQUAL(recorded_cycles(kinds[i / 2], settings, 0), 6 + 103 + 1);

        /* The store is sent at 26, but written at 105; the atomic waits only for the load. */
        begin(1, TP_CLASS_DIVIDE, false, 0);
        add(TP_CLASS_STORE, 0, 0, 0);
        add(TP_CLASS_LOAD, 2, 0, 8);
        add(TP_CLASS_ATOMIC, 3, 0, LINE);
        CHECK_EQUAL(recorded_cycles(kinds[i / 2], settings, 1), 109 + 5);
    }
}

/*
 * A store has the only MSHR from 6 to 106. Another asks for it at 27, after a divide. The load asks
 * at 8 if it waits for the multiply, and so goes first; or at 29 if it waits for the divide too.
 */
static void loads_and_stores_get_an_mshr_in_turn(void)
{
    for (uint8_t late = 0; late <= 1; late++) {
        begin(1, TP_CLASS_STORE, false, 0);
        add(TP_CLASS_MULTIPLY, 1, 0, 0);
        add(TP_CLASS_DIVIDE, 2, 0, 0);
        add(TP_CLASS_STORE, 0, 0, LINE);
        add(TP_CLASS_MULTIPLY, 3, 2, 0);
        add(TP_CLASS_LOAD, 4, late ? 3 : 1, 2 * LINE);
        CHECK_EQUAL(cycles(MISSES "l1d.mshrs=1"), (late ? 206U : 106U) + 103 + 1);
    }
}

/* The product is ready at 8, when the load issues, long before the store's line comes. */
static void forwarding(void)
{
    begin(1, TP_CLASS_MULTIPLY, false, 0);
    rig_add(&trace, (struct rig_entry){TP_CLASS_STORE, .data = 1});
    add(TP_CLASS_LOAD, 2, 0, 0);
    CHECK_EQUAL(cycles(MISSES), 8 + 3 + 1);
    CHECK_EQUAL(count_of(MISSES, "loads.forwarded"), 1);
    CHECK_EQUAL(count_of(MISSES, "l1d.reads"), 0);
}

static void store(uint64_t address, uint16_t size, uint8_t data)
{
    rig_add(&trace,
            (struct rig_entry){TP_CLASS_STORE, .data = data, .address = address, .size = size});
}

static void load(uint64_t address, uint16_t size)
{
    rig_add(&trace,
            (struct rig_entry){TP_CLASS_LOAD, .destination = 31, .address = address, .size = size});
}

/*
 * The first of two stores has a quotient, which is ready at 25; or what a miss brings, at 108. A
 * load that needs it retires 4 cycles later, and any other in the cycle after it is ready.
 */
static void a_load_waits_for_each_store_that_supplies_it(void)
{
    static const struct {
        struct {
            uint16_t address, size;
        } slow, quick, load;
        bool waits;
    } cases[] = {
        {{4, 4}, {0, 4}, {0, 8}, true},     {{0, 8}, {3, 1}, {0, 8}, true},
        {{0, 8}, {3, 1}, {3, 1}, false},    {{4, 4}, {0, 8}, {0, 8}, false},
        {{4, 4}, {0, 4}, {0, 4}, false},    {{0, 64}, {8, 8}, {40, 4}, true},
        {{0, 64}, {8, 8}, {8, 8}, false},   {{40, 1}, {0, 8}, {0, 64}, true},
        {{6, 4}, {0, 4}, {8, 2}, true},     {{8, 1}, {0, 8}, {5, 4}, true},
        {{16, 2}, {12, 6}, {16, 4}, false}, {{18, 2}, {12, 6}, {16, 4}, true},
    };
    for (size_t i = 0; i < 2 * COUNT_OF(cases); i++) {
        const size_t at = i / 2;
        const bool misses = i % 2;
        begin(1, misses ? TP_CLASS_LOAD : TP_CLASS_DIVIDE, false, 0);
        store(cases[at].slow.address, cases[at].slow.size, 1);
        store(cases[at].quick.address, cases[at].quick.size, 0);
        load(cases[at].load.address, cases[at].load.size);
        CHECK_EQUAL(cycles(misses ? MISSES : ""),
                    (misses ? 108U : 25U) + (cases[at].waits ? 4 : 1));
    }
}

/* The load issues at 5. With a byte that no store supplies, it must wait for the line. */
static void a_load_forwards_only_if_stores_supply_every_byte(void)
{
    for (unsigned bytes = 1; bytes <= 8; bytes++) {
        rig_clear(&trace);
        rig_repeat(&trace, bytes, (struct rig_entry){TP_CLASS_STORE, .size = 1}, 1);
        load(0, 8);
#define WIDE MISSES "core.width=16 units.memory=16 l1d.ports=16"
        CHECK_EQUAL(count_of(WIDE, "loads.forwarded"), bytes == 8);
        CHECK_EQUAL(cycles(WIDE), bytes == 8 ? 5 + 3 + 1 : 5 + 103 + 1);
    }
}

static void a_store_supplies_nothing_before_its_address_and_all_its_data(void)
{
    begin(1, TP_CLASS_DIVIDE, false, 0);
    add(TP_CLASS_STORE, 0, 1, 0);
    load(0, 8);
    CHECK_EQUAL(cycles(""), 25 + 3 + 1);

    /* Of a store's 16 registers, one comes from a chain of two misses and the next from one miss.
     */
    for (uint8_t late = 2; late < 2 + 15; late++) {
        begin(1, TP_CLASS_LOAD, false, 0);
        add(TP_CLASS_LOAD, late, 1, LINE);
        add(TP_CLASS_LOAD, late + 1, 0, 2 * LINE);
        rig_add(&trace, (struct rig_entry){TP_CLASS_STORE, .data = 2, .more_data = 15,
                                           .address = 3 * LINE, .size = LINE});
        load(3 * LINE + 8, 8);
        CHECK_EQUAL(cycles(MISSES), 5 + 2 * 103 + 3 + 1);
    }
}

/* Each is a load, a multiply and a store, as x86 has them. */
static void a_modification_stores_its_result(void)
{
    rig_clear(&trace);
    rig_repeat(&trace, 10, (struct rig_entry){TP_CLASS_MULTIPLY, .modifies = true}, 0);
    CHECK_EQUAL(cycles(""), 5 + 10 * (3 + 3) + 1);
}

/* An addition holds its register for 3 cycles, and a floating-point one for 4. */
static void physical_registers(void)
{
    begin(10, TP_CLASS_ALU, false, 0);
    CHECK_EQUAL(cycles("registers.integer=1"), 4 + 10 * 3);
    CHECK_EQUAL(cycles("registers.integer=2"), 4 + 5 * 3);
    CHECK_EQUAL(cycles("registers.floating=1"), 6 + 3);
    CHECK_EQUAL(cycles("registers.integer=1 registers.read_latency=2"), 4 + 10 * 5);
    begin(10, TP_CLASS_FP_ADD, false, 0);
    CHECK_EQUAL(cycles("registers.floating=1"), 4 + 10 * 4);
    CHECK_EQUAL(cycles("registers.integer=1"), 5 + 4 + 2 + 1);
    rig_clear(&trace);
    rig_add(&trace, (struct rig_entry){TP_CLASS_BRANCH, .taken = true});
    add(TP_CLASS_ALU, 1, 0, 0);
    CHECK_EQUAL(cycles("branch.predictor=static branch.penalty=11 registers.read_latency=2"),
                7 + 11 + 2 + 2);
}

/*
 * The nth prefetch gets the MSHR at 5 + 100 (n - 1). With a queue of four, the eighth is dispatched
 * when the fourth does.
 */
static void prefetches_wait_for_mshrs_in_their_own_queue(void)
{
    begin(8, TP_CLASS_PREFETCH, false, LINE);
    CHECK_EQUAL(cycles(MISSES "l1d.mshrs=1"), 5 + 3 + 3 + 1);
    CHECK_EQUAL(cycles(MISSES "l1d.mshrs=1 core.consistency=sequential"), 5 + 3 + 3 + 1);
#define SHORT_QUEUE MISSES "l1d.mshrs=1 core.load_queue=4"
    CHECK_EQUAL(cycles(SHORT_QUEUE), 305 + 1 + 3 + 1);
    CHECK(count_of(SHORT_QUEUE, "cycles.prefetch") > 280);
    CHECK_EQUAL(count_of(SHORT_QUEUE, "cycles.load_l1"), 0);
    CHECK_EQUAL(measure(&processor_simple, SHORT_QUEUE, "cycles.prefetch"), 7 * 99);
}

static void disambiguation(void)
{
    begin(1, TP_CLASS_DIVIDE, false, 0);
    add(TP_CLASS_STORE, 0, 1, 0);
    add(TP_CLASS_LOAD, 2, 0, LINE);
    CHECK_EQUAL(cycles(""), 25 + 1);
    CHECK_EQUAL(cycles("core.disambiguation=conservative"), 25 + 3 + 1);
}

/* The store issues at 25, so the load is fetched again at 25 + 1 + 3, and issues at 33. */
static void an_order_violation(void)
{
    begin(1, TP_CLASS_DIVIDE, false, 0);
    add(TP_CLASS_STORE, 0, 1, 0);
    load(0, 8);
    CHECK_EQUAL(cycles("core.disambiguation=blind"), 33 + 3 + 1);
    CHECK_EQUAL(cycles("core.disambiguation=store-sets"), 33 + 3 + 1);
}

/* The multiply needs the unit at 29. The divide starts before that, so its user need not wait. */
static void a_divide_takes_an_idle_unit(void)
{
    begin(1, TP_CLASS_FP_SQRT, false, 0);
    add(TP_CLASS_MULTIPLY, 2, 1, 0);
    add(TP_CLASS_FP_DIVIDE, 3, 0, 0);
    add(TP_CLASS_DIVIDE, 4, 3, 0);
    add(TP_CLASS_FP_SQRT, 5, 4, 0);
    CHECK_EQUAL(cycles("units.fp_multiply=2"), 5 + 12 + 20 + 24 + 1);
}

static void a_misprediction(void)
{
    rig_clear(&trace);
    rig_add(&trace, (struct rig_entry){TP_CLASS_BRANCH, .taken = true});
    add(TP_CLASS_ALU, 1, 0, 0);
    CHECK_EQUAL(cycles("branch.predictor=perfect"), 7 + 1);
    CHECK_EQUAL(cycles("branch.predictor=perfect btb.entries=4 btb.penalty=2"), 7 + 1);
    CHECK_EQUAL(cycles("branch.predictor=static branch.penalty=11"), 7 + 11);
    CHECK_EQUAL(count_of("branch.predictor=static branch.penalty=11", "cycles.branch"), 11);
    CHECK_EQUAL(count_of("branch.predictor=static", "mispredictions"), 1);
}

/* A backward branch is predicted taken, so only the BTB is wrong. */
static void a_btb_miss(void)
{
    rig_clear(&trace);
    rig_add(&trace, (struct rig_entry){TP_CLASS_BRANCH, .taken = true, .backward = true});
    add(TP_CLASS_ALU, 1, 0, 0);
    CHECK_EQUAL(cycles("branch.predictor=static"), 7 + 1);
    CHECK_EQUAL(cycles("branch.predictor=static btb.entries=4 btb.penalty=2"), 7 + 1 + 2);
}

static void a_fetch_miss(void)
{
    begin(32, TP_CLASS_ALU, false, 0); /* two lines; the second is asked for at 105 */
    CHECK_EQUAL(cycles("l1i.size=4k latency.memory=100"), 205 + 3 + 6);
}

/*
 * Rows A, B and A of one bank, all at cycle 5. A opens by 45, and the bank is free at 53.
 * Reordered, the second A moves at 53 and B at 61 + 80. In order, B moves at 53 + 80 and A at 141
 * + 80.
 */
static void dram_reorders_a_b_a(void)
{
#define DRAM MISSES "l1d.ports=4 l1d.ways=4 units.memory=4 dram.banks=1 "
    begin(1, TP_CLASS_LOAD, false, 0);
    add(TP_CLASS_LOAD, 2, 0, 8192);
    add(TP_CLASS_LOAD, 3, 0, LINE);
    CHECK_EQUAL(cycles(DRAM), 141 + 103 + 1);
    CHECK_EQUAL(count_of(DRAM, "dram.reordered"), 1);
    CHECK_EQUAL(cycles(DRAM "dram.reorder=0"), 221 + 103 + 1);
    CHECK_EQUAL(cycles(DRAM "dram.banks=2"), 61 + 103 + 1); /* only the channel is shared */
    CHECK_EQUAL(cycles(DRAM "dram.rows=closed"), 45 + 2 * 88 + 103 + 1);
}

/* A multiply that must wait for the divide is complete at 28. */
static void dependences_follow_register_windows(void)
{
    static const struct {
        uint8_t written, read;
        bool returns, depends;
    } cases[] = {{O0, I0, false, true}, {O0, O0, false, false}, {L0, L0, false, false},
                 {L0, L0, true, true},  {O0, O0, true, true},   {1, 1, false, true}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        rig_clear(&trace);
        add(TP_CLASS_DIVIDE, cases[i].written, 0, 0);
        rig_add(&trace, (struct rig_entry){TP_CLASS_ALU, .window_shift = 1});
        if (cases[i].returns)
            rig_add(&trace, (struct rig_entry){TP_CLASS_ALU, .window_shift = -1});
        add(TP_CLASS_MULTIPLY, 2, cases[i].read, 0);
        CHECK_EQUAL(cycles("units.multiply=2"), cases[i].depends ? 29 : 26);
    }
}

/* The spill is dispatched at 7 + 8 and retires at 17; what follows is dispatched at 17 + 8. */
static void a_window_trap(void)
{
    begin(1, TP_CLASS_ALU, false, 0);
    rig_add(&trace, (struct rig_entry){TP_CLASS_STORE, .role = TP_ROLE_TRAP});
    add(TP_CLASS_ALU, 2, 0, 0);
    CHECK_EQUAL(cycles(""), 25 + 3);
    CHECK_EQUAL(count_of("", "cycles.trap"), 21);
    CHECK_EQUAL(count_of("", "instructions"), 2);
}

static void the_baselines(void)
{
    begin(100, TP_CLASS_DIVIDE, true, 0);
    CHECK_EQUAL(measure(&processor_simple, "", "cycles"), 100);
    CHECK_EQUAL(measure(&processor_simple_ix, "", "cycles"), 25);
    CHECK_EQUAL(measure(&processor_simple_ix, "core.width=8", "cycles"), 13);
    begin(3, TP_CLASS_STORE, false, LINE);
    CHECK_EQUAL(measure(&processor_simple, MISSES, "cycles"), 3);
    CHECK_EQUAL(measure(&processor_simple, MISSES "core.store_queue=1", "cycles"), 201);
}

int main(void)
{
    RUN(dependent_chains);
    RUN(each_width);
    RUN(each_unit);
    RUN(each_queue);
    RUN(stores_wait_for_the_queue);
    RUN(a_full_reorder_buffer_separates_two_misses);
    RUN(overlapped_and_chained_misses);
    RUN(mshrs_limit_and_merge);
    RUN(the_earliest_access_starts_a_miss);
    RUN(the_earliest_access_starts_a_recorded_miss);
    RUN(loads_and_stores_get_an_mshr_in_turn);
    RUN(forwarding);
    RUN(a_load_waits_for_each_store_that_supplies_it);
    RUN(a_load_forwards_only_if_stores_supply_every_byte);
    RUN(a_store_supplies_nothing_before_its_address_and_all_its_data);
    RUN(a_modification_stores_its_result);
    RUN(physical_registers);
    RUN(prefetches_wait_for_mshrs_in_their_own_queue);
    RUN(disambiguation);
    RUN(an_order_violation);
    RUN(a_divide_takes_an_idle_unit);
    RUN(a_misprediction);
    RUN(a_btb_miss);
    RUN(a_fetch_miss);
    RUN(dram_reorders_a_b_a);
    RUN(dependences_follow_register_windows);
    RUN(a_window_trap);
    RUN(the_baselines);
    rig_clear(&trace);
    return check_finish();
}
