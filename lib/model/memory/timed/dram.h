/*
 * Main memory: channels of banks, each with one row buffer. A request waits for its bank, opens its
 * row unless that is open, and then holds the channel for as many bursts as its bytes need. A bank
 * serves hits on its open row before older requests, within a limit. There is no refresh, no
 * turnaround between reads and writes, and no limit on the queues.
 */
#pragma once

#include "lib/base/config.h"
#include "lib/model/memory/timed/event_queue.h"

extern const struct key_group dram_keys;

struct dram_spec {
    uint32_t channels, banks; /* no banks is a memory that serves any number of requests at once */
    uint32_t row, interleave, burst_bytes;
    uint32_t activate, precharge, burst; /* cycles */
    uint32_t reorder;                    /* how many row hits may pass the oldest request */
    bool open_rows;
};

struct dram_spec dram_spec_read(const struct config *config);

/* The cycles that an idle bank takes to reach a row at random. */
uint32_t dram_row_latency(const struct dram_spec *spec);

/* Embed it as the first member. The caller sets `size` and `served`. */
struct dram_request {
    struct event event; /* its owner may queue it at any other time */
    /* Is told, perhaps ahead of time, the cycle at which the data begins to move. */
    event_action *served;
    uint64_t row;
    uint32_t size;
};

struct dram_counts {
    uint64_t accesses, row_hits, row_conflicts, reordered;
    uint64_t wait, bank_wait;             /* cycles until the data moves, and until a bank starts */
    uint64_t bank_cycles, channel_cycles; /* in use */
};

struct dram {
    struct dram_spec spec;
    struct event_queue *events;
    struct dram_bank *banks;
    uint64_t *channel_free;
    struct dram_counts counts;
};

void dram_init(struct dram *dram, const struct dram_spec *spec, struct event_queue *events);
void dram_free(struct dram *dram);

/* Without banks it is served at once. */
void dram_add(struct dram *dram, struct dram_request *request, uint64_t address, uint64_t cycle);

/* Reports the sums over an array of equal memories. */
void dram_report(const struct dram *drams, uint32_t count, uint64_t cycles, struct stats *stats);
