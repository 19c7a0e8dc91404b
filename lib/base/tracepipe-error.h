/* The error type of the tracepipe library. See tracepipe(3). */
#ifndef TRACEPIPE_ERROR_H
#define TRACEPIPE_ERROR_H

/* Filled in by a call that fails: what went wrong, where, and what to do. One line. */
struct tp_error {
    char message[1024];
};

#endif
