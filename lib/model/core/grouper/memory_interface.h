/*
 * Connects the cycle counter to the timed memory hierarchy, for grouper --memory. It turns the
 * pipeline's queries (query.h) into requests, runs memory's events until a fetch or load has its
 * answer, and records the misses for the stream. Stores and prefetches go on in the background.
 *
 * A store is sent to the hierarchy when it dispatches, so that the caches see accesses in program
 * order, and stays in the store buffer until the hierarchy has answered. The threads take turns on
 * the hierarchy's one clock, in the order recorded, so their misses do not contend with each other.
 */
#pragma once

#include "lib/model/core/grouper/buffers.h"
#include "lib/model/core/grouper/query.h"

struct memory_interface;

/* One thread's store buffer, and its view of the hierarchy. */
struct memory_thread;

/*
 * `model` must outlive the interface. With `take_hits`, first-level hits use the fast path of
 * core_port.h; without it every access is a request. Returns NULL if the machine is inconsistent.
 */
struct memory_interface *memory_interface_new(const struct config *config,
                                              const struct grouper_model *model, bool take_hits,
                                              struct tp_error *error);
void memory_interface_free(struct memory_interface *interface);

/* The size of the lines in which code is fetched, or zero if every fetch hits. */
uint32_t memory_interface_fetch_line(const struct memory_interface *interface);

/* `buffers` is the thread's, or NULL. Freeing a thread first waits for its stores. */
struct memory_thread *memory_thread_new(struct memory_interface *interface,
                                        struct buffers *buffers);
void memory_thread_free(struct memory_thread *thread);

/* Forgets the last batch's misses, and applies this batch's primer. Fails if that is malformed. */
bool memory_interface_start_batch(struct memory_interface *interface, const struct tp_batch *batch,
                                  struct tp_error *error);

/* Says whose blocks come next. They are the batch's, in order. */
void memory_interface_start_thread(struct memory_interface *interface,
                                   struct memory_thread *thread);

/* Answers the current block's next query. */
struct memory_reply memory_interface_ask(struct memory_interface *interface,
                                         struct memory_query query);

/*
 * Goes back to the start of the current block. The queries made so far must then be made again, and
 * get the same replies with no effect on memory.
 */
void memory_interface_rewind(struct memory_interface *interface);

struct answered_query {
    struct memory_query query;
    struct memory_reply reply;
};

/* The current block's queries so far. */
const struct answered_query *memory_interface_log(const struct memory_interface *interface,
                                                  size_t *count);

/* Moves on to the next block. The current one took `cycles`. */
void memory_interface_end_block(struct memory_interface *interface, uint32_t cycles);

/* Gives the batch the misses recorded since it started. They are valid until the next starts. */
void memory_interface_annotate(const struct memory_interface *interface, struct tp_batch *batch);

/* Runs memory's events up to `cycles` into the current block, so that its counts are up to date. */
void memory_interface_catch_up(struct memory_interface *interface, uint32_t cycles);

/* Ends the warm-up `cycles` into the current block. */
void memory_interface_reset_counts(struct memory_interface *interface, uint32_t cycles);

/* Runs all of memory's remaining events. */
void memory_interface_drain(struct memory_interface *interface);

void memory_interface_report(struct memory_interface *interface, uint64_t instructions,
                             uint64_t cycles, struct stats *stats);
