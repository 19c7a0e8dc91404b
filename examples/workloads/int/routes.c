/* Pointer chasing: Dijkstra's shortest paths over linked lists of roads, with a pairing heap.
 * A round finds the distance from one town to all the others. */
#include "../workload.h"

enum { DEFAULT_ROUNDS = 40, SIDE = 128, TOWNS = SIDE * SIDE, HIGHWAYS = TOWNS / 16 };

static const uint32_t UNREACHED = UINT32_MAX;

struct road {
    struct road *next;
    struct town *to;
    uint32_t length;
};

struct town {
    struct road *roads;
    struct town *child, *sibling;
    struct town *before; /* in the heap: the parent of a first child, else the sibling before */
    uint32_t distance;
};

static struct town towns[TOWNS];

static void add_road(struct town *from, struct town *to, uint32_t length)
{
    struct road *road = malloc(sizeof *road);
    require(road != NULL, "there is memory for a road");
    *road = (struct road){from->roads, to, length};
    from->roads = road;
}

static void join(struct town *a, struct town *b, uint32_t length)
{
    add_road(a, b, length);
    add_road(b, a, length);
}

/* A grid of local roads and some long highways. As in a real map's file, the order of the towns
 * says nothing of where they lie. */
static void build_map(void)
{
    static struct town *grid[TOWNS];
    for (uint32_t i = 0; i < TOWNS; i++) {
        uint32_t other = random_below(i + 1);
        grid[i] = grid[other];
        grid[other] = &towns[i];
    }
    for (int i = 0; i < TOWNS; i++) {
        if (i % SIDE > 0)
            join(grid[i], grid[i - 1], 10 + random_below(90));
        if (i >= SIDE)
            join(grid[i], grid[i - SIDE], 10 + random_below(90));
    }
    for (int i = 0; i < HIGHWAYS; i++) {
        struct town *from = &towns[random_below(TOWNS)];
        struct town *to = &towns[random_below(TOWNS)];
        join(from, to, 500 + random_below(1500));
    }
}

static struct town *meld(struct town *a, struct town *b)
{
    if (a == NULL || b == NULL)
        return a != NULL ? a : b;
    struct town *root = b->distance < a->distance ? b : a;
    struct town *other = root == a ? b : a;
    other->before = root;
    other->sibling = root->child;
    if (root->child != NULL)
        root->child->before = other;
    root->child = other;
    return root;
}

/* Melds the root's children in pairs from the left, then the pairs from the right. */
static struct town *without_root(const struct town *root)
{
    struct town *pairs = NULL;
    for (struct town *first = root->child; first != NULL;) {
        struct town *second = first->sibling;
        struct town *rest = second != NULL ? second->sibling : NULL;
        struct town *pair = meld(first, second);
        pair->sibling = pairs;
        pairs = pair;
        first = rest;
    }
    struct town *heap = NULL;
    while (pairs != NULL) {
        struct town *rest = pairs->sibling;
        heap = meld(heap, pairs);
        pairs = rest;
    }
    return heap;
}

static void cut_from_parent(const struct town *town)
{
    if (town->before->child == town)
        town->before->child = town->sibling;
    else
        town->before->sibling = town->sibling;
    if (town->sibling != NULL)
        town->sibling->before = town->before;
}

static struct town *bring_closer(struct town *heap, struct town *town, uint32_t distance)
{
    bool is_queued = town->distance != UNREACHED;
    town->distance = distance;
    if (town == heap)
        return heap;
    if (is_queued)
        cut_from_parent(town);
    return meld(heap, town);
}

static void find_distances(struct town *start)
{
    for (int i = 0; i < TOWNS; i++)
        towns[i] = (struct town){.roads = towns[i].roads, .distance = UNREACHED};
    start->distance = 0;
    for (struct town *heap = start; heap != NULL;) {
        const struct town *nearest = heap;
        heap = without_root(nearest);
        for (const struct road *road = nearest->roads; road != NULL; road = road->next)
            if (nearest->distance + road->length < road->to->distance)
                heap = bring_closer(heap, road->to, nearest->distance + road->length);
    }
}

static uint64_t shortest_by_a_neighbour(const struct town *town)
{
    uint64_t shortest = UINT64_MAX;
    for (const struct road *road = town->roads; road != NULL; road = road->next) {
        uint64_t distance = (uint64_t)road->to->distance + road->length;
        if (distance < shortest)
            shortest = distance;
    }
    return shortest;
}

int main(int argc, char **argv)
{
    long rounds = rounds_wanted(argc, argv, DEFAULT_ROUNDS);
    build_map();

    uint32_t checksum = 0;
    for (long round = 0; round < rounds; round++) {
        struct town *start = &towns[random_below(TOWNS)];
        find_distances(start);
        for (const struct town *town = towns; town < towns + TOWNS; town++) {
            require(town == start || town->distance == shortest_by_a_neighbour(town),
                    "the distances satisfy Bellman's equation");
            checksum = checksum_add(checksum, town->distance);
        }
    }
    printf("routes: %ld searches, checksum %08" PRIx32 "\n", rounds, checksum);
    return 0;
}
