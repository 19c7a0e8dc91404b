/* Clusters the intervals' vectors by k-means, and chooses the number of clusters. */
#include "lib/analysis/sample/clusters.h"

#include "lib/base/alloc.h"
#include "lib/base/random.h"

#include <math.h>
#include <stdlib.h>

enum { TRIALS = 5, MAX_ROUNDS = 100, MAX_FITTED = 5000 };

/*
 * The number of clusters is the smallest whose score is this fraction of the way from the worst
 * score to the best.
 */
static const double bic_threshold = 0.9;

/* Keeps the score finite when every point lies on its centre. */
static const double least_variance = 1e-12;

struct kmeans {
    const struct point *points;
    size_t count;
    uint64_t seed;
    uint32_t *cluster_of;
    double *distances;
};

double squared_distance(const struct point *a, const struct point *b)
{
    double sum = 0;
    for (unsigned d = 0; d < DIMENSIONS; d++)
        sum += (a->at[d] - b->at[d]) * (a->at[d] - b->at[d]);
    return sum;
}

uint32_t clusters_nearest(const struct clusters *clusters, const struct point *point)
{
    uint32_t nearest = 0;
    double least = INFINITY;
    for (uint32_t k = 0; k < clusters->count; k++) {
        const double distance = squared_distance(point, &clusters->centres[k]);
        nearest = distance < least ? k : nearest;
        least = distance < least ? distance : least;
    }
    return nearest;
}

/* Arthur and Vassilvitskii's k-means++. It stops short if there are too few different points. */
static void place_centres(const struct kmeans *kmeans, struct random *random, uint32_t wanted,
                          struct clusters *clusters)
{
    size_t chosen = random_below(random, (uint32_t)kmeans->count);
    for (clusters->count = 0;;) {
        clusters->centres[clusters->count++] = kmeans->points[chosen];
        double sum = 0;
        for (size_t i = 0; i < kmeans->count; i++) {
            const double distance = squared_distance(&kmeans->points[i], &kmeans->points[chosen]);
            if (clusters->count == 1 || distance < kmeans->distances[i])
                kmeans->distances[i] = distance;
            sum += kmeans->distances[i];
        }
        if (clusters->count == wanted || sum < least_variance)
            return;
        double left = random_fraction(random) * sum;
        for (chosen = 0; chosen + 1 < kmeans->count && left >= kmeans->distances[chosen]; chosen++)
            left -= kmeans->distances[chosen];
    }
}

/* One round of Lloyd's algorithm. Returns whether any point changed its cluster. */
static bool move_centres(const struct kmeans *kmeans, struct clusters *clusters)
{
    struct point sums[MAX_CLUSTERS] = {0};
    size_t sizes[MAX_CLUSTERS] = {0};
    bool changed = false;
    for (size_t i = 0; i < kmeans->count; i++) {
        const uint32_t k = clusters_nearest(clusters, &kmeans->points[i]);
        changed |= k != kmeans->cluster_of[i];
        kmeans->cluster_of[i] = k;
        sizes[k]++;
        for (unsigned d = 0; d < DIMENSIONS; d++)
            sums[k].at[d] += kmeans->points[i].at[d];
    }
    for (uint32_t k = 0; k < clusters->count; k++)
        for (unsigned d = 0; d < DIMENSIONS && sizes[k] != 0; d++)
            clusters->centres[k].at[d] = sums[k].at[d] / (double)sizes[k];
    return changed;
}

/*
 * The Bayesian information criterion as Pelleg and Moore give it, for spherical Gaussians of equal
 * variance. Higher is better.
 */
static double bic_score(const struct kmeans *kmeans, const struct clusters *clusters)
{
    size_t sizes[MAX_CLUSTERS] = {0};
    double distortion = 0;
    for (size_t i = 0; i < kmeans->count; i++) {
        sizes[kmeans->cluster_of[i]]++;
        distortion +=
            squared_distance(&kmeans->points[i], &clusters->centres[kmeans->cluster_of[i]]);
    }
    const double points = (double)kmeans->count, values = points * DIMENSIONS;
    const double variance = fmax(distortion / values, least_variance);
    double likelihood = -values / 2 * (log(2 * M_PI * variance) + 1);
    for (uint32_t k = 0; k < clusters->count; k++)
        likelihood += sizes[k] ? (double)sizes[k] * log((double)sizes[k] / points) : 0;
    const double parameters = clusters->count * (DIMENSIONS + 1.0);
    return likelihood - parameters / 2 * log(points);
}

/* Runs k-means from several starts and keeps the best clustering. Returns its score. */
static double fit_clusters(const struct kmeans *kmeans, uint32_t wanted, struct clusters *best)
{
    struct random random = {kmeans->seed};
    struct clusters clusters;
    double best_score = -INFINITY;
    for (unsigned trial = 0; trial < TRIALS; trial++) {
        place_centres(kmeans, &random, wanted, &clusters);
        move_centres(kmeans, &clusters);
        for (unsigned round = 1; round < MAX_ROUNDS && move_centres(kmeans, &clusters);)
            round++;
        const double score = bic_score(kmeans, &clusters);
        if (score > best_score) {
            best_score = score;
            *best = clusters;
        }
    }
    return best_score;
}

/* Scores mostly rise with the number of clusters, so a binary search is good enough. */
static void choose_count(const struct kmeans *kmeans, uint32_t most, struct clusters *chosen)
{
    double scores[MAX_CLUSTERS + 1], worst = INFINITY, best = -INFINITY;
    bool tried[MAX_CLUSTERS + 1] = {0};
    for (uint32_t low = 1, high = most, count = 1; !tried[count];) {
        scores[count] = fit_clusters(kmeans, count, chosen);
        tried[count] = true;
        worst = fmin(worst, scores[count]);
        best = fmax(best, scores[count]);
        if (count != 1 && count != most)
            *(scores[count] >= worst + bic_threshold * (best - worst) ? &high : &low) = count;
        count = tried[most] ? (low + high) / 2 : most;
    }
    uint32_t count = 1;
    while (count < most &&
           (!tried[count] || scores[count] < worst + bic_threshold * (best - worst)))
        count++;
    fit_clusters(kmeans, count, chosen);
}

void clusters_find(struct clusters *clusters, const struct vectors *vectors, uint32_t most)
{
    /*
     * With more than MAX_FITTED points, the clusters are fitted to a stratified random sample of
     * them.
     */
    const size_t count = vectors->count < MAX_FITTED ? vectors->count : MAX_FITTED;
    struct point *points = alloc_zeroed(count, sizeof *points);
    struct random random = {vectors->seed};
    for (size_t i = 0; i < count; i++) {
        const size_t first = i * vectors->count / count, end = (i + 1) * vectors->count / count;
        points[i] = vectors->points[first + random_below(&random, (uint32_t)(end - first))];
    }
    const struct kmeans kmeans = {points, count, random_next(&random),
                                  alloc_zeroed(count, sizeof *kmeans.cluster_of),
                                  alloc_zeroed(count, sizeof *kmeans.distances)};
    choose_count(&kmeans, most < count ? most : (uint32_t)count, clusters);
    free(points);
    free(kmeans.cluster_of);
    free(kmeans.distances);
}
