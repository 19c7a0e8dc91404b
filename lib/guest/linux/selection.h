/* Switches the trace on and off as the trace_choice asks. */
#pragma once

#include "lib/guest/linux/kernel.h"

void selection_start(struct kernel *kernel);

/* Before a thread runs: sets the breakpoint, and returns the most instructions it may execute. */
uint64_t selection_prepare(const struct guest_thread *thread);

/* After it has run. selection_update follows, once any trap has been dealt with. */
void selection_count(const struct guest_thread *thread, uint64_t instructions);
void selection_update(struct kernel *kernel);

void selection_breakpoint(struct kernel *kernel);
void selection_marker(const struct guest_thread *thread, bool begins, uint64_t region);
void selection_finish(struct kernel *kernel);
