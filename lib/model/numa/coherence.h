/*
 * The memory of a CC-NUMA machine, after section 4.1 of Durbhakula's thesis. A request's `core` is
 * its node. Fetches always hit, and no request is refused unless it is on a wrong path.
 */
#pragma once

#include "lib/model/numa/event_wheel.h"
#include "lib/model/numa/spec.h"

/* Is told of a node just after its core has had an answer, or another has taken its line. Embed it.
 */
struct answer_listener {
    void (*answered)(struct answer_listener *listener, uint32_t node);
    void (*lost_line)(struct answer_listener *listener, uint32_t node); /* or the right to write */
};

/* `listener` may be NULL. */
struct memory_system *coherence_new(const struct numa_spec *spec, struct answer_listener *listener);

/* Its events, to which a driver may add its own. */
struct event_wheel *coherence_events(struct memory_system *system);

/* Stands for the stores that have been requested so far. */
uint64_t coherence_ticket(const struct memory_system *system);

/* Whether a node still waits for the right to make any of them. */
bool coherence_is_writing(const struct memory_system *system, uint32_t node, uint64_t ticket);

/* Whether a load that `reader` made now could fail to see one of `writer`'s first `count` stores.
 */
bool coherence_hides_stores(const struct memory_system *system, uint32_t writer, uint64_t count,
                            uint32_t reader);
