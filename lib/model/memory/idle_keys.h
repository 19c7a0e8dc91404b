/* Finds the memory hierarchy's keys that cannot affect the results, given its other keys. */
#pragma once

#include "lib/model/memory/spec.h"

/* For a spec that memory_spec_read has accepted. */
void memory_disregard_idle_keys(const struct memory_spec *spec, const struct config *config);

/* Call this after all else has been disregarded. */
void memory_disregard_idle_seed(const struct config *config);

/* For a trace that has one address space. */
void memory_disregard_idle_pages(const struct config *config);

/* Whether the machine has a cache of that level (from 0), or a TLB, that serves `side`. */
bool machine_has_cache(const struct config *config, unsigned level, enum side side);
bool machine_has_tlb(const struct config *config, enum side side);
