#include "lib/model/core/grouper/note.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/model/core/latency.h"

/* The lines of one access are fetched together, so the slowest decides. */
static inline struct note with_miss(struct note note, const struct tp_miss *miss)
{
    const unsigned level = level_of(miss->outcome);
    const bool tlb = miss->outcome & TP_MISSED_TLB;
    if (miss->access == TP_FETCH) {
        note.fetch_level = max(level, (uint8_t)note.fetch_level) & 7U;
        note.fetch_tlb |= tlb;
    } else {
        if (level > LEVEL_L1)
            note.wrote_through = !(miss->outcome & TP_MISSED_L1) &&
                                 (note.data_level == LEVEL_L1 || note.wrote_through);
        note.data_level = max(level, (uint8_t)note.data_level) & 7U;
        note.data_tlb |= tlb;
    }
    return note;
}

void miss_notes_init(struct miss_notes *table)
{
    for (unsigned bits = 0; bits < MISS_OUTCOMES; bits++) {
        const uint16_t outcome = (uint16_t)bits;
        const struct note blank = {0};
        table->notes[0][outcome] = with_miss(blank, &(struct tp_miss){.outcome = outcome});
        table->notes[1][outcome] =
            with_miss(blank, &(struct tp_miss){.access = TP_FETCH, .outcome = outcome});
    }
}

uint32_t notes_from_misses(struct notes *notes, const struct miss_notes *table,
                           const struct tp_batch *batch, uint32_t miss, uint32_t first,
                           uint32_t end)
{
    RESERVE(notes->items, notes->capacity, (size_t)(batch->miss_count - miss) + 1);
    struct placed_note *next = notes->items;
    const struct tp_miss *const misses = batch->misses;
    uint32_t previous = UINT32_MAX;
    for (const uint32_t count = batch->miss_count; miss < count; miss++) {
        const struct tp_miss *record = &misses[miss];
        if (record->position >= end)
            break;
        const uint32_t place = record->position << 8 | record->entry;
        if (__builtin_expect(place == previous, 0)) {
            next[-1].note = with_miss(next[-1].note, record);
            continue;
        }
        struct note note =
            table->notes[record->access == TP_FETCH][record->outcome % MISS_OUTCOMES];
        note.entry = record->entry;
        *next++ = (struct placed_note){record->position - first, note};
        previous = place;
    }
    notes->count = (size_t)(next - notes->items);
    return miss;
}

size_t notes_find(const struct notes *notes, uint32_t position)
{
    size_t low = 0, high = notes->count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (notes->items[middle].position < position)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}
