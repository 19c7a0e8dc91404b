/*
 * Runs all the inputs together on one chip. To measure speed-ups, it also runs each input alone on
 * an identical chip (alone.h).
 */
#pragma once

#include "lib/model/smt/input_set.h"
#include "lib/model/smt/spec.h"

enum stop_rule { STOP_ALL, STOP_FIRST };

struct merger_setup {
    const struct chip_spec *spec;
    struct input_set *set;
    enum stop_rule stop;
    uint64_t warmup; /* instructions of all inputs together */
    bool alone;      /* whether each input is also run alone */

    /* NULL if no stream is wanted. */
    void (*write)(void *owner, const struct tp_batch *batch);
    void (*progress)(void *owner, uint64_t instructions);
    void *owner;
};

struct merger;

struct merger *merger_new(const struct merger_setup *setup);
void merger_free(struct merger *merger);

/* `intervals`, which may be NULL, should read merger_report. */
bool merger_run(struct merger *merger, struct intervals *intervals, struct tp_error *error);
model_report merger_report;
