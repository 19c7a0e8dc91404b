/* Deep recursion: a maze dug and explored depth first, thousands of calls deep, so that register
 * windows spill and fill all the time. A round is one maze. */
#include "../workload.h"

#include <string.h>

enum { DEFAULT_ROUNDS = 100, SIDE = 100, CELLS = SIDE * SIDE, DIRECTIONS = 4 };

/* Opposite directions differ in their lowest bit. */
static const int step_x[DIRECTIONS] = {1, -1, 0, 0};
static const int step_y[DIRECTIONS] = {0, 0, 1, -1};

static uint8_t doors[SIDE][SIDE]; /* a bit for each open direction */
static int cells_seen;

static void dig(int x, int y)
{
    uint32_t first = random_below(DIRECTIONS);
    for (uint32_t turn = 0; turn < DIRECTIONS; turn++) {
        uint32_t direction = (first + turn) % DIRECTIONS;
        int to_x = x + step_x[direction];
        int to_y = y + step_y[direction];
        if (to_x < 0 || to_x >= SIDE || to_y < 0 || to_y >= SIDE || doors[to_y][to_x] != 0)
            continue;
        doors[y][x] |= (uint8_t)(1U << direction);
        doors[to_y][to_x] |= (uint8_t)(1U << (direction ^ 1));
        dig(to_x, to_y);
    }
}

/* The number of cells on the longest way onward that does not turn back. */
static uint32_t longest_walk(int x, int y, int way_back)
{
    cells_seen++;
    uint32_t longest = 0;
    for (int direction = 0; direction < DIRECTIONS; direction++) {
        if (direction == way_back || (doors[y][x] >> direction & 1) == 0)
            continue;
        uint32_t walk = longest_walk(x + step_x[direction], y + step_y[direction], direction ^ 1);
        if (walk > longest)
            longest = walk;
    }
    return longest + 1;
}

int main(int argc, char **argv)
{
    long rounds = rounds_wanted(argc, argv, DEFAULT_ROUNDS);
    uint32_t checksum = 0;
    for (long round = 0; round < rounds; round++) {
        memset(doors, 0, sizeof doors);
        dig(SIDE / 2, SIDE / 2);
        cells_seen = 0;
        checksum = checksum_add(checksum, longest_walk(0, 0, -1));
        require(cells_seen == CELLS, "there is just one way to each cell");
    }
    printf("maze: %ld mazes, checksum %08" PRIx32 "\n", rounds, checksum);
    return 0;
}
