/* The keys of the detailed core. The fast core reads only those of the store sets. */
#pragma once

#include "lib/base/config.h"

extern const struct key_group speculation_keys, checker_keys;

enum value_prediction { VALUES_UNPREDICTED, VALUES_LAST, VALUES_PERFECT };

struct detailed_settings {
    bool wrong_paths, partial_forwarding;
    enum value_prediction value_prediction;
    uint32_t value_entries;
    uint32_t fault_interval;
    uint64_t fault_seed, printed_errors;
};

struct detailed_settings detailed_settings_read(const struct config *config);
