/* The branch.* keys, the list of direction predictors, and the prediction of targets. */
#include "lib/model/branch/predictor.h"

#include "lib/base/alloc.h"
#include "lib/model/branch/return_stack.h"

#include <stdlib.h>
#include <string.h>

static const char *const kind_names[] = {"perfect", "static",     "last-outcome", "gshare",
                                         "bimodal", "tournament", "tage",         NULL};
static const struct direction_kind *const kinds[] = {
    &direction_perfect, &direction_static,     &direction_last_outcome, &direction_gshare,
    &direction_bimodal, &direction_tournament, &direction_tage};
_Static_assert(COUNT_OF(kinds) + 1 == COUNT_OF(kind_names), "each predictor has a name");

const struct key_group branch_keys = {
    (const char *const[]){"branch", NULL},
    (const struct key[]){
        {"predictor", KEY_CHOICE, "gshare", "how directions are predicted", .choices = kind_names},
        {"entries", KEY_SIZE, "16k", "entries in the predictor's table", 1, 1 << 22, NULL},
        {"history", KEY_COUNT, "12", "bits of global history", 0, 32, NULL},
        {"return_stack", KEY_COUNT, "8", "entries in the return stack", 0, 4096, NULL},
        {"target_buffer", KEY_SIZE, "0", "entries in the buffer of indirect targets", 0, 1 << 20,
         NULL},
        {"penalty", KEY_COUNT, "8", "cycles that a misprediction costs", 0, 1000, NULL},
        {0},
    },
};

struct predictor {
    struct direction *direction;
    struct return_stack returns;
    uint64_t *targets;
    uint32_t target_count;
    uint64_t last_target;
    uint32_t *others; /* scratch for predictor_run */
    size_t other_capacity;
    uint8_t *history;   /* this thread's saved history; NULL unless tables are shared */
    bool shares_tables; /* another predictor owns the tables, and frees them */
};

static bool read_power_of_two(const struct config *config, const char *name, uint32_t *value,
                              struct tp_error *error)
{
    *value = (uint32_t)config_number(config, "branch", name);
    return (*value & (*value - 1)) == 0 ||
           config_refuse(config, "branch", name, error, "it must be a power of two");
}

/* The penalty is the core's to judge, since it may charge it for other flushes too. */
static void disregard_idle_keys(const struct config *config, const struct direction_kind *kind)
{
    const char *name = kind_names[config_choice(config, "branch", "predictor")];
    const char *idle = kind == &direction_perfect  ? "branch.* !branch.predictor !branch.penalty"
                       : kind == &direction_static ? "branch.entries branch.history"
                                                   : "branch.history";
    if (kind != &direction_gshare && kind != &direction_tournament)
        config_disregard(config, idle, "branch.predictor is %s", name);
}

bool predictor_read_settings(const struct config *config, struct predictor_settings *settings,
                             struct tp_error *error)
{
    *settings = (struct predictor_settings){
        .kind = kinds[config_choice(config, "branch", "predictor")],
        .size.history_bits = (uint32_t)config_number(config, "branch", "history"),
        .return_stack = (uint32_t)config_number(config, "branch", "return_stack"),
        .penalty = (uint32_t)config_number(config, "branch", "penalty"),
    };
    disregard_idle_keys(config, settings->kind);
    return read_power_of_two(config, "entries", &settings->size.entries, error) &&
           read_power_of_two(config, "target_buffer", &settings->target_buffer, error);
}

struct predictor *predictor_new(const struct predictor_settings *settings)
{
    struct predictor *predictor = alloc_zeroed(1, sizeof *predictor);
    predictor->direction = settings->kind->create(settings->size);
    predictor->direction->kind = settings->kind;
    predictor->returns.size = settings->return_stack;
    predictor->returns.addresses = alloc_zeroed(settings->return_stack, sizeof(uint64_t));
    predictor->target_count = settings->target_buffer;
    predictor->targets = alloc_zeroed(settings->target_buffer, sizeof(uint64_t));
    return predictor;
}

struct predictor *predictor_share(struct predictor *first)
{
    const size_t history_size = first->direction->kind->history_size;
    if (!first->history)
        first->direction->owner = first->history = alloc_zeroed(history_size, 1);
    struct predictor *predictor = alloc_copy(first, 1, sizeof *first);
    predictor->returns.addresses = alloc_zeroed(first->returns.size, sizeof(uint64_t));
    predictor->history = alloc_zeroed(history_size, 1);
    predictor->shares_tables = true;
    return predictor;
}

