/* The machine as the cycle counter sees it. grouper(1) explains each key. */
#pragma once

#include "lib/model/branch/predictor.h"
#include "lib/model/core/grouper/table.h"
#include "lib/model/core/latency.h"

extern const struct key_group grouper_pipeline_keys, grouper_store_keys, grouper_wcache_keys,
    grouper_pcache_keys;

enum { MAX_STORE_ENTRIES = 64 };

enum store_model { STORES_IDEAL, STORES_SIMPLE, STORES_DETAILED };

struct buffer_shape {
    uint32_t sets, ways, line;
};

struct grouper_settings {
    uint32_t width;
    bool regroup, same_group_break;
    uint32_t window_trap, recirculation;

    /* With ideal fetch, all of these but `fetch_line` are zero. */
    uint32_t fetch_width, fetch_line, fetch_ahead, refetch;

    enum store_model store_model;
    uint32_t store_entries, store_drain, wcache_penalty;
    struct buffer_shape wcache;

    bool has_pcache, pcache_next_line;
    struct buffer_shape pcache;

    struct predictor_settings branch;
    struct latencies latencies;
    struct timing_table table;
};

/* `settings` starts zeroed. */
bool grouper_settings_read(const struct config *config, struct grouper_settings *settings,
                           struct tp_error *error);
