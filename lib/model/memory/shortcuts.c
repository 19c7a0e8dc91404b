#include "lib/model/memory/shortcuts.h"

#include "lib/base/alloc.h"
#include "lib/model/memory/spec.h"

/* No access is so long that its last grain could share its first one's place. */
enum { FEWEST_SHORTCUTS = 1024, MOST_SHORTCUTS = 32768 };

struct shortcuts shortcuts_new(uint64_t size, uint32_t sub_block)
{
    const uint8_t grain_bits = log2_of(sub_block < LARGEST_GRAIN ? sub_block : LARGEST_GRAIN);
    size_t count = FEWEST_SHORTCUTS;
    while (count < 4 * (size >> grain_bits) && count < MOST_SHORTCUTS)
        count *= 2;
    struct shortcut *table = alloc_zeroed(count, sizeof *table);
    for (size_t i = 0; i < count; i++)
        table[i].grain[false] = table[i].grain[true] = NO_KEY;
    return (struct shortcuts){table, count - 1, grain_bits};
}
