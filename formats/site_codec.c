/* Groups a batch's addresses by site, for both the encoder and the decoder. */
#include "formats/site_codec.h"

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

void site_codec_free(struct site_codec *codec)
{
    free(codec->series);
    free(codec->next_of_site);
    free(codec->values);
    free(codec->distances);
    free(codec->marks);
    free(codec->repeats.bytes);
    free(codec->steps.bytes);
}

void site_codec_lay_out(struct site_codec *codec, const struct site_list *list)
{
    const size_t count = list->count;
    RESERVE(codec->series, codec->series_capacity, min(count, list->site_limit));
    RESERVE(codec->next_of_site, codec->site_capacity, (size_t)list->site_limit);
    RESERVE(codec->values, codec->value_capacity, count);
    RESERVE(codec->distances, codec->distance_capacity, count);

    const uint32_t *restrict sites = list->sites;
    uint32_t *restrict lengths = codec->next_of_site;
    codec->count = 0;
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++)
        if (__builtin_expect(lengths[sites[i]]++ == 0, false))
            codec->series[codec->count++].site = sites[i];

    uint32_t start = 0;
    for (struct site_series *series = codec->series; series < codec->series + codec->count;
         series++) {
        series->start = start;
        series->length = lengths[series->site];
        start += series->length;
    }
}

void site_codec_rewind(struct site_codec *codec)
{
    for (uint32_t i = 0; i < codec->count; i++)
        codec->next_of_site[codec->series[i].site] = codec->series[i].start;
}

void site_codec_clear(struct site_codec *codec)
{
    for (uint32_t i = 0; i < codec->count; i++)
        codec->next_of_site[codec->series[i].site] = 0;
}
