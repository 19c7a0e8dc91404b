/* Banked DRAM with open rows, whose scheduler may serve a later request first. */
#pragma once

#include "lib/base/config.h"
#include "lib/model/memory/timed/events.h"

extern const struct key_group dram_keys;

struct dram_spec {
    uint32_t channels, banks; /* no banks is a memory that serves any number of requests at once */
    uint32_t row, interleave; /* bytes */
    uint32_t activate, precharge, burst;
    uint32_t reorder; /* how often in a row the oldest request may be passed */
    bool open_rows;
};

struct dram_spec dram_spec_read(const struct config *config);

/* Embed it. `served` is given the cycle at which the data begins to move. */
struct dram_request {
    void (*served)(struct dram_request *request, uint64_t cycle);
    struct dram_request *next;
    uint64_t row, arrival;
};

struct dram;

struct dram *dram_new(const struct dram_spec *spec, struct events *events);
void dram_free(struct dram *dram);

/* Without banks it is served at once. */
void dram_add(struct dram *dram, struct dram_request *request, uint64_t address, uint64_t cycle);

void dram_reset_counts(struct dram *dram);
void dram_report(const struct dram *dram, uint64_t cycles, struct stats *stats);
