/* A stencil: heat spreading through a cube with cold faces, by explicit finite differences.
 * A round is one time step. */
#include "../workload.h"

#include <math.h>

enum { DEFAULT_STEPS = 90, N = 50, MODES = 3 };

static const double PI = 3.14159265358979323846;
static const double DIFFUSION = 0.125; /* stable up to 1/6 */

struct grid {
    double at[N][N][N];
};

static struct grid grids[2];

static void step(const struct grid *restrict old, struct grid *restrict new)
{
    for (int x = 1; x < N - 1; x++) {
        for (int y = 1; y < N - 1; y++) {
            for (int z = 1; z < N - 1; z++) {
                double around = old->at[x - 1][y][z] + old->at[x + 1][y][z] + old->at[x][y - 1][z] +
                                old->at[x][y + 1][z] + old->at[x][y][z - 1] + old->at[x][y][z + 1];
                new->at[x][y][z] = old->at[x][y][z] + DIFFUSION *(around - 6 * old->at[x][y][z]);
            }
        }
    }
}

/* The cube starts as a sum of sine waves. A step only scales each, which gives the exact answer. */
static void solve_exactly(struct grid *grid, long steps)
{
    double wave[MODES][N];
    double amplitude[MODES];
    for (int mode = 0; mode < MODES; mode++) {
        double angle = (2 * mode + 1) * PI / (N - 1);
        for (int i = 0; i < N; i++)
            wave[mode][i] = sin(angle * i);
        amplitude[mode] = pow(1 - 6 * DIFFUSION * (1 - cos(angle)), (double)steps) / (mode + 1);
    }
    for (int x = 1; x < N - 1; x++) {
        for (int y = 1; y < N - 1; y++) {
            for (int z = 1; z < N - 1; z++) {
                double sum = 0;
                for (int mode = 0; mode < MODES; mode++)
                    sum += amplitude[mode] * wave[mode][x] * wave[mode][y] * wave[mode][z];
                grid->at[x][y][z] = sum;
            }
        }
    }
}

/* Returns the heat left in the cube. */
static double compare(const struct grid *computed, const struct grid *exact)
{
    double tolerance = 1e-9 * exact->at[N / 2][N / 2][N / 2];
    double heat = 0;
    for (int x = 0; x < N; x++) {
        for (int y = 0; y < N; y++) {
            for (int z = 0; z < N; z++) {
                require(fabs(computed->at[x][y][z] - exact->at[x][y][z]) < tolerance,
                        "each temperature matches the exact solution");
                heat += computed->at[x][y][z];
            }
        }
    }
    return heat;
}

int main(int argc, char **argv)
{
    long steps = rounds_wanted(argc, argv, DEFAULT_STEPS);
    double checksum = 0;
    /* A long run starts afresh now and then, before the cube cools to nothing. */
    for (long left = steps; left > 0; left -= DEFAULT_STEPS) {
        long run = left < DEFAULT_STEPS ? left : DEFAULT_STEPS;
        solve_exactly(&grids[0], 0);
        for (long t = 0; t < run; t++)
            step(&grids[t % 2], &grids[(t + 1) % 2]);
        solve_exactly(&grids[(run + 1) % 2], run);
        checksum += compare(&grids[run % 2], &grids[(run + 1) % 2]);
    }
    printf("heat: %ld steps, checksum %.9e\n", steps, checksum);
    return 0;
}
