/* Builds the histogram of stack distances, and prints the miss-rate curve from it. */
#include "lib/model/memory/curve.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/model/memory/lru_stack.h"
#include "lib/model/memory/plan.h"

#include <inttypes.h>
#include <stdlib.h>

enum { DEFAULT_LINE = 64 };

struct curve {
    struct lru_stack stack;
    uint64_t *reuses; /* the number of accesses at each stack distance */
    size_t reuse_capacity;
    uint64_t accesses, lines_seen;
    uint64_t warmup, instructions;
    enum curve_references references;
    enum line_crossing crossing;
    uint8_t line_bits;
};

/* Unless the curve has a line size of its own, it takes that of the first level, if there is one.
 */
static void disregard_idle_keys(const struct config *config, enum side side, bool has_own_line)
{
    static const char why[] = "a curve is of fully associative LRU caches of every size";
    const char *split = cache_name(0, side);
    char *idle = alloc_printf("l1* !l1.size !l1.line !%s.size !%s.line", split, split);
    config_disregard(config, "l[2-4]* *tlb.* pages.* cache.* !cache.line_crossing", why);
    config_disregard(config, has_own_line ? "l1*" : idle, why);
    free(idle);
}

struct curve *curve_new(const struct memory_spec *spec, const struct config *config,
                        uint64_t warmup, struct tp_error *error)
{
    const enum curve_references references = config_choice(config, "curve", "references");
    const enum side side = references == CURVE_INSTRUCTIONS ? SIDE_INSTRUCTION : SIDE_DATA;
    const uint64_t choices[] = {config_number(config, "curve", "line"), spec->caches[0][side].line,
                                spec->caches[0][SIDE_UNIFIED].line, DEFAULT_LINE};
    const uint64_t *line = choices;
    while (*line == 0)
        line++;
    if (!is_power_of_two(*line)) {
        config_refuse(config, "curve", "line", error, "must be a power of two");
        return NULL;
    }
    disregard_idle_keys(config, side, line == choices);
    struct curve *curve = alloc_zeroed(1, sizeof *curve);
    curve->warmup = warmup;
    curve->references = references;
    curve->crossing = spec->line_crossing;
    curve->line_bits = log2_of(*line);
    return curve;
}

void curve_free(struct curve *curve)
{
    lru_stack_free(&curve->stack);
    free(curve->reuses);
    free(curve);
}

static void count(struct curve *curve, uint32_t distance)
{
    if (curve->warmup != 0 && curve->instructions <= curve->warmup)
        return;
    curve->accesses++;
    if (distance == DISTANCE_INFINITE)
        return;
    RESERVE(curve->reuses, curve->reuse_capacity, (size_t)distance + 1);
    curve->reuses[distance]++;
}

static void use(struct curve *curve, uint64_t address, uint32_t size)
{
    const uint64_t line = 1ULL << curve->line_bits;
    const uint64_t last = size && curve->crossing != CROSSING_IGNORE ? size - 1 : 0;
    uint32_t farthest = 0;
    for (uint64_t offset = 0; offset <= (address & (line - 1)) + last; offset += line) {
        const uint32_t distance =
            lru_stack_use(&curve->stack, (address + offset) >> curve->line_bits);
        curve->lines_seen += distance == DISTANCE_INFINITE;
        farthest = (uint32_t)max(distance, farthest);
        if (curve->crossing != CROSSING_ONCE)
            count(curve, distance);
    }
    if (curve->crossing == CROSSING_ONCE)
        count(curve, farthest);
}

static void run_entry(struct curve *curve, const struct tp_block *block,
                      const struct tp_entry *entry, const uint64_t *slots, uint64_t space_mask)
{
    curve->instructions += entry->role == TP_ROLE_EXECUTED;
    if (curve->references != CURVE_DATA && entry_is_fetched(entry))
        use(curve, entry->pc ^ space_mask, entry->length);
    for (unsigned i = 0; curve->references != CURVE_INSTRUCTIONS && i < entry->access_count; i++) {
        const struct tp_access *access = &block->accesses[entry->first_access + i];
        const uint64_t address = tp_address(access, slots) ^ space_mask;
        if (access->kind <= TP_ACCESS_MODIFY || access->kind == TP_ACCESS_OTHER_LOAD)
            use(curve, address, access->size);
        if (access->kind == TP_ACCESS_MODIFY)
            use(curve, address, access->size);
    }
}

bool curve_batch(struct curve *curve, const struct tp_code *code, const struct tp_batch *batch,
                 struct tp_error *error)
{
    const uint64_t space_mask = pages_space_mask(batch->space);
    const uint64_t *slots = batch->addresses;
    for (uint32_t position = 0; position < batch->block_count; position++) {
        const struct tp_block *block = code->blocks[batch->blocks[position]];
        for (unsigned i = 0; i < block->entry_count; i++)
            run_entry(curve, block, &block->entries[i], slots, space_mask);
        slots += block->slot_count;
        if (curve->lines_seen > MEMORY_MAX_LINES)
            return error_set(error, "the trace touches more than %d lines; raise curve.line",
                             MEMORY_MAX_LINES);
    }
    return true;
}

uint64_t curve_instructions(const struct curve *curve)
{
    return curve->instructions > curve->warmup ? curve->instructions - curve->warmup : 0;
}

/* How many more hits a cache of `lines` lines has than one that is a line smaller. */
static uint64_t extra_hits(const struct curve *curve, uint64_t lines)
{
    return lines <= curve->reuse_capacity ? curve->reuses[lines - 1] : 0;
}

void curve_print(const struct curve *curve, FILE *out)
{
    fputs("bytes\tlines\tmisses\tmiss_ratio\n", out);
    uint64_t misses = curve->accesses;
    for (uint64_t lines = 1; lines == 1 || lines <= curve->reuse_capacity; lines++) {
        misses -= extra_hits(curve, lines);
        if (lines == 1 || extra_hits(curve, lines) != 0)
            fprintf(out, "%" PRIu64 "\t%" PRIu64 "\t%" PRIu64 "\t%.9f\n", lines << curve->line_bits,
                    lines, misses, misses ? (double)misses / (double)curve->accesses : 0.0);
    }
}

void curve_report(const struct curve *curve, struct stats *stats)
{
    stats_heading(stats, "fully associative LRU caches of %llu-byte lines, by size in bytes",
                  1ULL << curve->line_bits);
    stats_prefix(stats, "curve.");
    stats_count(stats, "accesses", curve->accesses, "to each of them");
    stats_count(stats, "lines", curve->lines_seen, "distinct lines touched");
    uint64_t misses = curve->accesses;
    for (uint64_t lines = 1; lines == 1 || lines < 2 * curve->lines_seen; lines++) {
        misses -= extra_hits(curve, lines);
        if (!is_power_of_two(lines))
            continue;
        stats_prefix(stats, "curve.%" PRIu64 ".", lines << curve->line_bits);
        stats_part(stats, "misses", misses, curve->accesses, "");
    }
    stats_prefix(stats, "%s", "");
}
