/* Builds small traces, and times them on any core. */
#pragma once

#include "lib/base/alloc.h"
#include "lib/model/core/driver.h"
#include "lib/model/core/machine_memory.h"
#include "lib/model/machines/machines.h"
#include "test/unit/check.h"

enum { RIG_MAX_ENTRIES = 4096 };

/* One entry. Register zero is none. */
struct rig_entry {
    enum tp_class insn_class;
    uint8_t destination, source, data;
    uint64_t address;
    int8_t window_shift;
    enum tp_role role;
    bool taken, backward; /* a branch is conditional */
    uint16_t size;        /* of its access; zero is 8 */
    uint8_t more_data;    /* it also reads this many registers after `data` */
    bool modifies;        /* it reads and writes memory, though it is of another class */
};

/* Each entry is a block. */
struct rig_trace {
    struct tp_code *code;
    uint32_t blocks[RIG_MAX_ENTRIES], block_count;
    uint64_t addresses[RIG_MAX_ENTRIES];
    uint32_t address_count;
};

static inline void rig_add(struct rig_trace *trace, struct rig_entry given)
{
    const enum tp_class kind = given.insn_class;
    const bool accesses = given.modifies || (kind >= TP_CLASS_LOAD && kind <= TP_CLASS_PREFETCH);
    uint8_t registers[UINT8_MAX + 3] = {given.source};
    for (unsigned i = 0; i <= given.more_data; i++)
        registers[1 + i] = (uint8_t)(given.data + i);
    registers[2 + given.more_data] = given.destination;
    const struct tp_entry entry = {
        .pc = 0x10000 + 4 * trace->block_count,
        .length = 4,
        .role = (uint8_t)given.role,
        .insn_class = (uint8_t)kind,
        .window_shift = given.window_shift,
        .source_count = (uint8_t)(2 + given.more_data),
        .address_source_count = accesses,
        .destination_count = given.destination != 0,
        .access_count = accesses,
        .registers = registers,
    };
    const struct tp_access access = {.size = given.size ? given.size : 8,
                                     .kind = kind == TP_CLASS_STORE ? TP_ACCESS_STORE
                                             : kind == TP_CLASS_ATOMIC || given.modifies
                                                 ? TP_ACCESS_MODIFY
                                             : kind == TP_CLASS_PREFETCH ? TP_ACCESS_PREFETCH
                                                                         : TP_ACCESS_LOAD};
    const struct tp_block block = {
        .entries = &entry,
        .accesses = &access,
        .module = TP_NONE,
        .entry_count = 1,
        .branch = kind == TP_CLASS_BRANCH ? TP_BRANCH_CONDITIONAL : TP_BRANCH_NONE,
        .target = kind == TP_CLASS_BRANCH ? entry.pc + (given.backward ? 0 : 4) : 0,
        .taken = given.taken,
    };
    struct tp_error error;
    trace->code = trace->code ? trace->code : tp_code_new();
    trace->blocks[trace->block_count] = tp_code_add_block(trace->code, &block, &error);
    if (!CHECK(trace->blocks[trace->block_count++] != TP_NONE))
        printf("Bail out! %s\n", error.message);
    if (accesses)
        trace->addresses[trace->address_count++] = given.address;
}

static inline void rig_repeat(struct rig_trace *trace, unsigned count, struct rig_entry given,
                              uint64_t stride)
{
    for (; count > 0; count--, given.address += stride)
        rig_add(trace, given);
}

static inline void rig_clear(struct rig_trace *trace)
{
    if (trace->code)
        tp_code_free(trace->code);
    trace->code = NULL;
    trace->block_count = trace->address_count = 0;
}

/* `settings` are KEY=VALUE, separated by spaces. */
static inline struct config *rig_config(const char *settings)
{
    struct config *config = config_new(machine_key_groups);
    char *copy = alloc_string(settings), *rest = copy;
    struct tp_error error;
    for (char *value; (value = strsep(&rest, " "));) {
        const char *key = strsep(&value, "=");
        if (*key && !CHECK(config_set(config, key, value, "the test", &error)))
            printf("# %s\n", error.message);
    }
    free(copy);
    return config;
}

static inline struct memory_system *rig_memory(const struct config *config)
{
    struct timed_spec spec;
    struct tp_error error;
    if (!CHECK(machine_timed_spec(&spec, config, &error))) {
        printf("Bail out! %s\n", error.message);
        exit(EXIT_FAILURE);
    }
    return timed_memory_new(&spec);
}

struct rig_run {
    const struct processor_kind *kind;
    const char *settings;
    uint32_t batch_blocks; /* zero is all */
    bool annotate;
    uint64_t charged;   /* the result: cycles in the batches' costs */
    bool shares_memory; /* the core is told that others may use its memory */
};

static inline void rig_collect(struct driver *driver, struct rig_run *run)
{
    for (const struct tp_batch *batch; (batch = driver_next_retired(driver));) {
        const struct tp_costs *costs = &batch->costs;
        CHECK_EQUAL(costs->start_cycle, run->charged);
        for (uint32_t position = 0; run->annotate && position < batch->block_count; position++) {
            const struct tp_pattern *pattern = &costs->patterns[costs->pattern_at[position]];
            const struct tp_charge *charges = &costs->charges[pattern->first_charge];
            for (uint32_t i = 0; i < pattern->charge_count; i++)
                run->charged += core_metrics[charges[i].metric].counts_cycles * charges[i].amount;
        }
    }
}

/* Returns the statistics, as a new object. */
static inline json_t *rig_time(const struct rig_trace *trace, struct rig_run *run)
{
    struct config *config = rig_config(run->settings);
    struct core_spec spec;
    struct tp_error error;
    CHECK(core_spec_read(&spec, config, &error));
    const struct processor_setup setup = {.spec = &spec,
                                          .config = config,
                                          .code = trace->code,
                                          .memory = rig_memory(config),
                                          .annotate = run->annotate,
                                          .alone = !run->shares_memory};
    struct driver *driver = driver_new(run->kind, &setup, &error);
    struct tp_batch batch = {.blocks = trace->blocks, .addresses = trace->addresses};
    for (uint32_t left = trace->block_count; left > 0; left -= batch.block_count) {
        batch.blocks += batch.block_count;
        batch.addresses += batch.address_count;
        batch.block_count =
            run->batch_blocks && run->batch_blocks < left ? run->batch_blocks : left;
        batch.address_count = 0;
        for (uint32_t i = 0; i < batch.block_count; i++)
            batch.address_count += trace->code->blocks[batch.blocks[i]]->slot_count;
        CHECK(driver_batch(driver, &batch, &error));
        rig_collect(driver, run);
    }
    CHECK(driver_finish(driver, &error));
    rig_collect(driver, run);

    struct stats *stats = stats_new();
    driver_report(driver, stats);
    json_t *report = stats_json(stats), *result = json_incref(json_object_get(report, "stats"));
    json_decref(report);
    stats_free(stats);
    driver_free(driver);
    setup.memory->destroy(setup.memory);
    config_free(config);
    return result;
}

static inline uint64_t rig_count(const json_t *stats, const char *name)
{
    const json_t *value = json_object_get(stats, name);
    return json_is_integer(value) ? (uint64_t)json_integer_value(value) : UINT64_MAX;
}
