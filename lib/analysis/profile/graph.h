/*
 * The call graph and the call tree, summed over all threads. The graph has inclusive costs for each
 * function and call site. The tree has a node for each distinct call stack, for flame graphs.
 */
#pragma once

#include "lib/analysis/profile/metrics.h"
#include "lib/base/map.h"

enum {
    TREE_METRICS = 4,
    TREE_MAX_NODES = 1 << 17,
    TREE_ROOT = 0, /* above the first function of every thread */
};

/* The calls from one call site to one function. */
struct call_edge {
    uint64_t count;
    uint32_t site; /* an instruction */
    uint32_t callee;
};

/* One distinct call stack. A node's index is greater than its parent's. */
struct call_tree_node {
    uint64_t own[TREE_METRICS];
    uint32_t parent;
    uint32_t function;
};

struct graph {
    const struct metrics *metrics;
    struct metric_list tree_metrics; /* at most TREE_METRICS */
    struct call_edge *calls;
    struct call_tree_node *nodes;
    uint64_t *call_costs, *function_costs; /* a vector of costs per call, and per function */
    size_t call_count, node_count;
    size_t call_capacity, node_capacity, call_cost_capacity, function_cost_capacity;
    struct map call_index, node_index;
    bool tree_is_full;
};

void graph_init(struct graph *graph, const struct metrics *metrics,
                const struct metric_list *tree_metrics);
void graph_free(struct graph *graph);
void graph_reserve_functions(struct graph *graph, size_t function_count);

/*
 * Each finds or adds an element and returns its index. If the tree is full, graph_node returns
 * `parent`.
 */
uint32_t graph_call(struct graph *graph, uint32_t site, uint32_t callee);
uint32_t graph_node(struct graph *graph, uint32_t parent, uint32_t function);

/* The costs incurred while the function was on the stack. Recursion is counted once. */
static inline uint64_t *graph_inclusive(const struct graph *graph, uint32_t function)
{
    return graph->function_costs + (size_t)function * graph->metrics->count;
}

/* The part of its callee's inclusive costs that came through a call; none for recursion. */
static inline uint64_t *graph_call_costs(const struct graph *graph, size_t call)
{
    return graph->call_costs + call * graph->metrics->count;
}
