/* Alternates between one core and its memory system, and keeps each thread's totals. */
#include "lib/model/core/driver.h"

#include "formats/primer.h"
#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"

#include <inttypes.h>
#include <stdlib.h>

/*
 * How far the core may run ahead of memory. Without a limit, events that the core never waits for,
 * such as write-backs, would pile up.
 */
enum { STRIDE_CYCLES = 4096 };

struct thread_totals {
    uint64_t instructions, cycles;
};

struct driver {
    struct processor *processor;
    struct memory_system *memory;
    uint64_t limit;
    struct held_batch *handed_out;

    uint32_t thread; /* now on the core, or TP_NONE */
    struct thread_totals *threads, credited;
    size_t thread_capacity;
    uint64_t switches;
};

struct driver *driver_new(const struct processor_kind *kind, const struct processor_setup *setup,
                          struct tp_error *error)
{
    struct processor *processor = kind->create(setup, error);
    if (!processor)
        return NULL;
    struct driver *driver = alloc_zeroed(1, sizeof *driver);
    *driver = (struct driver){
        .processor = processor, .memory = setup->memory, .limit = STRIDE_CYCLES, .thread = TP_NONE};
    return driver;
}

void driver_free(struct driver *driver)
{
    if (driver->handed_out)
        held_batch_free(driver->handed_out);
    driver->processor->kind->destroy(driver->processor);
    free(driver->threads);
    free(driver);
}

/* Runs memory's events before `end` until the core has an answer. Returns whether any were due. */
static bool advance_memory(struct driver *driver, uint64_t end)
{
    struct memory_system *memory = driver->memory;
    const bool any = memory->next_event < end;
    while (memory->next_event < end && !driver->processor->answered)
        memory->advance(memory, memory->next_event);
    return any;
}

static bool run_core(struct driver *driver, bool drain, struct tp_error *error)
{
    struct processor *processor = driver->processor;
    for (;;) {
        switch (processor->kind->run(processor, driver->limit, drain)) {
        case PROCESSOR_NEEDS_INPUT:
        case PROCESSOR_DRAINED:
            return true;
        case PROCESSOR_WAITING:
            if (!advance_memory(driver, CYCLE_NEVER))
                return error_set(error, "the core waits at cycle %" PRIu64 " for a memory at rest",
                                 processor->clock);
            break;
        case PROCESSOR_AT_LIMIT:
            if (!advance_memory(driver, driver->limit))
                driver->limit = max(driver->limit, processor->clock) + STRIDE_CYCLES;
            break;
        case PROCESSOR_FAILED:
            *error = processor->error;
            return false;
        }
    }
}

/* Credits what the core has done since the last time to its thread. */
static void credit_thread(struct driver *driver)
{
    const struct accounting *accounting = &driver->processor->accounting;
    RESERVE(driver->threads, driver->thread_capacity, (size_t)driver->thread + 1);
    if (!accounting->warm)
        return;
    const struct thread_totals now = {accounting->totals.instructions,
                                      core_totals_cycles(&accounting->totals)};
    driver->threads[driver->thread].instructions +=
        now.instructions - driver->credited.instructions;
    driver->threads[driver->thread].cycles += now.cycles - driver->credited.cycles;
    driver->credited = now;
}

static bool end_turn(struct driver *driver, struct tp_error *error)
{
    if (driver->thread == TP_NONE)
        return true;
    if (!run_core(driver, true, error))
        return false;
    credit_thread(driver);
    return true;
}

void driver_watch(struct driver *driver, struct intervals *intervals)
{
    accounting_watch(&driver->processor->accounting, intervals);
}

bool driver_batch(struct driver *driver, const struct tp_batch *batch, struct tp_error *error)
{
    struct processor *processor = driver->processor;
    struct memory_system *memory = driver->memory;
    if (memory->prime && primer_of(batch) &&
        !(end_turn(driver, error) && memory->prime(memory, 0, primer_of(batch), error)))
        return false;
    if (batch->block_count != 0 && batch->thread != driver->thread) {
        if (!end_turn(driver, error))
            return false;
        if (driver->thread != TP_NONE) {
            processor->kind->idle_until(processor, processor->clock);
            driver->switches += processor->accounting.warm;
        }
        driver->thread = batch->thread;
    }
    struct held_batch *held =
        processor->accounting.costs ? held_batch_new(batch) : held_batch_borrowing_addresses(batch);
    accounting_add(&processor->accounting, held);
    if (batch->block_count == 0)
        return true;
    processor->kind->feed(processor, held, 0, batch->block_count);
    return run_core(driver, false, error);
}

bool driver_paced_batch(struct driver *driver, const struct tp_batch *batch,
                        struct feedback *feedback, struct tp_error *error)
{
    struct processor *processor = driver->processor;
    const uint64_t start = batch_idle_until(batch);
    if (start > processor->clock) {
        if (!end_turn(driver, error))
            return false;
        processor->kind->idle_until(processor, max(start, processor->clock));
    }
    if (!driver_batch(driver, batch, error))
        return false;
    const struct tp_event *pause = batch_pause(batch);
    if (pause && pause->arguments[0] == TP_PAUSE_SYNC && !end_turn(driver, error))
        return false;
    feedback_pace_one_core(feedback, batch, max(start, processor->clock));
    return true;
}

bool driver_finish(struct driver *driver, struct tp_error *error)
{
    if (!end_turn(driver, error))
        return false;
    while (driver->memory->next_event != CYCLE_NEVER)
        driver->memory->advance(driver->memory, driver->memory->next_event);
    return true;
}

const struct tp_batch *driver_next_retired(struct driver *driver)
{
    if (driver->handed_out)
        held_batch_free(driver->handed_out);
    driver->handed_out = accounting_take(&driver->processor->accounting);
    return driver->handed_out ? &driver->handed_out->batch : NULL;
}

const struct accounting *driver_accounting(const struct driver *driver)
{
    return &driver->processor->accounting;
}

static void report_threads(const struct driver *driver, struct stats *stats)
{
    stats_heading(stats, "threads");
    stats_count(stats, "thread_switches", driver->switches,
                "changes of thread; each drains the pipeline");
    for (size_t thread = 0; thread < driver->thread_capacity; thread++) {
        const struct thread_totals *totals = &driver->threads[thread];
        if (totals->instructions + totals->cycles == 0)
            continue;
        stats_prefix(stats, "thread.%zu.", thread);
        stats_count(stats, "instructions", totals->instructions, "");
        stats_count(stats, "cycles", totals->cycles, "");
    }
    stats_prefix(stats, "%s", "");
    stats_note(stats, "the threads took turns on one core, in the order recorded");
}

void driver_report(struct driver *driver, struct stats *stats)
{
    const struct processor *processor = driver->processor;
    const struct core_totals *totals = &processor->accounting.totals;
    core_totals_report(totals, stats);
    if (processor->kind->report)
        processor->kind->report(processor, stats);
    if (driver->switches != 0)
        report_threads(driver, stats);
    driver->memory->report(driver->memory, totals->instructions, core_totals_cycles(totals), stats);
}

void driver_report_so_far(void *model, struct stats *stats)
{
    struct driver *driver = model;
    credit_thread(driver);
    driver_report(driver, stats);
    /* A second thread may yet come. */
    if (driver->switches == 0)
        report_threads(driver, stats);
}
