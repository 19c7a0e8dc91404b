#include "lib/model/memory/plan.h"

#include "lib/base/alloc.h"

#include <string.h>

/* How many units of 2 ** `bits` bytes the range touches. */
static uint64_t units(uint64_t address, uint32_t size, unsigned bits)
{
    return (((address & ((1ULL << bits) - 1)) + size - 1) >> bits) + 1;
}

/* Returns false if there are too many grains. */
static bool plan_fetch(struct plan_detail *detail, uint64_t grains[PLAN_MOST_GRAINS],
                       const struct tp_entry *entry, const struct core_memory *core)
{
    const struct memory_spec *spec = &core->hierarchy->spec;
    const struct cache *cache = core->instructions.cache;
    const unsigned page_bits = log2_of(spec->pages.size);
    const unsigned line_bits = cache ? cache->line_bits : page_bits;
    const unsigned grain_bits = cache ? cache->shortcuts.grain_bits : page_bits;

    uint32_t size = entry->length ? entry->length : 1;
    const uint32_t room = (1U << line_bits) - ((uint32_t)entry->pc & ((1U << line_bits) - 1));
    if (spec->line_crossing == CROSSING_IGNORE && size > room)
        size = room;
    detail->hits.fetches +=
        spec->line_crossing == CROSSING_ONCE ? 1 : units(entry->pc, size, line_bits);
    detail->hits.fetched_pages += units(entry->pc, size, page_bits);

    for (uint64_t i = 0; i < units(entry->pc, size, grain_bits); i++) {
        const uint64_t address = ((entry->pc >> grain_bits) + i) << grain_bits;
        if (detail->grain_count > 0 && grains[detail->grain_count - 1] == address)
            continue;
        if (detail->grain_count == PLAN_MOST_GRAINS)
            return false;
        grains[detail->grain_count++] = address;
    }
    return true;
}

static void plan_accesses(struct step *steps, struct plan_detail *detail,
                          const struct tp_block *block)
{
    for (unsigned i = 0; i < block->access_count; i++) {
        const struct tp_access *access = &block->accesses[i];
        const int next = i + 1 < block->access_count ? access[1].slot : block->slot_count;
        steps[i] = (struct step){
            .offset = (int16_t)access->offset,
            .advance = (int16_t)(next - access->slot),
            .span = access_span(access),
            .write = access->kind == TP_ACCESS_STORE,
            .entry = access->entry,
            .access = (uint8_t)i,
        };
        detail->suitable &= steps[i].offset == access->offset;
        detail->hits.reads += !steps[i].write;
        detail->hits.writes += steps[i].write;
        detail->hits.written_bytes += steps[i].write ? steps[i].span + 1U : 0;
        /* These reach the instruction cache too. */
        if (access->kind == TP_ACCESS_COPY_BACK || access->kind == TP_ACCESS_INVALIDATE)
            detail->suitable = false;
    }
}

void plan_make(struct plan *plan, struct plan_detail *detail, const struct tp_block *block,
               const struct core_memory *core)
{
    *detail = (struct plan_detail){
        .made = true,
        .suitable = block->access_count == 0 || block->accesses[0].slot == 0,
    };
    uint64_t grains[PLAN_MOST_GRAINS] = {0};
    const bool fetches = core->instructions.cache || core->instructions.tlb;
    for (unsigned i = 0; fetches && i < block->entry_count; i++)
        if (entry_is_fetched(&block->entries[i]))
            detail->suitable &= plan_fetch(detail, grains, &block->entries[i], core);

    _Static_assert(sizeof(struct step) == sizeof *grains, "they share an allocation");
    const size_t groups = block->access_count / STEPS_IN_GROUP + 1;
    detail->grains = alloc_zeroed(detail->grain_count + groups * STEPS_IN_GROUP, sizeof *grains);
    memcpy(detail->grains, grains, detail->grain_count * sizeof *grains);
    struct step *steps = (struct step *)(detail->grains + detail->grain_count);
    plan_accesses(steps, detail, block);
    *plan = (struct plan){.steps = steps, .step_count = block->access_count};
}
