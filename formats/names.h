/* What listings call the stream's enumerators. */
#pragma once

#include "formats/tracepipe.h"

extern const char *const class_names[TP_CLASS_COUNT];
extern const char *const access_names[TP_ACCESS_KIND_COUNT];
extern const char *const branch_names[TP_BRANCH_KIND_COUNT];

enum { NAMED_OUTCOME_BITS = 10 };
extern const char *const outcome_names[NAMED_OUTCOME_BITS];

enum argument_form {
    ARGUMENT_HEX,
    ARGUMENT_DECIMAL,
    ARGUMENT_SIGNED,
    ARGUMENT_ID /* or TP_NONE */
};

struct event_form {
    const char *name;
    struct {
        const char *name;
        enum argument_form form;
    } arguments[TP_MAX_EVENT_ARGUMENTS];
};

/* NULL for a kind that this release does not know. */
const struct event_form *event_form(uint16_t kind);
