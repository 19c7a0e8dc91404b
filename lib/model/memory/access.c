/*
 * The plain path of a fetch or data access: translate it, split it into lines, and give each to the
 * first-level cache. The parts of hits.h that are not inline are at the end.
 */
#include "lib/base/arithmetic.h"
#include "lib/model/memory/hits.h"
#include "lib/model/memory/line.h"

static unsigned reference(struct core_memory *core, const struct port *port,
                          enum reference_kind kind, uint64_t address, uint32_t size)
{
    struct hierarchy *hierarchy = core->hierarchy;
    const enum line_crossing crossing = hierarchy->spec.line_crossing;
    const uint32_t page = hierarchy->spec.pages.size;
    const uint32_t unit = port->cache ? port->cache->spec.line : page;
    struct request request = {.kind = (uint8_t)kind};
    uint64_t offset = 0;
    unsigned all = 0;
    for (uint32_t left = size; left != 0; left -= request.size, address += request.size) {
        const uint32_t room = unit - ((uint32_t)address & (unit - 1));
        unsigned outcome = 0;
        request.address = address + offset;
        request.size = (uint32_t)min(left, room);
        if (port->tlb && (left == size || (address & (page - 1)) == 0)) {
            request.address = address;
            outcome = tlb_access(port->tlb, &request.address) ? TP_MISSED_TLB : 0;
            offset = request.address - address;
        }
        if (hierarchy->bus && kind == REFERENCE_WRITE)
            bus_write(hierarchy->bus, core->index, request.address);
        if (port->cache)
            outcome |= cache_access_line(port->cache, request);
        if (request.miss_counted)
            outcome &= ~(unsigned)TP_MISSED_L1;
        if (outcome != 0)
            hierarchy_record(hierarchy, outcome);
        all |= outcome;
        if (crossing == CROSSING_IGNORE)
            break;
        request.access_counted = crossing == CROSSING_ONCE;
        request.miss_counted = request.access_counted && (all & TP_MISSED_L1);
    }
    return all;
}

static void count_toward_flush(struct hierarchy *hierarchy)
{
    if (++hierarchy->references_since_flush != hierarchy->spec.flush_interval)
        return;
    hierarchy->references_since_flush = 0;
    hierarchy_copy_back(hierarchy);
    hierarchy_invalidate(hierarchy);
}

/* A demand access. If the trace gives no size, it touches one byte. */
static unsigned demand(struct core_memory *core, const struct port *port, enum reference_kind kind,
                       uint64_t address, uint32_t size)
{
    const unsigned outcome = reference(core, port, kind, address, size ? size : 1);
    count_toward_flush(core->hierarchy);
    return outcome;
}

unsigned hierarchy_fetch(struct core_memory *core, uint64_t address, uint32_t size)
{
    return demand(core, &core->instructions, REFERENCE_FETCH, address, size);
}

/* A software prefetch brings in one sub-block, and does not use the TLB. */
static void prefetch(struct core_memory *core, uint64_t address)
{
    struct cache *target = NULL;
    for (struct cache *cache = core->data.cache;
         cache && cache->level < core->hierarchy->spec.software_prefetch_level;
         cache = cache->below)
        if (cache->spec.inclusion != INCLUSION_EXCLUSIVE)
            target = cache;
    if (!target)
        return;
    const uint64_t physical = pages_translate(core->hierarchy->pages, address);
    cache_access_line(
        target,
        (struct request){.address = physical, .size = 1, .kind = REFERENCE_READ, .prefetch = true});
}

/*
 * A copy-back or invalidation. As in Dinero, a size of zero means every line, and any other size
 * means the one line of each cache that holds the address.
 */
static void maintain(struct core_memory *core, bool invalidate, uint64_t address, uint32_t size)
{
    if (size == 0) {
        (invalidate ? hierarchy_invalidate : hierarchy_copy_back)(core->hierarchy);
        return;
    }
    const uint64_t physical = pages_translate(core->hierarchy->pages, address);
    for (unsigned level = 0; level < CACHE_LEVELS; level++)
        for (enum side side = 0; side < SIDE_COUNT; side++) {
            struct cache *cache = core->caches[level][side];
            if (!cache)
                continue;
            const uint64_t line = physical >> cache->line_bits;
            const uint32_t slot = tags_find(&cache->tags, line);
            if (slot != NO_SLOT)
                (invalidate ? cache_invalidate : cache_copy_back)(cache, slot);
            if (invalidate && cache->classifier)
                classifier_remove(cache->classifier, line);
        }
}

unsigned hierarchy_access(struct core_memory *core, enum tp_access_kind kind, uint64_t address,
                          uint32_t size)
{
    switch (kind) {
    case TP_ACCESS_LOAD:
        return demand(core, &core->data, REFERENCE_READ, address, size);
    case TP_ACCESS_STORE:
        return demand(core, &core->data, REFERENCE_WRITE, address, size);
    case TP_ACCESS_MODIFY: {
        const unsigned outcome = demand(core, &core->data, REFERENCE_READ, address, size);
        return outcome | demand(core, &core->data, REFERENCE_WRITE, address, size);
    }
    case TP_ACCESS_OTHER_LOAD:
        return demand(core, &core->data, REFERENCE_OTHER, address, size);
    case TP_ACCESS_COPY_BACK:
    case TP_ACCESS_INVALIDATE:
        maintain(core, kind == TP_ACCESS_INVALIDATE, address, size);
        count_toward_flush(core->hierarchy);
        return 0;
    default:
        prefetch(core, address);
        return 0;
    }
}

bool hit_find_fetch(const struct port *port, uint64_t address, struct hit_stamps *hit)
{
    if (hit_find(port, address, 0, false, hit))
        return true;
    struct tlb *tlb = port->tlb;
    if (tlb && tlb->tags.shape.sets == 0)
        return false; /* translating a new page here would allocate its frame too early */
    if (tlb) {
        const uint32_t slot = tags_find(&tlb->tags, address >> tlb->page_bits);
        if (slot == NO_SLOT)
            return false;
        hit->tlb = &tlb->tags.used[slot];
        address = pages_translate(tlb->pages, address);
    }
    struct cache *cache = port->cache;
    if (!cache)
        return true;
    const uint32_t slot = tags_find(&cache->tags, address >> cache->line_bits);
    if (slot == NO_SLOT)
        return false;
    hit->cache = &cache->tags.used[slot];
    return cache->lines[slot].valid & cache->lines[slot].demanded &
           line_sub_blocks(cache, address, 1);
}

void hits_add(struct core_memory *core, const struct hit_counts *hits)
{
    if (core->instructions.tlb)
        core->instructions.tlb->counts.accesses += hits->fetched_pages;
    if (core->instructions.cache)
        core->instructions.cache->counts.accesses[REFERENCE_FETCH] += hits->fetches;
    if (core->data.tlb)
        core->data.tlb->counts.accesses += hits->reads + hits->writes;
    struct cache *cache = core->data.cache;
    if (!cache)
        return;
    cache->counts.accesses[REFERENCE_READ] += hits->reads;
    cache->counts.accesses[REFERENCE_WRITE] += hits->writes;
    if (cache->spec.write_through && cache->below) {
        cache->counts.bytes_written += hits->written_bytes;
        cache->below->counts.accesses[REFERENCE_WRITE] += hits->writes;
    }
}
