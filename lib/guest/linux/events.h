/*
 * Records what the kernel does as events in the trace. A gap is a stretch of the run that is not
 * traced. After one, the trace is brought up to date on threads and mappings.
 */
#pragma once

#include "lib/guest/linux/kernel.h"

/* Does nothing in a gap. */
void event_add(const struct guest_thread *thread, enum tp_event_kind kind, uint8_t count,
               uint64_t first, uint64_t second);
void event_signal(const struct guest_thread *thread, int signal, uint64_t handler);

/* `creator` and `original` may be NULL. */
void event_thread_start(struct guest_thread *thread, const struct guest_thread *creator);
void event_thread_end(const struct guest_thread *thread, int status, int signal);
void event_new_space(const struct guest_thread *thread, const struct process_memory *original);

/* Records that the thread has blocked or resumed, unless the trace already shows that. */
void event_thread_state(struct guest_thread *thread);

void event_map(const struct guest_thread *thread, uint64_t start, uint64_t length);
void event_unmap(const struct guest_thread *thread, uint64_t start, uint64_t length);
void event_module(const struct guest_thread *thread, uint32_t module);

/* Records the current threads and mappings. Call it when the trace starts and after each gap. */
void events_catch_up(struct kernel *kernel);

/* Accounts for a gap that reaches the end of the run. */
void events_close_gap(struct kernel *kernel);
