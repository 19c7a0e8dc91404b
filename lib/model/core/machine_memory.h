/* The memories that a timer can put behind its cores. */
#pragma once

#include "lib/model/core/recorded_memory.h"
#include "lib/model/memory/timed/timed.h"

extern const struct key_group oracle_keys;

/* Whether an oracle.* key makes all fetches, or all data accesses, hit in the first level. */
bool oracle_hides_cache(const struct config *config, enum side side);

/* Every access hits. */
extern const struct memory_system perfect_memory;
struct memory_system *perfect_memory_new(void);

/* Fills a spec for timed_memory_new from the machine, with its latency.* and oracle.* keys. */
bool machine_timed_spec(struct timed_spec *spec, const struct config *config,
                        struct tp_error *error);
