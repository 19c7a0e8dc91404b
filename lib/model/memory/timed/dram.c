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
        {"burst", KEY_COUNT, "8", "cycles that a burst holds its channel", 1, SLOWEST, NULL},
        {"burst_bytes", KEY_SIZE, "64", "bytes that a burst moves", 1, 1 << 16, NULL},
        {"reorder", KEY_COUNT, "16", "hits on the open row that may pass a bank's oldest request",
         .most = 1 << 20},
        {0},
    },
};

struct dram_bank {
    struct event event;
    struct dram *dram;
    uint64_t *channel_free;
    struct event_list requests; /* each event's cycle is the request's arrival */
    struct dram_request *serving;
    uint64_t open_row, started, free;
    uint32_t passes;
    bool active; /* its event is queued */
};

static uint32_t read_key(const struct config *config, const char *name)
{
    return (uint32_t)config_number(config, "dram", name);
}

struct dram_spec dram_spec_read(const struct config *config)
{
    struct dram_spec spec = {.banks = read_key(config, "banks")};
    if (spec.banks == 0)
        return spec;
    spec.channels = read_key(config, "channels");
    spec.row = read_key(config, "row");
    spec.interleave = read_key(config, "interleave") ? read_key(config, "interleave") : spec.row;
    spec.activate = read_key(config, "activate");
    spec.precharge = read_key(config, "precharge");
    spec.burst = read_key(config, "burst");
    spec.burst_bytes = read_key(config, "burst_bytes");
    spec.open_rows = config_choice(config, "dram", "rows") == 0;
    spec.reorder = spec.open_rows ? read_key(config, "reorder") : 0;
    return spec;
}

uint32_t dram_row_latency(const struct dram_spec *spec)
{
    return spec->activate + (spec->open_rows ? spec->precharge : 0);
}

void dram_init(struct dram *dram, const struct dram_spec *spec, struct event_queue *events)
{
    const uint32_t count = spec->banks * spec->channels;
    *dram = (struct dram){
        .spec = *spec,
        .events = events,
        .banks = alloc_zeroed(count, sizeof *dram->banks),
        .channel_free = alloc_zeroed(spec->channels, sizeof *dram->channel_free),
    };
    for (uint32_t i = 0; i < count; i++)
        dram->banks[i] = (struct dram_bank){.dram = dram,
                                            .channel_free = &dram->channel_free[i % spec->channels],
                                            .open_row = NO_ROW};
}

void dram_free(struct dram *dram)
{
    free(dram->banks);
    free(dram->channel_free);
}

static bool hits_open_row(const struct dram_bank *bank, const struct event *request)
{
    return ((const struct dram_request *)request)->row == bank->open_row;
}

/* Rixner's first-ready rule: the oldest request for the open row, or else the oldest. */
static struct dram_request *take_request(struct dram_bank *bank)
{
    struct event *before = bank->requests.first;
    if (bank->passes < bank->dram->spec.reorder && !hits_open_row(bank, before))
        for (struct event *request; (request = before->next); before = request) {
            if (!hits_open_row(bank, request))
                continue;
            before->next = request->next;
            if (!request->next)
                bank->requests.last = before;
            bank->passes++;
            bank->dram->counts.reordered++;
            return (struct dram_request *)request;
        }
    bank->passes = 0;
    return (struct dram_request *)event_list_pop(&bank->requests);
}

static event_action open_row;

static void move_data(struct event *event, uint64_t cycle)
{
    struct dram_bank *bank = (struct dram_bank *)event;
    struct dram *dram = bank->dram;
    const struct dram_spec *spec = &dram->spec;
    struct dram_request *request = bank->serving;
    const uint64_t bursts =
        request->size <= spec->burst_bytes ? 1 : (request->size - 1) / spec->burst_bytes + 1;
    const uint64_t start = max(cycle, *bank->channel_free);
    *bank->channel_free = start + bursts * spec->burst;
    bank->free = *bank->channel_free + (spec->open_rows ? 0 : spec->precharge);
    bank->open_row = spec->open_rows ? request->row : NO_ROW;
    bank->active = bank->requests.first != NULL;
    if (bank->active)
        event_queue_add(dram->events, event, bank->free, open_row);
    dram->counts.wait += start - request->event.cycle;
    dram->counts.bank_cycles += bank->free - bank->started;
    dram->counts.channel_cycles += bursts * spec->burst;
    request->served(&request->event, start);
}

static void open_row(struct event *event, uint64_t cycle)
{
    struct dram_bank *bank = (struct dram_bank *)event;
    struct dram *dram = bank->dram;
    bank->serving = take_request(bank);
    bank->started = cycle = max(cycle, bank->serving->event.cycle);
    dram->counts.accesses++;
    dram->counts.bank_wait += cycle - bank->serving->event.cycle;
    if (bank->serving->row == bank->open_row) {
        dram->counts.row_hits++;
        move_data(event, cycle);
        return;
    }
    const bool conflict = bank->open_row != NO_ROW;
    dram->counts.row_conflicts += conflict;
    event_queue_add(dram->events, event,
                    cycle + (conflict ? dram->spec.precharge : 0) + dram->spec.activate, move_data);
}

void dram_add(struct dram *dram, struct dram_request *request, uint64_t address, uint64_t cycle)
{
    const struct dram_spec *spec = &dram->spec;
    if (spec->banks == 0) {
        request->served(&request->event, cycle);
        return;
    }
    const uint64_t count = (uint64_t)spec->banks * spec->channels;
    const uint64_t piece = address / spec->interleave;
    struct dram_bank *bank = &dram->banks[piece % count];
    request->row = (piece / count * spec->interleave + address % spec->interleave) / spec->row;
    request->event.cycle = cycle;
    event_list_push(&bank->requests, &request->event);
    if (!bank->active)
        event_queue_add(dram->events, &bank->event, max(cycle, bank->free), open_row);
    bank->active = true;
}

void dram_report(const struct dram *drams, uint32_t count, uint64_t cycles, struct stats *stats)
{
    if (drams->spec.banks == 0)
        return;
    struct dram_counts sum = {0};
    for (const struct dram *dram = drams; dram < drams + count; dram++) {
        sum.accesses += dram->counts.accesses;
        sum.row_hits += dram->counts.row_hits;
        sum.row_conflicts += dram->counts.row_conflicts;
        sum.reordered += dram->counts.reordered;
        sum.wait += dram->counts.wait;
        sum.channel_cycles += dram->counts.channel_cycles;
    }
    stats_heading(stats, "DRAM");
    stats_count(stats, "dram.accesses", sum.accesses, "reads and writes");
    stats_part(stats, "dram.row_hits", sum.row_hits, sum.accesses, "found their row open");
    stats_part(stats, "dram.row_conflicts", sum.row_conflicts, sum.accesses,
               "found another row open");
    stats_part(stats, "dram.reordered", sum.reordered, sum.accesses, "passed an older request");
    stats_ratio(stats, "dram.mean_wait", sum.wait, sum.accesses, 1,
                "cycles that an access waited for its bank, row and channel");
    stats_ratio(stats, "dram.channel_use", sum.channel_cycles,
                cycles * drams->spec.channels * count, 1,
                "fraction of the time that a channel moved data");
}
