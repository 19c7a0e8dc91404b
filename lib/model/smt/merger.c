/*
 * Each input is read once, and feeds both the shared chip and the chip on which it runs alone. The
 * latter is kept just behind, because only the shared run can tell at which of the input's
 * instructions the warm-up and the measurement end.
 */
#include "lib/model/smt/merger.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/base/error.h"
#include "lib/model/smt/chip.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

/* The size of the parts in which inputs are read. A chip holds two or three for each thread. */
enum { PART_INSTRUCTIONS = 32 * 1024 };

struct alone_run {
    struct chip *chip; /* or NULL */
    uint64_t cycles;   /* for the instructions that the shared chip counted */
};

struct merger {
    struct merger_setup setup;
    struct decoded_program program;
    struct chip *chip;
    struct alone_run *alone;
    struct intervals *intervals;
    bool warm, finished;
};

static void write_batch(void *owner, const struct tp_batch *batch)
{
    const struct merger *merger = owner;
    merger->setup.write(merger->setup.owner, batch);
}

static void shared_paused(void *owner, struct chip *chip)
{
    struct merger *merger = owner;
    if (merger->warm) {
        intervals_reach(merger->intervals, chip->retired);
    } else {
        chip_restart_counts(chip);
        merger->warm = true;
    }
    chip->pause = intervals_next(merger->intervals);
}

static void alone_paused(void *owner, struct chip *chip)
{
    struct alone_run *run = owner;
    run->cycles = chip->last_retire;
}

struct merger *merger_new(const struct merger_setup *setup)
{
    const uint32_t count = setup->set->count;
    struct merger *merger = alloc_zeroed(1, sizeof *merger);
    *merger = (struct merger){
        .setup = *setup,
        .program.code = setup->set->code,
        .alone = alloc_zeroed(count, sizeof *merger->alone),
        .warm = setup->warmup == 0,
    };
    setup->set->timed = true;
    merger->chip = chip_new(&(struct chip_setup){
        .spec = setup->spec,
        .program = &merger->program,
        .job_count = count,
        .stops_at_first = setup->stop == STOP_FIRST,
        .write = setup->write ? write_batch : NULL,
        .paused = shared_paused,
        .owner = merger,
    });
    for (uint32_t index = 0; index < count && count > 1 && setup->alone; index++)
        merger->alone[index].chip = chip_new(&(struct chip_setup){
            .spec = setup->spec,
            .program = &merger->program,
            .job_count = 1,
            .first_space = index,
            .paused = alone_paused,
            .owner = &merger->alone[index],
        });
    return merger;
}

void merger_free(struct merger *merger)
{
    for (uint32_t index = 0; index < merger->setup.set->count; index++)
        if (merger->alone[index].chip)
            chip_free(merger->alone[index].chip);
    chip_free(merger->chip);
    decoded_program_free(&merger->program);
    free(merger->alone);
    free(merger);
}

static bool failed(const struct chip *chip, struct tp_error *error)
{
    *error = chip->error;
    return false;
}

static bool read_more(struct merger *merger, uint32_t index, struct tp_error *error)
{
    struct chip *shared = merger->chip, *alone = merger->alone[index].chip;
    struct tp_batch part;
    const enum tp_read_result result =
        input_next(&merger->setup.set->inputs[index], PART_INSTRUCTIONS, &part, error);
    if (result == TP_READ_FAILED)
        return false;
    const struct tp_batch *batch = result == TP_READ_BATCH ? &part : NULL;
    chip_feed(shared, &shared->jobs[index], batch);
    if (alone)
        chip_feed(alone, alone->jobs, batch);
    return true;
}

static bool run_alone(struct merger *merger, uint32_t index, uint64_t limit, struct tp_error *error)
{
    struct chip *chip = merger->alone[index].chip;
    enum chip_status status;
    while ((status = chip_run(chip, limit)) == CHIP_NEEDS_INPUT)
        if (!read_more(merger, index, error))
            return false;
    return status != CHIP_FAILED || failed(chip, error);
}

/* Finds the cycle in which the input, running alone, retires the last of `instructions`. */
static bool time_alone(struct merger *merger, uint32_t index, uint64_t instructions,
                       struct tp_error *error)
{
    struct alone_run *run = &merger->alone[index];
    run->chip->pause = instructions;
    if (!run_alone(merger, index, instructions + 1, error))
        return false;
    if (run->chip->retired == instructions)
        run->cycles = run->chip->last_retire;
    return true;
}

static bool catch_up(struct merger *merger, uint32_t index, struct tp_error *error)
{
    const struct chip_spec *spec = merger->setup.spec;
    const struct job *job = &merger->chip->jobs[index];
    struct alone_run *run = &merger->alone[index];
    if (!run->chip)
        return true;
    /* Stop one cycle's worth of instructions short, so as never to overtake the shared chip. */
    const uint64_t margin = (uint64_t)spec->cores * spec->core.retire_width;
    if (job->warm_retired != 0 && run->chip->pause == UINT64_MAX)
        run->chip->pause = job->warm_retired;
    return job->retired <= margin || run_alone(merger, index, job->retired - margin, error);
}

