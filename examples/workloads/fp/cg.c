/* Sparse linear algebra: conjugate gradients with a diagonal preconditioner, on an irregular
 * network of resistors. A round finds the voltages for one set of currents. */
#include "../workload.h"

#include <math.h>

enum { DEFAULT_ROUNDS = 18, N = 4000, LINKS = 4 * N, REACH = 400, MAX_ITERATIONS = 200 };

static const double TOLERANCE = 1e-6;
static const double LEAK_TO_GROUND = 0.5;

/* The matrix: its diagonal, and its other entries in compressed rows. */
static double diagonal[N], entry[2 * LINKS];
static uint32_t row_start[N + 1], entry_column[2 * LINKS];

static double current[N], voltage[N], residual[N], scaled[N], direction[N], product[N];

static void add_entry(uint32_t row, uint32_t column, double conductance)
{
    uint32_t at = --row_start[row];
    entry_column[at] = column;
    entry[at] = -conductance;
    diagonal[row] += conductance;
}

static void build_network(void)
{
    static uint32_t from[LINKS];
    static uint32_t to[LINKS];
    for (uint32_t link = 0; link < LINKS; link++) {
        from[link] = link % N;
        to[link] = (link + 1 + random_below(REACH)) % N;
        row_start[from[link]]++;
        row_start[to[link]]++;
    }
    /* Each row's start is first its end, and moves down as the row fills. */
    for (int row = 0; row < N; row++) {
        row_start[row + 1] += row_start[row];
        diagonal[row] = LEAK_TO_GROUND;
    }
    for (int link = 0; link < LINKS; link++) {
        double conductance = 0.1 + random_fraction();
        add_entry(from[link], to[link], conductance);
        add_entry(to[link], from[link], conductance);
    }
}

static void multiply(const double *vector, double *result)
{
    for (int row = 0; row < N; row++) {
        double sum = diagonal[row] * vector[row];
        for (uint32_t at = row_start[row]; at < row_start[row + 1]; at++)
            sum += entry[at] * vector[entry_column[at]];
        result[row] = sum;
    }
}

static double dot(const double *a, const double *b)
{
    double sum = 0;
    for (int i = 0; i < N; i++)
        sum += a[i] * b[i];
    return sum;
}

/* Returns the number of iterations. */
static int solve(void)
{
    for (int i = 0; i < N; i++) {
        voltage[i] = 0;
        residual[i] = current[i];
        direction[i] = scaled[i] = residual[i] / diagonal[i];
    }
    double error = dot(residual, scaled);
    double goal = error * TOLERANCE * TOLERANCE;
    int iterations = 0;
    for (; error > goal && iterations < MAX_ITERATIONS; iterations++) {
        multiply(direction, product);
        double step = error / dot(direction, product);
        for (int i = 0; i < N; i++) {
            voltage[i] += step * direction[i];
            residual[i] -= step * product[i];
            scaled[i] = residual[i] / diagonal[i];
        }
        double new_error = dot(residual, scaled);
        double kept = new_error / error;
        for (int i = 0; i < N; i++)
            direction[i] = scaled[i] + kept * direction[i];
        error = new_error;
    }
    return iterations;
}

int main(int argc, char **argv)
{
    long rounds = rounds_wanted(argc, argv, DEFAULT_ROUNDS);
    build_network();

    long iterations = 0;
    double checksum = 0;
    for (long round = 0; round < rounds; round++) {
        for (int i = 0; i < N; i++)
            current[i] = random_fraction() - 0.5;
        iterations += solve();
        multiply(voltage, product);
        for (int i = 0; i < N; i++)
            require(fabs(product[i] - current[i]) < 100 * TOLERANCE, "the currents balance");
        checksum += dot(voltage, current);
    }
    printf("cg: %ld iterations, checksum %.9e\n", iterations, checksum);
    return 0;
}
