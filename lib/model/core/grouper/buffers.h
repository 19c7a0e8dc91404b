/*
 * One thread's prefetch cache (P-cache), write cache and store queue, which are updated in program
 * order. With recorded misses, buffers_annotate does that before any timing: fills then take no
 * time, and the pipeline decides later whether an overlapping store is still in the queue. With a
 * timed memory, memory_interface.c takes the same steps one access at a time.
 */
#pragma once

#include "lib/model/core/grouper/run.h"

/* Whether the machine models the P-cache or the detailed store queue. */
bool buffers_wanted(const struct grouper_settings *settings);

struct buffers;

struct buffers *buffers_new(const struct grouper_settings *settings);
void buffers_free(struct buffers *buffers);

/* Sets the outcome's P-cache bits for a floating-point load, and trains that load's prediction. */
void buffers_probe_pcache(struct buffers *buffers, uint64_t pc, uint64_t address,
                          struct memory_outcome *outcome);

/* These start fills at `cycle`: after a load that missed both data caches, and for a prefetch. */
void buffers_fill_after_miss(struct buffers *buffers, uint64_t address, uint64_t cycle);
void buffers_prefetch(struct buffers *buffers, uint64_t address, uint64_t cycle);

struct pcache_fill {
    uint64_t started;
    bool arrived; /* a load has waited for it */
};

/* The fill of the P-cache's line that holds `address`, or NULL. */
struct pcache_fill *buffers_pcache_fill(struct buffers *buffers, uint64_t address);

/* Returns n if the load must wait for the nth latest store, or zero. */
uint32_t buffers_overlapped_store(const struct buffers *buffers,
                                  const struct grouper_operation *operation, uint64_t address,
                                  uint32_t size);

/* Queues a store. Returns whether it missed the write cache. */
bool buffers_store(struct buffers *buffers, const struct grouper_operation *operation,
                   uint64_t address, uint32_t size);

/*
 * Adds these buffers' findings to the run's outcomes, using `spare` as scratch space. `addresses`
 * points to the run's first address; the result points to the next run's.
 */
const uint64_t *buffers_annotate(struct buffers *buffers, const struct decoded_code *decoded,
                                 struct block_run *run, const uint64_t *addresses,
                                 struct outcome_list *spare);
