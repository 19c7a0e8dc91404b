/* The emulator's end of feedback. See tracepipe-feedback(5). */
#pragma once

#include "formats/tracepipe.h"

struct timer_link;

/* The timer's permission for a paused thread to continue, at this cycle. */
struct grant {
    uint32_t thread;
    uint64_t cycle;
};

/*
 * Call this before writing the header to `stream_fd`, since it adds "feedback" to the header.
 * Returns NULL unless `stream_fd` is a pipe and `path` is a FIFO that nothing else uses.
 */
struct timer_link *timer_link_open(const char *path, json_t *header, int stream_fd,
                                   struct tp_error *error);
void timer_link_close(struct timer_link *link);

/* Call this after writing the header. It waits a limited time for the timer's HELO message. */
bool timer_link_meet(struct timer_link *link, struct tp_error *error);
uint32_t timer_link_mhz(const struct timer_link *link);

/* Waits for the next grant. Fails if the timer exits. */
bool timer_link_next(struct timer_link *link, struct grant *grant, struct tp_error *error);

/* Replaces the message of a failure whose real cause is that the stream's reader has exited. */
void timer_link_explain_failure(const struct timer_link *link, struct tp_error *error);
