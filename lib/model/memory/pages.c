/* Maps pages to frames, keeping each page's color. */
#include "lib/model/memory/pages.h"

#include "lib/base/alloc.h"

#include <stdlib.h>

struct pages {
    struct pages_spec spec;
    uint64_t seed;
    struct map ranks; /* for each page, how many of its color were touched before it */
    uint32_t *color_counts;
};

struct pages *pages_new(const struct pages_spec *spec, uint64_t seed)
{
    struct pages *pages = alloc_zeroed(1, sizeof *pages);
    pages->spec = *spec;
    pages->seed = random_next(&(struct random){seed});
    pages->color_counts = alloc_zeroed(spec->colors, sizeof *pages->color_counts);
    return pages;
}

void pages_free(struct pages *pages)
{
    map_free(&pages->ranks);
    free(pages->color_counts);
    free(pages);
}

uint64_t pages_space_mask(uint32_t space)
{
    uint64_t mask = 0;
    for (uint64_t bit = 1ULL << 63; space != 0; space >>= 1, bit >>= 1)
        mask |= space & 1 ? bit : 0;
    return mask;
}

uint64_t pages_space_offset(const struct pages_spec *spec, uint32_t space)
{
    /* The factor is odd, so any 2^k consecutive spaces differ in the low k bits of a frame. */
    const uint32_t frames = spec->mapping == MAPPING_IDENTITY ? space * 0x9e3779b1U : 0;
    return pages_space_mask(space) + (uint64_t)(frames % (1U << 20)) * spec->size * spec->colors;
}

static uint64_t first_touch_rank(struct pages *pages, uint64_t page)
{
    uint32_t rank = map_get(&pages->ranks, page);
    if (rank == MAP_ABSENT) {
        rank = pages->color_counts[page & (pages->spec.colors - 1)]++;
        map_put(&pages->ranks, page, rank);
    }
    return rank;
}

/* A permutation of the numbers of `bits` bits: each step can be undone. */
static uint64_t shuffle(uint64_t value, unsigned bits, uint64_t seed)
{
    for (unsigned round = 0; round < 3; round++) {
        value = ((value + seed) * 0xbf58476d1ce4e5b9) & ((1ULL << bits) - 1);
        value ^= value >> (bits / 2);
    }
    return value;
}

uint64_t pages_translate(struct pages *pages, uint64_t address)
{
    if (pages->spec.mapping == MAPPING_IDENTITY)
        return address;
    const unsigned page_bits = log2_of(pages->spec.size);
    const unsigned kept_bits = page_bits + log2_of(pages->spec.colors);
    const uint64_t high = pages->spec.mapping == MAPPING_FIRST_TOUCH
                              ? first_touch_rank(pages, address >> page_bits)
                              : shuffle(address >> kept_bits, 64 - kept_bits, pages->seed);
    return high << kept_bits | (address & ((1ULL << kept_bits) - 1));
}
