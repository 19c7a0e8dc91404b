/* Finds the keys of a timer's core and memory timing that cannot affect the results. */
#pragma once

#include "lib/base/config.h"

/* For a timer that obeys the oracle.* keys. */
void disregard_keys_under_oracles(const struct config *config);

/* For a timer with the timed hierarchy inside it. */
void disregard_idle_timed_keys(const struct config *config);

#define NOT_SIMULATED "not simulated by this stage"

/* For a timer with no caches of its own, which takes misses from an earlier stage if `recorded`. */
void disregard_unsimulated_memory(const struct config *config, bool recorded, const char *advice);

/* For a detailed core that has no values to compute with. */
void disregard_value_keys(const struct config *config, const char *reason);
