/*
 * Runs one stream on one core. Its threads take turns on that core in the order recorded, which
 * keeps their synchronisation, and the pipeline drains at each change of thread.
 */
#pragma once

#include "lib/feedback/timer.h"
#include "lib/model/core/processor.h"

struct driver;

/*
 * The caller keeps ownership of the memory and the spec. Returns NULL if the core refuses the
 * setup.
 */
struct driver *driver_new(const struct processor_kind *kind, const struct processor_setup *setup,
                          struct tp_error *error);
void driver_free(struct driver *driver);

/*
 * Call this before the first batch. `intervals` may be NULL, and should report with
 * driver_report_so_far.
 */
void driver_watch(struct driver *driver, struct intervals *intervals);
model_report driver_report_so_far;

bool driver_batch(struct driver *driver, const struct tp_batch *batch, struct tp_error *error);

/* As driver_batch, and paces the emulator too. The core idles while every thread sleeps. */
bool driver_paced_batch(struct driver *driver, const struct tp_batch *batch,
                        struct feedback *feedback, struct tp_error *error);

/* After the last batch. */
bool driver_finish(struct driver *driver, struct tp_error *error);

/*
 * Returns the next retired batch, valid until the next call, or NULL. Call it until it gives NULL.
 */
const struct tp_batch *driver_next_retired(struct driver *driver);

const struct accounting *driver_accounting(const struct driver *driver);
void driver_report(struct driver *driver, struct stats *stats);
