/* Walks a batch block by block, renumbering blocks, modules and cost patterns for the output. */
#include "formats/slicer.h"

#include "lib/base/alloc.h"

#include <stdlib.h>
#include <string.h>

/* What one execution of a block gives to a slice: the entries from `first` up to `end`. */
struct block_part {
    const struct tp_block *block;
    uint8_t first, end;
};

struct slicer {
    const struct tp_code *input;
    struct tp_code *code;
    uint32_t *new_block; /* by input id: the output id plus one, or zero if not yet copied */
    size_t new_block_capacity;
    uint32_t *new_module;
    size_t module_count, new_module_capacity;
    struct tp_metric metrics[TP_MAX_METRICS];

    const struct tp_batch *batch;
    struct place place;
    uint32_t address; /* index of the first address of the block at `place` */
    uint32_t miss;    /* index of the first miss at or after `place` */
    uint64_t cycle;
    uint32_t *new_pattern; /* as new_block, for one slice */
    size_t new_pattern_capacity;

    struct tp_batch slice;
    uint32_t *blocks, *pattern_at;
    uint64_t *addresses;
    struct tp_miss *misses;
    struct tp_pattern *patterns;
    struct tp_charge *charges;
    size_t block_capacity, pattern_at_capacity, address_capacity, miss_capacity, pattern_capacity,
        charge_capacity;
};

struct slicer *slicer_new(const json_t *header, const struct tp_code *input, struct tp_code *output)
{
    struct slicer *slicer = alloc_zeroed(1, sizeof *slicer);
    slicer->input = input;
    slicer->code = output;
    tp_header_metrics(header, slicer->metrics);
    return slicer;
}

void slicer_free(struct slicer *slicer)
{
    void *const arrays[] = {
        slicer->new_block,  slicer->new_pattern, slicer->blocks,
        slicer->pattern_at, slicer->addresses,   slicer->misses,
        slicer->patterns,   slicer->charges,     slicer->new_module,
    };
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        free(arrays[i]);
    free(slicer);
}

bool slicer_begin(struct slicer *slicer, const struct tp_batch *batch, struct tp_error *error)
{
    const struct tp_code *input = slicer->input;
    slicer->batch = batch;
    slicer->place = (struct place){0};
    slicer->address = slicer->miss = 0;
    slicer->cycle = batch->costs.start_cycle;
    RESERVE(slicer->new_block, slicer->new_block_capacity, input->block_count);
    RESERVE(slicer->new_module, slicer->new_module_capacity, input->module_count);
    while (slicer->module_count < input->module_count) {
        const uint32_t id =
            tp_code_add_module(slicer->code, input->modules[slicer->module_count], error);
        if (id == TP_NONE)
            return false;
        slicer->new_module[slicer->module_count++] = id;
    }
    return true;
}

uint32_t slicer_module(const struct slicer *slicer, uint64_t module)
{
    return module < slicer->module_count ? slicer->new_module[module] : TP_NONE;
}

static bool is_before(struct place a, struct place b)
{
    return a.position != b.position ? a.position < b.position : a.entry < b.entry;
}

static struct block_part next_part(const struct slicer *slicer, struct place end)
{
    const struct place at = slicer->place;
    const struct tp_block *block = slicer->input->blocks[slicer->batch->blocks[at.position]];
    return (struct block_part){block, at.entry,
                               at.position == end.position ? end.entry : block->entry_count};
}

static bool is_whole(struct block_part part)
{
    return part.first == 0 && part.end == part.block->entry_count;
}

static bool has_entry(struct block_part part, uint8_t entry)
{
    return entry >= part.first && entry < part.end;
}

static bool next_miss_is_in(const struct slicer *slicer, struct block_part part)
{
    const struct tp_miss *miss = slicer->batch->misses;
    return slicer->miss < slicer->batch->miss_count &&
           miss[slicer->miss].position == slicer->place.position &&
           miss[slicer->miss].entry < part.end;
}

static const struct tp_pattern *current_pattern(const struct slicer *slicer)
{
    const struct tp_costs *costs = &slicer->batch->costs;
    return &costs->patterns[costs->pattern_at[slicer->place.position]];
}

static void count_cycles(struct slicer *slicer, struct block_part part)
{
    const struct tp_pattern *pattern = current_pattern(slicer);
    for (uint32_t i = 0; i < pattern->charge_count; i++) {
        const struct tp_charge *charge = &slicer->batch->costs.charges[pattern->first_charge + i];
        if (has_entry(part, charge->entry) && slicer->metrics[charge->metric].counts_cycles)
            slicer->cycle += charge->amount;
    }
}

static void pass(struct slicer *slicer, struct block_part part)
{
    while (next_miss_is_in(slicer, part))
        slicer->miss++;
    if (slicer->batch->costs.pattern_at)
        count_cycles(slicer, part);
    slicer->place.entry = part.end;
    if (part.end < part.block->entry_count)
        return;
    slicer->address += part.block->slot_count;
    slicer->place = (struct place){slicer->place.position + 1, 0};
}

void slicer_skip(struct slicer *slicer, struct place end)
{
    /* Nothing follows the batch's end, so there is no need to keep count. */
    if (end.position == slicer->batch->block_count)
        slicer->place = end;
    while (is_before(slicer->place, end))
        pass(slicer, next_part(slicer, end));
}

static void add_address(struct slicer *slicer, uint8_t slot)
{
    slicer->addresses[slicer->slice.address_count++] =
        slicer->batch->addresses[slicer->address + slot];
}

