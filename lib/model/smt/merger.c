/*
 * Drives the shared chip, and reports the multiprogram metrics: Snavely and Tullsen's weighted
 * speed-up, the harmonic mean of Luo, Gummaraju and Franklin, and Eyerman and Eeckhout's average
 * normalised turnaround time and fairness.
 */
#include "lib/model/smt/merger.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/base/error.h"
#include "lib/model/smt/alone.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

/* An effect smaller than this share of a figure gets no note. */
static const double NOTE_THRESHOLD = 0.02;

struct merger {
    struct merger_setup setup;
    struct decoded_program program;
    struct chip *chip;
    struct alone_run *alone; /* one for each input */
    struct intervals *intervals;
    bool runs_alone, warm, finished;

    /* The latest thread to be read with no record of its creation. */
    uint64_t late_cycle;
    uint32_t late_input;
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

struct merger *merger_new(const struct merger_setup *setup)
{
    const uint32_t count = setup->set->count;
    struct merger *merger = alloc_zeroed(1, sizeof *merger);
    *merger = (struct merger){
        .setup = *setup,
        .program.code = setup->set->code,
        .alone = alloc_zeroed(count, sizeof *merger->alone),
        .runs_alone = setup->alone && count > 1,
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
    for (uint32_t index = 0; index < count; index++) {
        merger->alone[index] = (struct alone_run){.input = &setup->set->inputs[index],
                                                  .shared = merger->chip,
                                                  .job = &merger->chip->jobs[index]};
        if (merger->runs_alone)
            alone_start(&merger->alone[index]);
    }
    return merger;
}

void merger_free(struct merger *merger)
{
    for (uint32_t index = 0; index < merger->setup.set->count; index++)
        alone_free(&merger->alone[index]);
    chip_free(merger->chip);
    decoded_program_free(&merger->program);
    free(merger->alone);
    free(merger);
}

static bool read_more(struct merger *merger, uint32_t index, struct tp_error *error)
{
    struct alone_run *run = &merger->alone[index];
    const uint32_t unannounced = run->input->unannounced;
    if (!alone_catch_up(run, error) || !alone_read_part(run, error))
        return false;
    if (run->input->unannounced != unannounced) {
        merger->late_cycle = merger->chip->now;
        merger->late_input = index;
    }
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
        if (!read_more(merger, (uint32_t)(chip->needs_input - chip->jobs), error))
            return false;
        setup->progress(setup->owner, chip->retired);
    }
    if (status == CHIP_FAILED) {
        *error = chip->error;
        return false;
    }
    if (!merger->warm)
        return error_set(error,
                         "--warmup %" PRIu64 " leaves nothing to count: the run has %" PRIu64
                         " instructions",
                         setup->warmup, chip->retired);
    for (uint32_t index = 0; index < setup->set->count && merger->runs_alone; index++)
        if (!alone_finish(&merger->alone[index], error))
            return false;
    merger->finished = true;
    return true;
}

static uint64_t measured_cycles(const struct chip *chip)
{
    return chip->last_retire - chip->warm_cycle;
}

/* An input that was stopped early competed for the whole run, even if it was waiting at the end. */
static uint64_t cycles_of(const struct merger *merger, uint32_t index)
{
    const struct chip *chip = merger->chip;
    const struct job *job = &chip->jobs[index];
    if (merger->finished && !job->done)
        return measured_cycles(chip);
    return max(job->last_retire, chip->warm_cycle) - chip->warm_cycle;
}

static uint64_t cycles_alone(const struct merger *merger, uint32_t index)
{
    return merger->runs_alone ? merger->alone[index].cycles : cycles_of(merger, index);
}

/* Returns zero if none of the input's instructions was counted. */
static double speedup_of(const struct merger *merger, uint32_t index)
{
    const uint64_t cycles = cycles_of(merger, index);
    return cycles ? (double)cycles_alone(merger, index) / (double)cycles : 0;
}

/*
 * Each input's IPC over the whole run, divided by its IPC alone, and summed. The instruction counts
 * cancel, which leaves the cycles that the same work takes alone over the cycles that it took.
 */
static void report_weighted_speedup(const struct merger *merger, struct stats *stats)
{
    const struct chip_spec *spec = merger->setup.spec;
    const uint32_t count = merger->setup.set->count;
    const uint64_t cycles = measured_cycles(merger->chip);
    uint64_t alone = 0;
    for (uint32_t index = 0; index < count; index++)
        alone += cycles_alone(merger, index);
    const double speedup = cycles ? (double)alone / (double)cycles : 0;
    stats_real(stats, "weighted_speedup", speedup,
               "the inputs' cycles alone, summed and divided by the cycles here");
    const uint32_t at_once = (uint32_t)min(count, spec->cores * spec->contexts);
    if (speedup > at_once * (1 + NOTE_THRESHOLD))
        stats_note(stats,
                   "the weighted speed-up is above %u, the number of inputs that can run at once; "
                   "this can happen when inputs train a shared predictor for each other, or "
                   "prefetches continue for one that is switched out",
                   at_once);
}

static void report_fairness(const struct merger *merger, struct stats *stats)
{
    uint32_t count = 0;
    double slowdowns = 0, least = INFINITY, most = 0;
    for (uint32_t index = 0; index < merger->setup.set->count; index++) {
        const double speedup = speedup_of(merger, index);
        if (cycles_of(merger, index) == 0) {
            stats_note(stats,
                       "input %u had ended when counting began, so the harmonic mean, turnaround "
                       "time and fairness leave it out",
                       index);
            continue;
        }
        if (speedup == 0)
            stats_note(stats,
                       "input %u made no progress, so the harmonic mean and fairness are zero and "
                       "there is no turnaround time",
                       index);
        count++;
        slowdowns += speedup == 0 ? 0 : 1 / speedup;
        least = fmin(least, speedup);
        most = fmax(most, speedup);
    }
    const bool all_progressed = count != 0 && least != 0;
    stats_real(stats, "harmonic_speedup", all_progressed ? count / slowdowns : 0,
               "the harmonic mean of the inputs' speed-ups");
    if (all_progressed)
        stats_real(stats, "turnaround", slowdowns / count,
                   "average normalised turnaround time: the inputs' mean slowdown");
    stats_real(stats, "fairness", all_progressed ? least / most : 0,
               "the smallest speed-up divided by the largest");
}

static void report_input(const struct merger *merger, uint32_t index, bool compared,
                         struct stats *stats)
{
    const struct job *job = &merger->chip->jobs[index];
    const uint64_t instructions = job->retired - job->warm_retired;
    const uint64_t cycles = cycles_of(merger, index);
    stats_heading(stats, "input %u: %s", index, merger->setup.set->inputs[index].path);
    stats_prefix(stats, "input.%u.", index);
    stats_count(stats, "instructions", instructions, "instructions retired");
    stats_count(stats, "cycles", cycles, "cycles until it finished or the run was stopped");
    stats_ratio(stats, "ipc", instructions, cycles, 1, "instructions per cycle");
    if (compared) {
        stats_level(stats, "cycles_alone", cycles_alone(merger, index),
                    "cycles for as many instructions when it runs alone");
        stats_real(stats, "speedup", speedup_of(merger, index),
                   "cycles alone divided by cycles here");
    }
    stats_prefix(stats, "%s", "");
}

static void note_stop_rule(const struct merger *merger, struct stats *stats)
{
    const struct chip *chip = merger->chip;
    if (merger->setup.stop == STOP_ALL) {
        stats_note(stats, "the run waited for every input, so the slowest ran partly alone; "
                          "--stop first measures only while all are running");
        return;
    }
    stats_note(stats, "the run stopped when the first input finished");
    const uint64_t tail = chip->last_retire - min(chip->stop_cycle, chip->last_retire);
    if (chip->stopping && (double)tail > NOTE_THRESHOLD * (double)measured_cycles(chip))
        stats_note(stats,
                   "the other inputs then took %" PRIu64 " cycles to finish their basic blocks, "
                   "which lowers the throughput; use a longer run",
                   tail);
}

static void note_threads(const struct merger *merger, struct stats *stats)
{
    const struct input_set *set = merger->setup.set;
    for (uint32_t index = 0; index < set->count; index++) {
        if (set->inputs[index].numbers[NUMBERED_THREADS].count > 1) {
            stats_note(stats, "the threads of one input take locks in the recorded order and run "
                              "every recorded spin, so time that they spend synchronising may be "
                              "far off; numa --feedback times it");
            break;
        }
    }
    if ((double)merger->late_cycle > NOTE_THRESHOLD * (double)merger->chip->last_retire)
        stats_note(stats,
                   "input %u does not record the creation of some threads, so they started only "
                   "when they were read, as late as cycle %" PRIu64,
                   merger->late_input, merger->late_cycle);
}

void merger_report(void *model, struct stats *stats)
{
    const struct merger *merger = model;
    const struct merger_setup *setup = &merger->setup;
    const uint64_t instructions = merger->chip->retired - setup->warmup;
    const uint64_t cycles = measured_cycles(merger->chip);
    const bool compared = merger->finished && setup->alone;
    stats_count(stats, "instructions", instructions, "instructions retired by all threads");
    stats_count(stats, "cycles", cycles, "cycles until the last instruction retired");
    stats_ratio(stats, "ipc", instructions, cycles, 1, "throughput, in instructions per cycle");
    stats_ratio(stats, "cpi", cycles, instructions, 1, "cycles per instruction");
    if (compared) {
        report_weighted_speedup(merger, stats);
        report_fairness(merger, stats);
    }
    for (uint32_t index = 0; index < setup->set->count; index++)
        report_input(merger, index, compared, stats);
    chip_report(merger->chip, stats);
    if (setup->warmup && setup->write)
        stats_note(stats, "the stream has costs for the warm-up too, so a profile includes it");
    if (setup->set->count > 1)
        note_stop_rule(merger, stats);
    note_threads(merger, stats);
}
