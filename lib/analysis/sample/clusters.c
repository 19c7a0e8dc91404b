#include "lib/analysis/sample/clusters.h"

#include "lib/base/alloc.h"
#include "lib/base/random.h"

#include <math.h>
#include <stdlib.h>

enum { TRIALS = 5, MOST_ROUNDS = 100, MOST_FITTED = 5000 };

/* The fewest clusters are taken that score this far from the worst to the best. */
static const double good_enough = 0.9;

/* Keeps the score finite when every point lies on its centre. */
static const double least_variance = 1e-12;

struct fit {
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
static void place_centres(const struct fit *fit, struct random *random, uint32_t wanted,
                          struct clusters *clusters)
{
    size_t chosen = random_below(random, (uint32_t)fit->count);
    for (clusters->count = 0;;) {
        clusters->centres[clusters->count++] = fit->points[chosen];
        double sum = 0;
        for (size_t i = 0; i < fit->count; i++) {
            const double distance = squared_distance(&fit->points[i], &fit->points[chosen]);
            if (clusters->count == 1 || distance < fit->distances[i])
                fit->distances[i] = distance;
            sum += fit->distances[i];
        }
        if (clusters->count == wanted || sum < least_variance)
            return;
        double left = random_fraction(random) * sum;
        for (chosen = 0; chosen + 1 < fit->count && left >= fit->distances[chosen]; chosen++)
            left -= fit->distances[chosen];
    }
}

/* One round of Lloyd's algorithm. Returns whether any point changed its cluster. */
static bool move_centres(const struct fit *fit, struct clusters *clusters)
{
    struct point sums[MOST_CLUSTERS] = {0};
    size_t sizes[MOST_CLUSTERS] = {0};
    bool changed = false;
    for (size_t i = 0; i < fit->count; i++) {
        const uint32_t k = clusters_nearest(clusters, &fit->points[i]);
        changed |= k != fit->cluster_of[i];
        fit->cluster_of[i] = k;
        sizes[k]++;
        for (unsigned d = 0; d < DIMENSIONS; d++)
            sums[k].at[d] += fit->points[i].at[d];
    }
    for (uint32_t k = 0; k < clusters->count; k++)
        for (unsigned d = 0; d < DIMENSIONS && sizes[k] != 0; d++)
            clusters->centres[k].at[d] = sums[k].at[d] / (double)sizes[k];
    return changed;
}

/* Pelleg and Moore's score, for spherical Gaussians of one variance. Higher is better. */
static double score_of(const struct fit *fit, const struct clusters *clusters)
{
    size_t sizes[MOST_CLUSTERS] = {0};
    double distortion = 0;
    for (size_t i = 0; i < fit->count; i++) {
        sizes[fit->cluster_of[i]]++;
        distortion += squared_distance(&fit->points[i], &clusters->centres[fit->cluster_of[i]]);
    }
    const double points = (double)fit->count, values = points * DIMENSIONS;
    const double variance = fmax(distortion / values, least_variance);
    double likelihood = -values / 2 * (log(2 * M_PI * variance) + 1);
    for (uint32_t k = 0; k < clusters->count; k++)
        likelihood += sizes[k] ? (double)sizes[k] * log((double)sizes[k] / points) : 0;
    const double parameters = clusters->count * (DIMENSIONS + 1.0);
    return likelihood - parameters / 2 * log(points);
}

/* The best of several trials. Returns its score. */
static double fit_clusters(const struct fit *fit, uint32_t wanted, struct clusters *best)
{
    struct random random = {fit->seed};
    struct clusters clusters;
    double best_score = -INFINITY;
    for (unsigned trial = 0; trial < TRIALS; trial++) {
        place_centres(fit, &random, wanted, &clusters);
        move_centres(fit, &clusters);
        for (unsigned round = 1; round < MOST_ROUNDS && move_centres(fit, &clusters);)
            round++;
        const double score = score_of(fit, &clusters);
        if (score > best_score) {
            best_score = score;
            *best = clusters;
        }
    }
    return best_score;
}

/* Scores mostly rise with the number of clusters, so a binary search does. */
static void choose_count(const struct fit *fit, uint32_t most, struct clusters *chosen)
{
    double scores[MOST_CLUSTERS + 1], worst = INFINITY, best = -INFINITY;
    bool tried[MOST_CLUSTERS + 1] = {0};
    for (uint32_t low = 1, high = most, count = 1; !tried[count];) {
        scores[count] = fit_clusters(fit, count, chosen);
        tried[count] = true;
        worst = fmin(worst, scores[count]);
        best = fmax(best, scores[count]);
        if (count != 1 && count != most)
            *(scores[count] >= worst + good_enough * (best - worst) ? &high : &low) = count;
        count = tried[most] ? (low + high) / 2 : most;
    }
    uint32_t count = 1;
    while (count < most && (!tried[count] || scores[count] < worst + good_enough * (best - worst)))
        count++;
    fit_clusters(fit, count, chosen);
}

void clusters_find(struct clusters *clusters, const struct vectors *vectors, uint32_t most)
{
    /* Of very many points, one is drawn from each run of equal length. */
    const size_t count = vectors->count < MOST_FITTED ? vectors->count : MOST_FITTED;
    struct point *points = alloc_zeroed(count, sizeof *points);
    struct random random = {vectors->seed};
    for (size_t i = 0; i < count; i++) {
        const size_t first = i * vectors->count / count, end = (i + 1) * vectors->count / count;
        points[i] = vectors->points[first + random_below(&random, (uint32_t)(end - first))];
    }
    const struct fit fit = {points, count, random_next(&random),
                            alloc_zeroed(count, sizeof *fit.cluster_of),
                            alloc_zeroed(count, sizeof *fit.distances)};
    choose_count(&fit, most < count ? most : (uint32_t)count, clusters);
    free(points);
    free(fit.cluster_of);
    free(fit.distances);
}