/* Slots are numbered afresh, in order of first use. */
static uint32_t take_divided_block(struct slicer *slicer, struct block_part part,
                                   struct tp_error *error)
{
    struct tp_access accesses[TP_MAX_ACCESSES];
    uint8_t new_slot[TP_MAX_ACCESSES] = {0}; /* plus one */
    uint8_t access_count = 0, slot_count = 0;
    for (uint8_t i = 0; i < part.block->access_count; i++) {
        struct tp_access access = part.block->accesses[i];
        if (!has_entry(part, access.entry))
            continue;
        if (new_slot[access.slot] == 0) {
            new_slot[access.slot] = ++slot_count;
            add_address(slicer, access.slot);
        }
        access.slot = (uint8_t)(new_slot[access.slot] - 1);
        accesses[access_count++] = access;
    }
    struct tp_block block = {
        .entries = part.block->entries + part.first,
        .entry_count = (uint8_t)(part.end - part.first),
        .accesses = accesses,
        .module = slicer_module(slicer, part.block->module),
    };
    if (part.block->branch != TP_BRANCH_NONE && has_entry(part, part.block->branch_entry)) {
        block.branch = part.block->branch;
        block.branch_entry = (uint8_t)(part.block->branch_entry - part.first);
        block.taken = part.block->taken;
        block.target = part.block->target;
    }
    return tp_code_intern_block(slicer->code, &block, error);
}

static uint32_t take_whole_block(struct slicer *slicer, const struct tp_block *block,
                                 struct tp_error *error)
{
    uint32_t *known = &slicer->new_block[slicer->batch->blocks[slicer->place.position]];
    if (*known == 0) {
        struct tp_block copy = *block;
        copy.module = slicer_module(slicer, block->module);
        *known = tp_code_intern_block(slicer->code, &copy, error) + 1;
    }
    for (uint8_t slot = 0; slot < block->slot_count; slot++)
        add_address(slicer, slot);
    return *known - 1;
}

static void take_misses(struct slicer *slicer, struct block_part part)
{
    for (; next_miss_is_in(slicer, part); slicer->miss++) {
        struct tp_miss miss = slicer->batch->misses[slicer->miss];
        miss.position = slicer->slice.block_count;
        miss.entry -= part.first;
        if (miss.access != TP_FETCH)
            miss.access -= part.block->entries[part.first].first_access;
        slicer->misses[slicer->slice.miss_count++] = miss;
    }
}

static uint32_t add_pattern(struct slicer *slicer, struct block_part part, uint32_t block)
{
    const struct tp_pattern *pattern = current_pattern(slicer);
    struct tp_costs *costs = &slicer->slice.costs;
    const uint32_t first = costs->charge_count;
    RESERVE(slicer->charges, slicer->charge_capacity, (size_t)first + pattern->charge_count);
    for (uint32_t i = 0; i < pattern->charge_count; i++) {
        struct tp_charge charge = slicer->batch->costs.charges[pattern->first_charge + i];
        if (!has_entry(part, charge.entry))
            continue;
        charge.entry -= part.first;
        slicer->charges[costs->charge_count++] = charge;
    }
    RESERVE(slicer->patterns, slicer->pattern_capacity, (size_t)costs->pattern_count + 1);
    slicer->patterns[costs->pattern_count] =
        (struct tp_pattern){block, first, costs->charge_count - first};
    return costs->pattern_count++;
}

static uint32_t take_pattern(struct slicer *slicer, struct block_part part, uint32_t block)
{
    if (!is_whole(part))
        return add_pattern(slicer, part, block);
    uint32_t *known = &slicer->new_pattern[slicer->batch->costs.pattern_at[slicer->place.position]];
    if (*known == 0)
        *known = add_pattern(slicer, part, block) + 1;
    return *known - 1;
}

static void start_slice(struct slicer *slicer)
{
    const struct tp_batch *batch = slicer->batch;
    RESERVE(slicer->blocks, slicer->block_capacity, batch->block_count);
    RESERVE(slicer->addresses, slicer->address_capacity, batch->address_count);
    RESERVE(slicer->misses, slicer->miss_capacity, batch->miss_count);
    slicer->slice = (struct tp_batch){
        .thread = batch->thread,
        .space = batch->space,
        .sequence = batch->sequence,
        .blocks = slicer->blocks,
        .addresses = slicer->addresses,
        .misses = slicer->misses,
        .costs.start_cycle = slicer->cycle,
    };
    if (!batch->costs.pattern_at || batch->block_count == 0)
        return;
    RESERVE(slicer->pattern_at, slicer->pattern_at_capacity, batch->block_count);
    RESERVE(slicer->new_pattern, slicer->new_pattern_capacity, batch->costs.pattern_count);
    memset(slicer->new_pattern, 0, batch->costs.pattern_count * sizeof *slicer->new_pattern);
}

bool slicer_take(struct slicer *slicer, struct place end, struct tp_batch *slice,
                 struct tp_error *error)
{
    const struct tp_batch *batch = slicer->batch;
    for (start_slice(slicer); is_before(slicer->place, end); slicer->slice.block_count++) {
        const struct block_part part = next_part(slicer, end);
        const uint32_t block = is_whole(part) ? take_whole_block(slicer, part.block, error)
                                              : take_divided_block(slicer, part, error);
        if (block == TP_NONE)
            return false;
        slicer->blocks[slicer->slice.block_count] = block;
        take_misses(slicer, part);
        if (batch->costs.pattern_at)
            slicer->pattern_at[slicer->slice.block_count] = take_pattern(slicer, part, block);
        pass(slicer, part);
    }
    *slice = slicer->slice;
    slice->next_pc = end.position < batch->block_count
                         ? slicer->input->blocks[batch->blocks[end.position]]->entries[end.entry].pc
                         : batch->next_pc;
    slice->costs.pattern_at = slice->costs.pattern_count ? slicer->pattern_at : NULL;
    slice->costs.patterns = slicer->patterns;
    slice->costs.charges = slicer->charges;
    return true;
}
