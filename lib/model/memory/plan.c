/* Works out a block's access plan. */
#include "lib/model/memory/plan.h"

#include "lib/base/alloc.h"

#include <string.h>

/* How many units of 2 ** `bits` bytes the range touches. */
static uint64_t units(uint64_t address, uint32_t size, unsigned bits)
{
    return (((address & ((1ULL << bits) - 1)) + size - 1) >> bits) + 1;
}

/* Adds an entry's fetch to the plan. Returns false if the block has too many granules. */
static bool plan_fetch(struct access_plan_detail *detail, uint64_t granules[PLAN_MAX_GRANULES],
                       const struct tp_entry *entry, const struct core_memory *core)
{
    const struct memory_spec *spec = &core->hierarchy->spec;
    const struct cache *cache = core->instructions.cache;
    const unsigned page_bits = log2_of(spec->pages.size);
    const unsigned line_bits = cache ? cache->line_bits : page_bits;
    const unsigned granule_bits = cache ? cache->shortcuts.granule_bits : page_bits;

    uint32_t size = entry->length ? entry->length : 1;
    const uint32_t room = (1U << line_bits) - ((uint32_t)entry->pc & ((1U << line_bits) - 1));
    if (spec->line_crossing == CROSSING_IGNORE && size > room)
        size = room;
    detail->hits.fetches +=
        spec->line_crossing == CROSSING_ONCE ? 1 : units(entry->pc, size, line_bits);
    detail->hits.fetched_pages += units(entry->pc, size, page_bits);

    for (uint64_t i = 0; i < units(entry->pc, size, granule_bits); i++) {
        const uint64_t address = ((entry->pc >> granule_bits) + i) << granule_bits;
        if (detail->granule_count > 0 && granules[detail->granule_count - 1] == address)
            continue;
        if (detail->granule_count == PLAN_MAX_GRANULES)
            return false;
        granules[detail->granule_count++] = address;
    }
    return true;
}

static void plan_accesses(struct planned_access *accesses, struct access_plan_detail *detail,
                          const struct tp_block *block)
{
    for (unsigned i = 0; i < block->access_count; i++) {
        const struct tp_access *access = &block->accesses[i];
        const int next = i + 1 < block->access_count ? access[1].slot : block->slot_count;
        accesses[i] = (struct planned_access){
            .offset = (int16_t)access->offset,
            .advance = (int16_t)(next - access->slot),
            .span = access_span(access),
            .write = access->kind == TP_ACCESS_STORE,
            .entry = access->entry,
            .access = (uint8_t)i,
        };
        detail->suitable &= accesses[i].offset == access->offset;
        detail->hits.reads += !accesses[i].write;
        detail->hits.writes += accesses[i].write;
        detail->hits.written_bytes += accesses[i].write ? accesses[i].span + 1U : 0;
        /* These reach the instruction cache too. */
        if (access->kind == TP_ACCESS_COPY_BACK || access->kind == TP_ACCESS_INVALIDATE)
            detail->suitable = false;
    }
}

void plan_make(struct access_plan *plan, struct access_plan_detail *detail,
               const struct tp_block *block, const struct core_memory *core)
{
    *detail = (struct access_plan_detail){
        .made = true,
        .suitable = block->access_count == 0 || block->accesses[0].slot == 0,
    };
    uint64_t granules[PLAN_MAX_GRANULES] = {0};
    const bool fetches = core->instructions.cache || core->instructions.tlb;
    for (unsigned i = 0; fetches && i < block->entry_count; i++)
        if (entry_is_fetched(&block->entries[i]))
            detail->suitable &= plan_fetch(detail, granules, &block->entries[i], core);

    _Static_assert(sizeof(struct planned_access) == sizeof *granules, "they share an allocation");
    const size_t groups = block->access_count / ACCESSES_IN_GROUP + 1;
    detail->granules =
        alloc_zeroed(detail->granule_count + groups * ACCESSES_IN_GROUP, sizeof *granules);
    memcpy(detail->granules, granules, detail->granule_count * sizeof *granules);
    struct planned_access *accesses =
        (struct planned_access *)(detail->granules + detail->granule_count);
    plan_accesses(accesses, detail, block);
    *plan = (struct access_plan){.accesses = accesses, .access_count = block->access_count};
}
