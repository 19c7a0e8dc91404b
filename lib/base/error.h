/* Library code returns errors; only a command's wiring ends the process. */
#pragma once

#include "tracepipe-error.h"

#include <stdbool.h>

enum exit_status { EXIT_OK = 0, EXIT_BAD_INPUT = 1, EXIT_BAD_USAGE = 2 };

/* Sets the message and returns false, so that a caller can return the call. */
bool error_set(struct tp_error *error, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* These print "tool: message" on standard error, with control characters made visible. */
void warn_user(const char *format, ...) __attribute__((format(printf, 1, 2)));
_Noreturn void fail(const char *format, ...) __attribute__((format(printf, 1, 2)));
_Noreturn void fail_usage(const char *format, ...) __attribute__((format(printf, 1, 2)));
