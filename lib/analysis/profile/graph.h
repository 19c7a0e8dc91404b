/* What the call stacks of all threads add up to: inclusive costs, calls, and a tree of stacks. */
#pragma once

#include "lib/analysis/profile/metrics.h"
#include "lib/base/map.h"

enum {
    TREE_METRICS = 4,
    TREE_MOST_NODES = 1 << 17,
    TREE_ROOT = 0, /* above the first function of every thread */
};

struct call {
    uint64_t count;
    uint32_t site; /* an instruction */
    uint32_t callee;
};

/* One stack of functions. A node's index is greater than its parent's. */
struct node {
    uint64_t own[TREE_METRICS];
    uint32_t parent;
    uint32_t function;
};

struct graph {
    const struct metrics *metrics;
    struct metric_list tree_metrics; /* at most TREE_METRICS */
    struct call *calls;
    struct node *nodes;
    uint64_t *call_costs, *function_costs; /* a vector each */
    size_t call_count, node_count;
    size_t call_capacity, node_capacity, call_cost_capacity, function_cost_capacity;
    struct map call_index, node_index;
    bool tree_is_full;
};

void graph_init(struct graph *graph, const struct metrics *metrics,
                const struct metric_list *tree_metrics);
void graph_free(struct graph *graph);
void graph_reserve_functions(struct graph *graph, size_t function_count);

/* These find or make one. A full tree gives the parent. */
uint32_t graph_call(struct graph *graph, uint32_t site, uint32_t callee);
uint32_t graph_node(struct graph *graph, uint32_t parent, uint32_t function);

/* Costs while the function was on the stack, counted once however often it was. */
static inline uint64_t *graph_inclusive(const struct graph *graph, uint32_t function)
{
    return graph->function_costs + (size_t)function * graph->metrics->count;
}

/* The part of its callee's inclusive costs that came through a call; none for recursion. */
static inline uint64_t *graph_call_costs(const struct graph *graph, size_t call)
{
    return graph->call_costs + call * graph->metrics->count;
}
