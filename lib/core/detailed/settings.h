/* The keys that only the detailed core reads. */
#pragma once

#include "lib/base/config.h"

extern const struct key_group speculation_keys;

struct detailed_settings {
    bool partial_forwarding;
    uint32_t store_set_entries;
    uint64_t store_set_lifetime;
};

struct detailed_settings detailed_settings_read(const struct config *config);
