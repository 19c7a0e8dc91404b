/* k-means, with k chosen by the Bayesian information criterion, as in SimPoint 3.0. */
#pragma once

#include "lib/analysis/sample/vectors.h"

enum { MAX_CLUSTERS = 100 };

struct clusters {
    struct point centres[MAX_CLUSTERS];
    uint32_t count;
};

/*
 * Groups the vectors, of which there must be at least one, into at most `most` clusters. The same
 * seed gives the same result.
 */
void clusters_find(struct clusters *clusters, const struct vectors *vectors, uint32_t most);

uint32_t clusters_nearest(const struct clusters *clusters, const struct point *point);
double squared_distance(const struct point *a, const struct point *b);
