/* Sizes and allocates a cache's table of shortcuts. */
#include "lib/model/memory/shortcuts.h"

#include "lib/base/alloc.h"
#include "lib/model/memory/spec.h"

/* The table is large enough that an access's first and last granules never share an entry. */
enum { MIN_SHORTCUTS = 1024, MAX_SHORTCUTS = 32768 };

struct shortcuts shortcuts_new(uint64_t size, uint32_t sub_block)
{
    const uint8_t granule_bits = log2_of(sub_block < LARGEST_GRANULE ? sub_block : LARGEST_GRANULE);
    size_t count = MIN_SHORTCUTS;
    while (count < 4 * (size >> granule_bits) && count < MAX_SHORTCUTS)
        count *= 2;
    struct shortcut *table = alloc_zeroed(count, sizeof *table);
    for (size_t i = 0; i < count; i++)
        table[i].granule[false] = table[i].granule[true] = NO_KEY;
    return (struct shortcuts){table, count - 1, granule_bits};
}
