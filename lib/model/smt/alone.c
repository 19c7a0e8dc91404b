/* Runs an input alone, and finds the cycles in which its measurement starts and ends. */
#include "lib/model/smt/alone.h"

/* The size of the parts in which inputs are read. A chip holds two or three for each thread. */
enum { PART_INSTRUCTIONS = 32 * 1024 };

static void record_cycle(void *owner, struct chip *chip)
{
    struct alone_run *run = owner;
    run->cycles = chip->last_retire;
}

static void create_chip(struct alone_run *run, struct decoded_program *program, uint32_t space)
{
    run->chip = chip_new(&(struct chip_setup){
        .spec = run->shared->setup.spec,
        .program = program,
        .job_count = 1,
        .first_space = space,
        .paused = record_cycle,
        .owner = run,
    });
}

void alone_start(struct alone_run *run)
{
    if (!input_is_file(run->input))
        create_chip(run, run->shared->setup.program, run->input->index);
}

void alone_free(struct alone_run *run)
{
    if (run->chip)
        chip_free(run->chip);
    run->chip = NULL;
}

bool alone_read_part(struct alone_run *run, struct tp_error *error)
{
    struct tp_batch part;
    const enum tp_read_result result = input_next(run->input, PART_INSTRUCTIONS, &part, error);
    if (result == TP_READ_FAILED)
        return false;
    const struct tp_batch *batch = result == TP_READ_BATCH ? &part : NULL;
    if (run->shared->jobs_left != 0)
        chip_feed(run->shared, &run->shared->jobs[run->input->index], batch);
    if (run->chip)
        chip_feed(run->chip, run->chip->jobs, batch);
    return true;
}

/* Runs whole cycles while fewer than `limit` instructions have retired. */
static bool run_until(struct alone_run *run, uint64_t limit, struct tp_error *error)
{
    enum chip_status status;
    while ((status = chip_run(run->chip, limit)) == CHIP_NEEDS_INPUT)
        if (!alone_read_part(run, error))
            return false;
    if (status == CHIP_FAILED)
        *error = run->chip->error;
    return status != CHIP_FAILED;
}

/* Makes the chip record the cycle in which it retires the warm-up's last instruction. */
static void watch_warmup(struct alone_run *run)
{
    run->chip->pause = run->job->warm_retired != 0 ? run->job->warm_retired : UINT64_MAX;
}

bool alone_catch_up(struct alone_run *run, struct tp_error *error)
{
    const struct chip_spec *spec = run->shared->setup.spec;
    /* Stop one cycle's worth of instructions short, so as never to overtake the shared chip. */
    const uint64_t margin = (uint64_t)spec->cores * spec->core.retire_width;
    /* A short input stays queued until the end, because a chip that has not run is small. */
    if (!run->chip || run->job->retired < PART_INSTRUCTIONS + margin)
        return true;
    watch_warmup(run);
    return run_until(run, run->job->retired - margin, error);
}

static bool measure(struct alone_run *run, struct tp_error *error)
{
    struct chip *chip = run->chip;
    const struct job *job = run->job;
    watch_warmup(run);
    if (!run_until(run, job->warm_retired + 1, error))
        return false;
    const uint64_t start = run->cycles;
    /* If the last instruction retired in the cycle just run, that cycle is the end. */
    run->cycles = chip->last_retire;
    chip->pause = job->retired;
    if (!run_until(run, job->retired + 1, error))
        return false;
    if (chip->retired == job->retired)
        run->cycles = chip->last_retire;
    run->cycles -= start;
    return true;
}

static bool measure_file(struct alone_run *run, struct tp_error *error)
{
    struct merge_input *first_reading = run->input;
    struct input_set *set = input_reopen(first_reading, error);
    if (!set)
        return false;
    struct decoded_program program = {.code = set->code};
    run->input = set->inputs;
    create_chip(run, &program, 0);
    const bool measured = measure(run, error);
    alone_free(run);
    run->input = first_reading;
    decoded_program_free(&program);
    input_set_close(set);
    return measured;
}

bool alone_finish(struct alone_run *run, struct tp_error *error)
{
    const bool counted = run->job->retired != run->job->warm_retired;
    const bool finished = !counted || (run->chip ? measure : measure_file)(run, error);
    if (!counted)
        run->cycles = 0;
    alone_free(run);
    return finished;
}