/* Returns the direction predictor, after swapping this thread's history into it if it is shared. */
static struct direction *own_direction(const struct predictor *predictor)
{
    struct direction *direction = predictor->direction;
    if (direction->owner != predictor->history) {
        uint8_t *live = (uint8_t *)direction + direction->kind->history_offset;
        memcpy(direction->owner, live, direction->kind->history_size);
        memcpy(live, predictor->history, direction->kind->history_size);
        direction->owner = predictor->history;
    }
    return direction;
}

void predictor_free(struct predictor *predictor)
{
    if (!predictor)
        return;
    if (!predictor->shares_tables) {
        free(predictor->direction);
        free(predictor->targets);
    }
    free(predictor->returns.addresses);
    free(predictor->history);
    free(predictor->others);
    free(predictor);
}

/* Records `target` and returns the one that it replaces, or zero if there is no buffer. */
static uint64_t exchange_target(struct predictor *predictor, uint32_t index, uint64_t target)
{
    if (predictor->target_count == 0)
        return 0;
    uint64_t *slot = &predictor->targets[index & (predictor->target_count - 1)];
    const uint64_t previous = *slot;
    *slot = target;
    return previous;
}

static inline bool step_target(struct predictor *predictor, const struct branch_site *site,
                               const struct branch_link *link, uint64_t next_pc)
{
    uint64_t predicted = next_pc;
    if (link->kind == TP_BRANCH_RETURN && predictor->returns.size)
        predicted = return_stack_pop(&predictor->returns);
    else if (link->kind != TP_BRANCH_CALL)
        predicted = exchange_target(predictor, site->index, next_pc);
    if (link->return_address && predictor->returns.size)
        return_stack_push(&predictor->returns, link->return_address);
    predictor->last_target = predicted;
    return predicted != next_pc && next_pc != 0;
}

static bool is_oracle(const struct predictor *predictor)
{
    return predictor->direction->kind == &direction_perfect;
}

bool predictor_step(struct predictor *predictor, const struct branch_sites *sites, uint32_t block,
                    uint64_t next_pc)
{
    const struct branch_site *site = &sites->sites[block];
    if (site->conditional)
        return predictor->direction->kind->step(own_direction(predictor), *site);
    return site->needs_target && !is_oracle(predictor) &&
           step_target(predictor, site, &sites->links[block], next_pc);
}

uint64_t predictor_last_target(const struct predictor *predictor)
{
    return predictor->last_target;
}

struct wrong_path_history predictor_begin_wrong_path(const struct predictor *predictor,
                                                     bool reversed)
{
    return (struct wrong_path_history){.return_top = predictor->returns.top, .reversed = reversed};
}

bool predictor_guess(struct predictor *predictor, struct branch_site site,
                     const struct branch_link *link, struct wrong_path_history *wrong_path,
                     uint64_t *target)
{
    enum { MAX_OUTCOMES = 63 };
    const struct direction *direction = own_direction(predictor);
    if (site.conditional) {
        const bool taken = direction->kind->guess
                               ? direction->kind->guess(direction, site, wrong_path)
                               : site.hint;
        wrong_path->outcomes = wrong_path->outcomes << 1 | taken;
        wrong_path->count += wrong_path->count < MAX_OUTCOMES;
        return taken;
    }
    struct return_stack returns = predictor->returns;
    returns.top = wrong_path->return_top;
    if (link->kind == TP_BRANCH_RETURN && returns.size)
        *target = return_stack_pop(&returns);
    else if (site.needs_target && link->kind != TP_BRANCH_CALL && predictor->target_count != 0)
        *target = predictor->targets[site.index & (predictor->target_count - 1)];
    if (link->return_address && returns.size)
        return_stack_push(&returns, link->return_address);
    wrong_path->return_top = returns.top;
    return true;
}

void predictor_run(struct predictor *predictor, const struct branch_run *run)
{
    RESERVE(predictor->others, predictor->other_capacity, run->count);
    const size_t count =
        predictor->direction->kind->run(predictor->direction, run, predictor->others);
    if (is_oracle(predictor))
        return;
    for (size_t i = 0; i < count; i++) {
        const uint32_t position = predictor->others[i], block = run->blocks[position];
        const uint64_t next_pc =
            position + 1 < run->count ? run->links[run->blocks[position + 1]].start : run->next_pc;
        run->wrong[position] =
            step_target(predictor, &run->sites[block], &run->links[block], next_pc);
    }
}
