#include "formats/lanes.h"

#include "formats/code.h"
#include "lib/base/arithmetic.h"

#include <stdlib.h>

void site_list_fill(struct site_list *list, const struct tp_code *code,
                    const struct tp_batch *batch)
{
    RESERVE(list->sites, list->capacity, (size_t)batch->address_count + SITE_LIST_SLACK);
    code_list_sites(code, batch->blocks, batch->block_count, list->sites);
    list->count = batch->address_count;
    list->site_limit = code_site_count(code);
}

void lanes_free(struct lanes *lanes)
{
    free(lanes->lanes);
    free(lanes->next_of_site);
    free(lanes->values);
    free(lanes->distances);
    free(lanes->marks);
    free(lanes->repeats.bytes);
    free(lanes->steps.bytes);
}

void lanes_lay_out(struct lanes *lanes, const struct site_list *list)
{
    const size_t count = list->count;
    RESERVE(lanes->lanes, lanes->lane_capacity, min(count, list->site_limit));
    RESERVE(lanes->next_of_site, lanes->site_capacity, (size_t)list->site_limit);
    RESERVE(lanes->values, lanes->value_capacity, count);
    RESERVE(lanes->distances, lanes->distance_capacity, count);

    const uint32_t *restrict sites = list->sites;
    uint32_t *restrict lengths = lanes->next_of_site;
    lanes->count = 0;
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++)
        if (__builtin_expect(lengths[sites[i]]++ == 0, false))
            lanes->lanes[lanes->count++].site = sites[i];

    uint32_t start = 0;
    for (struct lane *lane = lanes->lanes; lane < lanes->lanes + lanes->count; lane++) {
        lane->start = start;
        lane->length = lengths[lane->site];
        start += lane->length;
    }
}

void lanes_rewind(struct lanes *lanes)
{
    for (uint32_t i = 0; i < lanes->count; i++)
        lanes->next_of_site[lanes->lanes[i].site] = lanes->lanes[i].start;
}

void lanes_clear(struct lanes *lanes)
{
    for (uint32_t i = 0; i < lanes->count; i++)
        lanes->next_of_site[lanes->lanes[i].site] = 0;
}
