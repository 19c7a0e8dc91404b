/* The emulator's end of feedback. See tracepipe-feedback(5). */
#pragma once

#include "formats/tracepipe.h"

struct timer_link;

/* "This thread may go on, and the time is this cycle." */
struct grant {
    uint32_t thread;
    uint64_t cycle;
};

/*
 * Before the header, which it marks, is written to `stream_fd`. Returns NULL unless that is a pipe
 * and `path` is a FIFO of its own.
 */
struct timer_link *timer_link_open(const char *path, json_t *header, int stream_fd,
                                   struct tp_error *error);
void timer_link_close(struct timer_link *link);

/* After the header is written: waits, but not for long, for the timer's greeting. */
bool timer_link_meet(struct timer_link *link, struct tp_error *error);
uint32_t timer_link_mhz(const struct timer_link *link);

/* Waits for as long as the timer lives. */
bool timer_link_next(struct timer_link *link, struct grant *grant, struct tp_error *error);

/* After a failure: rewords it if the cause is that the stream's reader has gone. */
void timer_link_explain_failure(const struct timer_link *link, struct tp_error *error);
