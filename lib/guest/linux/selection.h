/* Switches tracing on and off for --from, --to, --regions, --skip and --count. */
#pragma once

#include "lib/guest/linux/kernel.h"

void selection_start(struct kernel *kernel);

/* Before a thread runs: sets the breakpoint, and returns the most instructions it may execute. */
uint64_t selection_prepare(const struct guest_thread *thread);

/* Call this after a thread has run, and selection_update once any trap has been handled. */
void selection_count(const struct guest_thread *thread, uint64_t instructions);
void selection_update(struct kernel *kernel);

void selection_breakpoint(struct kernel *kernel);
void selection_marker(const struct guest_thread *thread, bool begins, uint64_t region);
void selection_finish(struct kernel *kernel);
