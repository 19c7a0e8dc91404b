/* Snoops the other cores' private caches. */
#include "lib/model/memory/bus.h"

static void snoop_line(struct cache *cache, uint64_t line, bool invalidate)
{
    const uint32_t slot = tags_find(&cache->tags, line);
    if (slot == NO_SLOT)
        return;
    cache_copy_back(cache, slot);
    /* The write-back may have made an inclusive cache back-invalidate the line. */
    if (!invalidate || tags_key(&cache->tags, slot) != line)
        return;
    cache->counts.coherence_invalidations++;
    cache_invalidate(cache, slot);
    if (cache->classifier)
        classifier_snoop_invalidate(cache->classifier, line);
}

static void snoop(struct bus *bus, uint32_t requester, uint64_t address, bool invalidate)
{
    const uint64_t unit = address >> bus->unit_bits;
    for (uint32_t core = 0; core < bus->cores_in_use; core++)
        for (uint32_t i = 0; core != requester && i < bus->caches_in_core; i++) {
            struct cache *cache = bus->caches[core][i];
            const unsigned shift = bus->unit_bits - cache->line_bits;
            for (uint64_t piece = 0; piece >> shift == 0; piece++)
                snoop_line(cache, unit << shift | piece, invalidate);
        }
}

void bus_read(struct bus *bus, uint32_t core, uint64_t address)
{
    snoop(bus, core, address, false);
}

void bus_write(struct bus *bus, uint32_t core, uint64_t address)
{
    snoop(bus, core, address, true);
}
