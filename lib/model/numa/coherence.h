/*
 * The memory of a CC-NUMA machine, after section 4.1 of Durbhakula's thesis: the timed hierarchy,
 * with a directory and a network between its last level and DRAM. A request's `core` is its node.
 */
#pragma once

#include "lib/model/memory/timed/event_queue.h"
#include "lib/model/numa/spec.h"

/* Is told of a node when its core has had an answer, or another has taken its line. Embed it. */
struct answer_listener {
    void (*answered)(struct answer_listener *listener, uint32_t node);
    void (*lost_line)(struct answer_listener *listener, uint32_t node); /* or the right to write */
};

/* `listener` may be NULL. */
struct memory_system *coherence_new(const struct numa_spec *spec, struct answer_listener *listener);

/* Its events, to which a driver may add its own. */
struct event_queue *coherence_events(struct memory_system *system);

/* Stands for the stores that have been requested so far. */
uint64_t coherence_ticket(const struct memory_system *system);

/* Whether a node still waits for the right to make any of them. */
bool coherence_is_writing(const struct memory_system *system, uint32_t node, uint64_t ticket);

/* Whether a load that `reader` made now could fail to see one of `writer`'s first `count` stores.
 */
bool coherence_hides_stores(const struct memory_system *system, uint32_t writer, uint64_t count,
                            uint32_t reader);
