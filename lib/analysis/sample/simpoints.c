/* Chooses a simulation point from each cluster, and places each with its warm-up in the sample. */
#include "lib/analysis/sample/simpoints.h"

#include "lib/analysis/sample/clusters.h"
#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"

#include <math.h>
#include <stdlib.h>

enum {
    DEFAULT_INTERVALS = 1000,
    MIN_DEFAULT_LENGTH = 1000,
    DEFAULT_FRACTION = 10,
    MAX_DEFAULT_WARMUP = 10 * 1000 * 1000,
};

uint64_t default_length(uint64_t instructions)
{
    if (instructions < MIN_DEFAULT_LENGTH)
        return instructions;
    const uint64_t most = instructions / DEFAULT_INTERVALS;
    uint64_t length = MIN_DEFAULT_LENGTH;
    while (10 * length <= most)
        length *= 10;
    return length * (5 * length <= most ? 5 : 2 * length <= most ? 2 : 1);
}

static int compare_simpoints(const void *left, const void *right)
{
    const struct simpoint *a = left, *b = right;
    return (a->interval > b->interval) - (a->interval < b->interval);
}

double simpoints_normalise(struct simpoints *simpoints)
{
    qsort(simpoints->items, simpoints->count, sizeof *simpoints->items, compare_simpoints);
    double sum = 0;
    for (size_t i = 0; i < simpoints->count; i++)
        sum += simpoints->items[i].weight;
    for (size_t i = 0; i < simpoints->count; i++)
        simpoints->items[i].weight /= sum;
    return sum;
}

struct cluster_member {
    uint32_t cluster;
    double distance; /* from its centre */
};

/*
 * Finds the cluster's interval nearest its centre. Among ties it takes the middle one, since the
 * first runs with cold caches. Returns false if the cluster is empty.
 */
static bool find_representative(const struct cluster_member *members, size_t count,
                                uint32_t cluster, uint64_t *interval)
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

void simpoints_choose(struct simpoints *simpoints, const struct vectors *vectors,
                      struct partition partition, uint32_t max_clusters)
{
    const uint64_t whole = partition.instructions / partition.length;
    struct vectors candidates = *vectors;
    candidates.count = min(whole, vectors->count);
    struct clusters clusters, chosen = {0};
    clusters_find(&clusters, &candidates, max_clusters);

    struct cluster_member *members = alloc_zeroed(candidates.count, sizeof *members);
    double sizes[MAX_CLUSTERS] = {0};
    for (size_t i = 0; i < candidates.count; i++) {
        const uint32_t k = clusters_nearest(&clusters, &vectors->points[i]);
        members[i] =
            (struct cluster_member){k, squared_distance(&vectors->points[i], &clusters.centres[k])};
        sizes[k]++;
    }
    simpoints->count = 0;
    for (uint32_t k = 0; k < clusters.count; k++) {
        struct simpoint *simpoint = &simpoints->items[simpoints->count];
        if (!find_representative(members, candidates.count, k, &simpoint->interval))
            continue;
        simpoint->weight = sizes[k];
        chosen.centres[chosen.count++] = clusters.centres[k];
        simpoints->count++;
    }
    free(members);
    if (vectors->count > whole)
        simpoints->items[clusters_nearest(&chosen, &vectors->points[whole])].weight +=
            (double)(partition.instructions % partition.length) / (double)partition.length;
    simpoints_normalise(simpoints);
}

static uint64_t end_of(const struct simpoint *simpoint, struct partition partition)
{
    const uint64_t origin = simpoint->interval * partition.length,
                   left = partition.instructions - origin;
    return origin + min(left, partition.length);
}

/*
 * The instructions to keep for one simulation point. A model reads its counters when it reaches the
 * instruction after an interval. Before a gap that instruction is kept too, so that the counters
 * are read before the next primer is applied.
 */
static struct range range_of(const struct simpoints *simpoints, size_t index,
                             struct partition partition, uint64_t warmup)
{
    const struct simpoint *simpoint = &simpoints->items[index];
    const uint64_t origin = simpoint->interval * partition.length;
    const bool follows = index > 0 && simpoint[-1].interval + 1 == simpoint->interval;
    const bool gap_next =
        index + 1 < simpoints->count && simpoint[1].interval != simpoint->interval + 1;
    const uint64_t earliest = index ? end_of(simpoint - 1, partition) + !follows : 0;
    return (struct range){origin - earliest > warmup ? origin - warmup : earliest,
                          end_of(simpoint, partition) + gap_next};
}

uint64_t default_warmup(const struct simpoints *simpoints, struct partition partition)
{
    uint64_t fits = 0;
    for (uint64_t too_long = MAX_DEFAULT_WARMUP + 1; fits + 1 < too_long;) {
        const uint64_t warmup = (fits + too_long) / 2;
        uint64_t kept = 0;
        for (size_t i = 0; i < simpoints->count; i++) {
            const struct range range = range_of(simpoints, i, partition, warmup);
            kept += range.to - range.from;
        }
        *(kept <= partition.instructions / DEFAULT_FRACTION ? &fits : &too_long) = warmup;
    }
    return fits;
}

struct sample simpoints_lay_out(const struct simpoints *simpoints, struct partition partition,
                                uint64_t warmup, struct range *ranges)
{
    const struct sample sample = {partition.instructions,
                                  alloc_zeroed(simpoints->count, sizeof *sample.points),
                                  simpoints->count};
    uint64_t kept = 0;
    for (size_t i = 0; i < simpoints->count; i++) {
        const uint64_t origin = simpoints->items[i].interval * partition.length;
        ranges[i] = range_of(simpoints, i, partition, warmup);
        sample.points[i] = (struct sample_point){kept + origin - ranges[i].from,
                                                 end_of(&simpoints->items[i], partition) - origin,
                                                 origin, simpoints->items[i].weight};
        kept += ranges[i].to - ranges[i].from;
    }
    return sample;
}
