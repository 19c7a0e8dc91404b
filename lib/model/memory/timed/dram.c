#include "lib/model/memory/timed/dram.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"

#include <stdlib.h>

#define NO_ROW UINT64_MAX

enum { SLOWEST = 100000 };

const struct key_group dram_keys = {
    (const char *const[]){"dram", NULL},
    (const struct key[]){
        {"banks", KEY_COUNT, "0", "in each channel; 0 is a fixed latency", .most = 1024},
        {"channels", KEY_COUNT, "1", "each moves one transfer at a time", 1, 64, NULL},
        {"row", KEY_SIZE, "8k", "bytes in a bank's row", 1, 1 << 30, NULL},
        {"interleave", KEY_SIZE, "0", "consecutive bytes in one bank; 0 is a row", .most = 1 << 30},
        {"rows", KEY_CHOICE, "open", "how a row is left after an access",
         .choices = (const char *const[]){"open", "closed", NULL}},
        {"activate", KEY_COUNT, "40", "cycles to open a row", .most = SLOWEST},
        {"precharge", KEY_COUNT, "40", "cycles to close one", .most = SLOWEST},
        {"burst", KEY_COUNT, "8", "cycles that a transfer holds its channel", 1, SLOWEST, NULL},
        {"reorder", KEY_COUNT, "16", "hits on the open row that may pass a bank's oldest request",
         .most = 1 << 20},
        {0},
    },
};

struct bank {
    struct dram *dram;
    uint64_t *channel_free;
    struct dram_request *first, **end, *serving;
    uint64_t open_row, free;
    uint32_t passes;
    bool active; /* it has an event */
};

struct dram_counts {
    uint64_t accesses, row_hits, row_conflicts, reordered, wait;
};

struct dram {
    struct dram_spec spec;
    struct events *events;
    struct bank *banks;
    uint64_t *channel_free;
    struct dram_counts counts;
};

static uint32_t read_key(const struct config *config, const char *name)
{
    return (uint32_t)config_number(config, "dram", name);
}

struct dram_spec dram_spec_read(const struct config *config)
{
    const uint32_t row = read_key(config, "row"), interleave = read_key(config, "interleave");
    return (struct dram_spec){
        .channels = read_key(config, "channels"),
        .banks = read_key(config, "banks"),
        .row = row,
        .interleave = interleave ? interleave : row,
        .activate = read_key(config, "activate"),
        .precharge = read_key(config, "precharge"),
        .burst = read_key(config, "burst"),
        .reorder = read_key(config, "reorder"),
        .open_rows = config_choice(config, "dram", "rows") == 0,
    };
}

struct dram *dram_new(const struct dram_spec *spec, struct events *events)
{
    struct dram *dram = alloc_zeroed(1, sizeof *dram);
    const uint32_t count = spec->banks * spec->channels;
    dram->spec = *spec;
    dram->events = events;
    dram->banks = alloc_zeroed(count, sizeof *dram->banks);
    dram->channel_free = alloc_zeroed(spec->channels, sizeof *dram->channel_free);
    for (uint32_t i = 0; i < count; i++)
        dram->banks[i] = (struct bank){.dram = dram,
                                       .channel_free = &dram->channel_free[i % spec->channels],
                                       .end = &dram->banks[i].first,
                                       .open_row = NO_ROW};
    return dram;
}

void dram_free(struct dram *dram)
{
    free(dram->banks);
    free(dram->channel_free);
    free(dram);
}

/* Rixner's first-ready rule: the oldest request for the open row, or else the oldest. */
static struct dram_request *take_request(struct bank *bank)
{
    struct dram_request **link = &bank->first, *request = bank->first;
    const bool may_pass = bank->passes < bank->dram->spec.reorder;
    for (struct dram_request *before = request;
         may_pass && request->row != bank->open_row && before->next; before = before->next)
        if (before->next->row == bank->open_row) {
            link = &before->next;
            request = before->next;
        }
    bank->passes = link == &bank->first ? 0 : bank->passes + 1;
    bank->dram->counts.reordered += bank->passes != 0;

    *link = request->next;
    if (!*link)
        bank->end = link;
    return request;
}

static event_action open_row;

static void move_data(void *subject, uint64_t cycle)
{
    struct bank *bank = subject;
    struct dram *dram = bank->dram;
    struct dram_request *request = bank->serving;
    const uint64_t start = max(cycle, *bank->channel_free);
    *bank->channel_free = start + dram->spec.burst;
    bank->free = *bank->channel_free + (dram->spec.open_rows ? 0 : dram->spec.precharge);
    bank->open_row = dram->spec.open_rows ? request->row : NO_ROW;
    bank->active = bank->first != NULL;
    if (bank->active)
        events_add(dram->events, bank->free, open_row, bank);
    dram->counts.wait += start - request->arrival;
    request->served(request, start);
}

static void open_row(void *subject, uint64_t cycle)
{
    struct bank *bank = subject;
    struct dram *dram = bank->dram;
    bank->serving = take_request(bank);
    cycle = max(cycle, bank->serving->arrival);
    dram->counts.accesses++;
    if (bank->serving->row == bank->open_row) {
        dram->counts.row_hits++;
        move_data(bank, cycle);
        return;
    }
    const bool conflict = bank->open_row != NO_ROW;
    dram->counts.row_conflicts += conflict;
    events_add(dram->events, cycle + (conflict ? dram->spec.precharge : 0) + dram->spec.activate,
               move_data, bank);
}

void dram_add(struct dram *dram, struct dram_request *request, uint64_t address, uint64_t cycle)
{
    const struct dram_spec *spec = &dram->spec;
    if (spec->banks == 0) {
        request->served(request, cycle);
        return;
    }
    const uint64_t count = (uint64_t)spec->banks * spec->channels;
    const uint64_t piece = address / spec->interleave;
    struct bank *bank = &dram->banks[piece % count];
    request->row = (piece / count * spec->interleave + address % spec->interleave) / spec->row;
    request->arrival = cycle;
    request->next = NULL;
    *bank->end = request;
    bank->end = &request->next;
    if (!bank->active)
        events_add(dram->events, max(cycle, bank->free), open_row, bank);
    bank->active = true;
}

void dram_reset_counts(struct dram *dram)
{
    dram->counts = (struct dram_counts){0};
}

void dram_report(const struct dram *dram, uint64_t cycles, struct stats *stats)
{
    const struct dram_counts *counts = &dram->counts;
    if (dram->spec.banks == 0)
        return;
    stats_heading(stats, "DRAM");
    stats_count(stats, "dram.accesses", counts->accesses, "reads and writes");
    stats_part(stats, "dram.row_hits", counts->row_hits, counts->accesses, "found their row open");
    stats_part(stats, "dram.row_conflicts", counts->row_conflicts, counts->accesses,
               "found another open");
    stats_part(stats, "dram.reordered", counts->reordered, counts->accesses,
               "passed an older request");
    stats_ratio(stats, "dram.mean_wait", counts->wait, counts->accesses, 1,
                "cycles for the bank, the row and the channel");
    stats_ratio(stats, "dram.channel_use", counts->accesses * dram->spec.burst,
                cycles * dram->spec.channels, 1, "share of the time that a channel moved data");
}
