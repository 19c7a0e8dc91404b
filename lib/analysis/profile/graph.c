/* Stores the call graph and the call tree. */
#include "lib/analysis/profile/graph.h"

#include "lib/base/alloc.h"

#include <stdlib.h>

void graph_init(struct graph *graph, const struct metrics *metrics,
                const struct metric_list *tree_metrics)
{
    *graph = (struct graph){.metrics = metrics, .tree_metrics = *tree_metrics, .node_count = 1};
    if (graph->tree_metrics.count > TREE_METRICS)
        graph->tree_metrics.count = TREE_METRICS;
    RESERVE(graph->nodes, graph->node_capacity, graph->node_count);
}

void graph_free(struct graph *graph)
{
    free(graph->calls);
    free(graph->nodes);
    free(graph->call_costs);
    free(graph->function_costs);
    map_free(&graph->call_index);
    map_free(&graph->node_index);
}

void graph_reserve_functions(struct graph *graph, size_t function_count)
{
    RESERVE(graph->function_costs, graph->function_cost_capacity,
            function_count * graph->metrics->count);
}

uint32_t graph_call(struct graph *graph, uint32_t site, uint32_t callee)
{
    const uint64_t key = (uint64_t)site << 32 | callee;
    uint32_t call = map_get(&graph->call_index, key);
    if (call == MAP_ABSENT) {
        call = (uint32_t)graph->call_count++;
        RESERVE(graph->calls, graph->call_capacity, graph->call_count);
        RESERVE(graph->call_costs, graph->call_cost_capacity,
                graph->call_count * graph->metrics->count);
        graph->calls[call] = (struct call_edge){.site = site, .callee = callee};
        map_put(&graph->call_index, key, call);
    }
    return call;
}

uint32_t graph_node(struct graph *graph, uint32_t parent, uint32_t function)
{
    const uint64_t key = (uint64_t)parent << 32 | function;
    uint32_t node = map_get(&graph->node_index, key);
    if (node != MAP_ABSENT)
        return node;
    if (graph->tree_metrics.count == 0)
        return parent;
    if (graph->node_count >= TREE_MAX_NODES && parent != TREE_ROOT) {
        graph->tree_is_full = true;
        return parent;
    }
    node = (uint32_t)graph->node_count++;
    RESERVE(graph->nodes, graph->node_capacity, graph->node_count);
    graph->nodes[node] = (struct call_tree_node){.parent = parent, .function = function};
    map_put(&graph->node_index, key, node);
    return node;
}
