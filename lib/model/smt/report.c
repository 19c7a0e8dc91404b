/* The statistics of a chip and of its threads. */
#include "lib/model/smt/chip.h"

#include "lib/base/alloc.h"

#include <stdlib.h>
#include <string.h>

static struct context_counts sum_of_counts(const struct chip *chip)
{
    enum { COUNTS = sizeof(struct context_counts) / sizeof(uint64_t) };
    const struct chip_spec *spec = chip->setup.spec;
    union counts {
        struct context_counts named;
        uint64_t each[COUNTS];
    } sum = {0};
    for (const struct smt_core *core = chip->cores; core != chip->cores + chip->core_count; core++)
        for (uint32_t index = 0; index < spec->contexts; index++) {
            const union counts part = {core->slots[index].context->counts};
            for (size_t i = 0; i < COUNTS; i++)
                sum.each[i] += part.each[i];
        }
    return sum.named;
}

static void report_thread(const struct chip *chip, const struct smt_thread *thread,
                          struct stats *stats)
{
    const struct core_totals *totals = &thread->accounting.totals;
    const uint64_t cycles = core_totals_cycles(totals);
    stats_heading(stats, "thread %u", thread->number);
    stats_prefix(stats, "thread.%u.", thread->number);
    stats_level(stats, "input", (uint64_t)(thread->job - chip->jobs),
                "the input that it belongs to");
    stats_count(stats, "instructions", totals->instructions, "instructions retired");
    stats_count(stats, "cycles", cycles,
                "cycles from its first getting a context until it finished");
    for (enum core_metric metric = 0; metric < STALL_COUNT; metric++) {
        char *name = alloc_printf("cycles.%s", core_metrics[metric].name);
        stats_part(stats, name, totals->of[metric], cycles, "");
        free(name);
    }
    stats_ratio(stats, "ipc", totals->instructions, cycles, 1, "instructions per cycle");
    stats_count(stats, "branches", totals->of[TALLY_BRANCHES], "branches that needed a prediction");
    stats_part(stats, "mispredictions", totals->of[TALLY_MISPREDICTIONS],
               totals->of[TALLY_BRANCHES], "branches that were mispredicted");
    stats_count(stats, "flushes", thread->flushes,
                "pipeline flushes of this thread, for any cause");
    stats_count(stats, "switches", thread->switches, "times that it was switched into a context");
}

static int by_number(const void *left, const void *right)
{
    const struct smt_thread *const *a = left, *const *b = right;
    return ((*a)->number > (*b)->number) - ((*a)->number < (*b)->number);
}

static void report_threads(const struct chip *chip, struct stats *stats)
{
    struct smt_thread **threads =
        alloc_copy(chip->threads, chip->thread_count, sizeof(struct smt_thread *));
    qsort(threads, chip->thread_count, sizeof(struct smt_thread *), by_number);
    for (size_t index = 0; index < chip->thread_count; index++)
        report_thread(chip, threads[index], stats);
    stats_prefix(stats, "%s", "");
    free(threads);
}

/* Cores invalidate each other's lines at no cost, which matters if they do it often. */
static void note_sharing(uint64_t instructions, struct stats *stats)
{
    enum { INSTRUCTIONS_PER_INVALIDATION = 1000 };
    uint64_t invalidations = 0;
    struct figure figure;
    for (size_t row = 0; stats_next_figure(stats, &row, &figure); row++)
        if (strstr(figure.name, ".coherence_invalidations"))
            invalidations += figure.value.part;
    if (invalidations > instructions / INSTRUCTIONS_PER_INVALIDATION)
        stats_note(stats, "the cores often write to lines that they share, and invalidations take "
                          "no time here, so the cycles are too few; numa times them");
}

static void report_replay(const struct chip *chip, uint64_t thread_cycles, struct stats *stats)
{
    struct replay_trust trust = {0};
    for (uint32_t index = 0; index < chip->setup.job_count; index++)
        trust_add(&trust, replayer_trust(chip->jobs[index].replayer));
    stats_heading(stats, "replay");
    trust_report(&trust, thread_cycles, ", which numa offers", stats);
}

void chip_report(const struct chip *chip, struct stats *stats)
{
    const uint64_t cycles = chip->last_retire - chip->warm_cycle;
    const struct context_counts counts = sum_of_counts(chip);
    struct core_totals totals = {0};
    uint64_t switches = 0;
    for (size_t index = 0; index < chip->thread_count; index++) {
        core_totals_add(&totals, &chip->threads[index]->accounting.totals);
        switches += chip->threads[index]->switches;
    }
    uint32_t with_values = 0;
    for (uint32_t index = 0; index < chip->setup.job_count; index++)
        with_values += chip->jobs[index].has_values;
    stats_heading(stats, "all threads");
    stats_count(stats, "thread_cycles", core_totals_cycles(&totals),
                "the sum of the threads' cycles, broken down below");
    stats_count(stats, "thread_switches", switches, "context switches");
    stats_count(stats, "policy_flushes", counts.flushes[FLUSH_POLICY],
                "flushes by the fetch policy");
    core_totals_report_causes(&totals, stats);
    context_counts_report(&counts, with_values != 0, stats);
    report_replay(chip, core_totals_cycles(&totals), stats);
    report_threads(chip, stats);
    chip->memory->report(chip->memory, totals.instructions, cycles, stats);
    note_sharing(totals.instructions, stats);
    if (with_values == 0)
        stats_note(stats, "no input has values, so there are no wrong paths and no checker; see "
                          "sparc-emu --values");
    else if (with_values != chip->setup.job_count)
        stats_note(stats, "only the inputs with values run wrong paths, so they compete on unequal "
                          "terms with the others; see sparc-emu --values");
}
