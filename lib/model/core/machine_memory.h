/* The memories that a timer can put behind its cores. */
#pragma once

#include "lib/model/memory/timed/timed.h"

extern const struct key_group oracle_keys;

/* Every access hits. */
struct memory_system *perfect_memory_new(void);

/* Each access costs what the latency.* keys say of its `recorded` outcome, without contention. */
struct memory_system *recorded_memory_new(const struct config *config);

/* Fills a spec for timed_memory_new from the machine, with its latency.* and oracle.* keys. */
bool machine_timed_spec(struct timed_spec *spec, const struct config *config,
                        struct tp_error *error);
