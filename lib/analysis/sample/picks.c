#include "lib/analysis/sample/picks.h"

#include "lib/analysis/sample/clusters.h"
#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"

#include <math.h>
#include <stdlib.h>

enum {
    USUAL_INTERVALS = 1000,
    LEAST_USUAL_LENGTH = 1000,
    USUAL_FRACTION = 10,
    MOST_USUAL_WARMUP = 10 * 1000 * 1000,
};

uint64_t usual_length(uint64_t instructions)
{
    if (instructions < LEAST_USUAL_LENGTH)
        return instructions;
    const uint64_t most = instructions / USUAL_INTERVALS;
    uint64_t length = LEAST_USUAL_LENGTH;
    while (10 * length <= most)
        length *= 10;
    return length * (5 * length <= most ? 5 : 2 * length <= most ? 2 : 1);
}

static int compare_picks(const void *left, const void *right)
{
    const struct pick *a = left, *b = right;
    return (a->interval > b->interval) - (a->interval < b->interval);
}

double picks_settle(struct picks *picks)
{
    qsort(picks->items, picks->count, sizeof *picks->items, compare_picks);
    double sum = 0;
    for (size_t i = 0; i < picks->count; i++)
        sum += picks->items[i].weight;
    for (size_t i = 0; i < picks->count; i++)
        picks->items[i].weight /= sum;
    return sum;
}

struct member {
    uint32_t cluster;
    double distance; /* from its centre */
};

/* Of equals it takes the middle one, since the first runs with cold caches. False if none. */
static bool find_typical(const struct member *members, size_t count, uint32_t cluster,
                         uint64_t *interval)
{
    double least = INFINITY;
    size_t equals = 0;
    for (size_t i = 0; i < count; i++) {
        if (members[i].cluster != cluster || members[i].distance > least)
            continue;
        equals = members[i].distance < least ? 1 : equals + 1;
        least = members[i].distance;
    }
    for (size_t i = 0, before = equals / 2; i < count; i++)
        if (members[i].cluster == cluster && members[i].distance == least && before-- == 0)
            *interval = i;
    return equals != 0;
}

void picks_choose(struct picks *picks, const struct vectors *vectors, struct division division,
                  uint32_t most_clusters)
{
    const uint64_t whole = division.instructions / division.length;
    struct vectors candidates = *vectors;
    candidates.count = min(whole, vectors->count);
    struct clusters clusters, picked = {0};
    clusters_find(&clusters, &candidates, most_clusters);

    struct member *members = alloc_zeroed(candidates.count, sizeof *members);
    double sizes[MOST_CLUSTERS] = {0};
    for (size_t i = 0; i < candidates.count; i++) {
        const uint32_t k = clusters_nearest(&clusters, &vectors->points[i]);
        members[i] =
            (struct member){k, squared_distance(&vectors->points[i], &clusters.centres[k])};
        sizes[k]++;
    }
    picks->count = 0;
    for (uint32_t k = 0; k < clusters.count; k++) {
        struct pick *pick = &picks->items[picks->count];
        if (!find_typical(members, candidates.count, k, &pick->interval))
            continue;
        pick->weight = sizes[k];
        picked.centres[picked.count++] = clusters.centres[k];
        picks->count++;
    }
    free(members);
    if (vectors->count > whole)
        picks->items[clusters_nearest(&picked, &vectors->points[whole])].weight +=
            (double)(division.instructions % division.length) / (double)division.length;
    picks_settle(picks);
}

static uint64_t end_of(const struct pick *pick, struct division division)
{
    const uint64_t origin = pick->interval * division.length, left = division.instructions - origin;
    return origin + min(left, division.length);
}

/*
 * A model reads its counts on coming to the instruction after a stretch. That one is kept, so that
 * the reading comes before the next primer.
 */
static struct range range_of(const struct picks *picks, size_t index, struct division division,
                             uint64_t warmup)
{
    const struct pick *pick = &picks->items[index];
    const uint64_t origin = pick->interval * division.length;
    const bool follows = index > 0 && pick[-1].interval + 1 == pick->interval;
    const bool gap_next = index + 1 < picks->count && pick[1].interval != pick->interval + 1;
    const uint64_t earliest = index ? end_of(pick - 1, division) + !follows : 0;
    return (struct range){origin - earliest > warmup ? origin - warmup : earliest,
                          end_of(pick, division) + gap_next};
}

uint64_t usual_warmup(const struct picks *picks, struct division division)
{
    uint64_t fits = 0;
    for (uint64_t too_long = MOST_USUAL_WARMUP + 1; fits + 1 < too_long;) {
        const uint64_t warmup = (fits + too_long) / 2;
        uint64_t kept = 0;
        for (size_t i = 0; i < picks->count; i++) {
            const struct range range = range_of(picks, i, division, warmup);
            kept += range.to - range.from;
        }
        *(kept <= division.instructions / USUAL_FRACTION ? &fits : &too_long) = warmup;
    }
    return fits;
}

struct sample picks_lay_out(const struct picks *picks, struct division division, uint64_t warmup,
                            struct range *ranges)
{
    const struct sample sample = {
        division.instructions, alloc_zeroed(picks->count, sizeof *sample.stretches), picks->count};
    uint64_t kept = 0;
    for (size_t i = 0; i < picks->count; i++) {
        const uint64_t origin = picks->items[i].interval * division.length;
        ranges[i] = range_of(picks, i, division, warmup);
        sample.stretches[i] = (struct stretch){kept + origin - ranges[i].from,
                                               end_of(&picks->items[i], division) - origin, origin,
                                               picks->items[i].weight};
        kept += ranges[i].to - ranges[i].from;
    }
    return sample;
}
