/*
 * McFarling's tournament predictor: a counter for each address chooses between bimodal and gshare.
 */
#include "lib/base/alloc.h"
#include "lib/model/branch/counter.h"
#include "lib/model/branch/direction.h"

struct tournament_entry {
    int8_t by_address, by_history, prefers_history;
};

struct tournament {
    struct direction direction;
    uint32_t mask, history, history_mask;
    struct tournament_entry table[];
};

static struct direction *create(struct direction_size size)
{
    struct tournament *tournament =
        alloc_zeroed(1, sizeof *tournament + size.entries * sizeof(struct tournament_entry));
    tournament->mask = size.entries - 1;
    tournament->history_mask = (uint32_t)((UINT64_C(1) << size.history_bits) - 1);
    return &tournament->direction;
}

static inline bool step(struct direction *direction, struct branch_site site)
{
    struct tournament *tournament = (struct tournament *)direction;
    struct tournament_entry *own = &tournament->table[site.index & tournament->mask];
    int8_t *shared =
        &tournament->table[(site.index ^ tournament->history) & tournament->mask].by_history;
    const bool local = counter_predicts(own->by_address), global = counter_predicts(*shared);
    const bool predicted = counter_predicts(own->prefers_history) ? global : local;
    if (local != global)
        counter_train(&own->prefers_history, global == site.taken);
    counter_train(&own->by_address, site.taken);
    counter_train(shared, site.taken);
    tournament->history = (tournament->history << 1 | site.taken) & tournament->history_mask;
    return predicted != site.taken;
}

static size_t run(struct direction *direction, const struct branch_run *blocks, uint32_t *others)
{
    return direction_run_with(step, direction, *blocks, others);
}

static bool guess(const struct direction *direction, struct branch_site site,
                  const struct wrong_path_history *wrong_path)
{
    const struct tournament *tournament = (const struct tournament *)direction;
    const struct tournament_entry *own = &tournament->table[site.index & tournament->mask];
    const uint32_t history =
        history_on_wrong_path(wrong_path, tournament->history) & tournament->history_mask;
    const struct tournament_entry *shared =
        &tournament->table[(site.index ^ history) & tournament->mask];
    return counter_predicts(own->prefers_history) ? counter_predicts(shared->by_history)
                                                  : counter_predicts(own->by_address);
}

const struct direction_kind direction_tournament = {
    create, step, run, guess, offsetof(struct tournament, history), sizeof(uint32_t)};