static bool finish_alone(struct merger *merger, uint32_t index, struct tp_error *error)
{
    const struct job *job = &merger->chip->jobs[index];
    struct alone_run *run = &merger->alone[index];
    if (!run->chip || job->retired == job->warm_retired)
        return true;
    run->chip->pause = job->warm_retired != 0 ? job->warm_retired : UINT64_MAX;
    if (!run_alone(merger, index, job->warm_retired + 1, error))
        return false;
    const uint64_t start = run->cycles;
    if (run->chip->retired > job->retired)
        run->cycles = run->chip->last_retire;
    else if (!time_alone(merger, index, job->retired, error))
        return false;
    run->cycles -= start;
    return true;
}

bool merger_run(struct merger *merger, struct intervals *intervals, struct tp_error *error)
{
    const struct merger_setup *setup = &merger->setup;
    struct chip *chip = merger->chip;
    merger->intervals = intervals;
    chip->pause = merger->warm ? intervals_next(intervals) : setup->warmup;
    enum chip_status status;
    while ((status = chip_run(chip, UINT64_MAX)) == CHIP_NEEDS_INPUT) {
        const uint32_t index = (uint32_t)(chip->needs_input - chip->jobs);
        if (!catch_up(merger, index, error) || !read_more(merger, index, error))
            return false;
        setup->progress(setup->owner, chip->retired);
    }
    if (status == CHIP_FAILED)
        return failed(chip, error);
    if (!merger->warm)
        return error_set(error,
                         "--warmup %" PRIu64 " leaves nothing to count: the run has %" PRIu64
                         " instructions",
                         setup->warmup, chip->retired);
    for (uint32_t index = 0; index < setup->set->count; index++)
        if (!finish_alone(merger, index, error))
            return false;
    merger->finished = true;
    return true;
}

static uint64_t cycles_of(const struct chip *chip, const struct job *job)
{
    return max(job->last_retire, chip->warm_cycle) - chip->warm_cycle;
}

static uint64_t cycles_alone(const struct merger *merger, uint32_t index)
{
    return merger->alone[index].chip ? merger->alone[index].cycles
                                     : cycles_of(merger->chip, &merger->chip->jobs[index]);
}

/* Returns zero if none of the input's instructions was counted. */
static double speedup_of(const struct merger *merger, uint32_t index)
{
    const uint64_t cycles = cycles_of(merger->chip, &merger->chip->jobs[index]);
    return cycles ? (double)cycles_alone(merger, index) / (double)cycles : 0;
}

static void report_speedups(const struct merger *merger, struct stats *stats)
{
    const uint32_t count = merger->setup.set->count;
    double sum = 0, slowdowns = 0, least = INFINITY, most = 0;
    for (uint32_t index = 0; index < count; index++) {
        const double speedup = speedup_of(merger, index);
        if (speedup == 0)
            stats_note(stats, "nothing of input %u was counted, so its speed-up is taken as zero",
                       index);
        sum += speedup;
        slowdowns += speedup == 0 ? 0 : 1 / speedup;
        least = fmin(least, speedup);
        most = fmax(most, speedup);
    }
    stats_real(stats, "weighted_speedup", sum, "the sum of the inputs' speed-ups");
    stats_real(stats, "harmonic_speedup", least == 0 ? 0 : count / slowdowns,
               "the harmonic mean of the speed-ups");
    stats_real(stats, "fairness", least == 0 ? 0 : least / most,
               "the smallest speed-up divided by the largest");
}

static void report_input(const struct merger *merger, uint32_t index, bool compared,
                         struct stats *stats)
{
    const struct job *job = &merger->chip->jobs[index];
    const uint64_t instructions = job->retired - job->warm_retired;
    const uint64_t cycles = cycles_of(merger->chip, job);
    stats_heading(stats, "input %u: %s", index, merger->setup.set->inputs[index].path);
    stats_prefix(stats, "input.%u.", index);
    stats_count(stats, "instructions", instructions, "");
    stats_count(stats, "cycles", cycles, "until its last instruction retired");
    stats_ratio(stats, "ipc", instructions, cycles, 1, "");
    if (compared) {
        stats_level(stats, "cycles_alone", cycles_alone(merger, index),
                    "cycles for the same instructions when run alone");
        stats_real(stats, "speedup", speedup_of(merger, index),
                   "cycles alone divided by cycles here");
    }
    stats_prefix(stats, "%s", "");
}

void merger_report(void *model, struct stats *stats)
{
    const struct merger *merger = model;
    const struct merger_setup *setup = &merger->setup;
    const uint64_t instructions = merger->chip->retired - setup->warmup;
    const uint64_t cycles = merger->chip->last_retire - merger->chip->warm_cycle;
    const bool compared = merger->finished && setup->alone;
    stats_count(stats, "instructions", instructions, "instructions retired by all threads");
    stats_count(stats, "cycles", cycles, "cycles until the last instruction retired");
    stats_ratio(stats, "ipc", instructions, cycles, 1, "throughput, in instructions per cycle");
    stats_ratio(stats, "cpi", cycles, instructions, 1, "cycles per instruction");
    if (compared)
        report_speedups(merger, stats);
    for (uint32_t index = 0; index < setup->set->count; index++)
        report_input(merger, index, compared, stats);
    chip_report(merger->chip, stats);
    if (setup->warmup && setup->write)
        stats_note(stats, "the stream has costs for the warm-up too, so a profile includes it");
    if (setup->set->count > 1)
        stats_note(
            stats, "%s",
            setup->stop == STOP_FIRST
                ? "the run ended with the first input to finish"
                : "the run waited for every input, so the slowest ran partly alone; see --stop");
}
