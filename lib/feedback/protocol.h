/* What a timer writes to the emulator's FIFO. See tracepipe-feedback(5). */
#pragma once

#include "formats/tracepipe.h"

enum {
    FEEDBACK_VERSION = 1,
    FEEDBACK_MAX_MHZ = 100000,
    /* Holds a message for each thread that can be alive, so that a timer never waits to write. */
    FEEDBACK_FIFO_BYTES = 1 << 18,
};

#define FEEDBACK_MAX_CYCLES (UINT64_C(1) << 53) /* so that nanoseconds fit 63 bits */

enum feedback_message_kind { MESSAGE_HELLO = 0x4f4c4548, MESSAGE_GO = 0x4e4f4f47 }; /* HELO, GOON */

/* Each member is little-endian in the FIFO. */
struct feedback_message {
    uint32_t kind;
    uint32_t subject; /* a thread; in HELO, the clock rate in MHz */
    uint64_t value;   /* a cycle; in HELO, the header's token */
};

/* Converts between the host's order and the FIFO's, either way. */
struct feedback_message message_swapped(struct feedback_message message);

/*
 * Adds "feedback" to a header whose program and first stage are complete. Returns the token, a hash
 * of the header by which the emulator checks that the timer is reading its stream.
 */
uint64_t feedback_mark_header(json_t *header);

/* Opens a FIFO without waiting for its other end. Returns -1 and keeps errno on failure. */
int fifo_open(const char *path, int access, struct tp_error *error);
