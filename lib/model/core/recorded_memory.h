/* The memory of a timer that takes its misses from an upstream cache stage. */
#pragma once

#include "lib/base/config.h"
#include "lib/model/memory/timed/system.h"

/* Each access costs what the latency.* keys say of its `recorded` outcome, without contention.
 * `config` outlives it. */
struct memory_system *recorded_memory_new(const struct config *config);

/* Notes the parts of the machine that no timer can time from recorded misses alone. */
void recorded_misses_note(const struct config *config, struct stats *stats);

/*
 * A core calls this in program order, for each data access that has a recorded outcome, before it
 * makes that access or any later one. Returns the access's `last_miss`. A core that calls it far
 * ahead of its requests calls it for hits too, and passes the result on.
 */
uint16_t recorded_memory_expect(struct memory_system *system, uint64_t address, uint16_t recorded,
                                bool store);
