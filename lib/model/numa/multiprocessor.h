/* Runs the threads of one stream on the nodes of a CC-NUMA machine, in order of simulated time. */
#pragma once

#include "lib/feedback/timer.h"
#include "lib/model/core/processor.h"
#include "lib/model/numa/spec.h"

/* The machine reads as it needs to. It writes in the order read. Embed it. */
struct batch_port {
    bool (*read)(struct batch_port *port, struct tp_batch *batch);
    void (*write)(struct batch_port *port, const struct tp_batch *batch);
};

struct multiprocessor_setup {
    const struct numa_spec *spec;
    const struct processor_kind *kind;
    struct processor_setup core; /* but for `memory` and `index`; the warm-up is of all cores */
    struct batch_port *port;
    uint64_t queue_memory; /* bytes */
};

struct multiprocessor;

/* Returns NULL if the core refuses the setup. */
struct multiprocessor *multiprocessor_new(const struct multiprocessor_setup *setup,
                                          struct tp_error *error);
void multiprocessor_free(struct multiprocessor *machine);

/* To the stream's end. Without `feedback` it replays. `intervals` may be NULL. */
bool multiprocessor_run(struct multiprocessor *machine, struct feedback *feedback,
                        struct intervals *intervals, struct tp_error *error);

/* False for as long as every instruction has been warm-up. */
bool multiprocessor_is_warm(const struct multiprocessor *machine);
model_report multiprocessor_report;
