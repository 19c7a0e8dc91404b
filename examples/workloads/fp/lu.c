/* Dense linear algebra: LU factorisation with partial pivoting. A round solves one random system
 * and checks its residual. */
#include "../workload.h"

#include <math.h>
#include <string.h>

enum { DEFAULT_ROUNDS = 20, N = 150 };

static double matrix[N][N], factors[N][N];
static double right_side[N], solution[N];
static int source_row[N];

static void invent_system(void)
{
    for (int row = 0; row < N; row++) {
        for (int column = 0; column < N; column++)
            matrix[row][column] = random_fraction() - 0.5;
        right_side[row] = random_fraction() - 0.5;
    }
}

static double dot(const double *a, const double *b, int length)
{
    double sum = 0;
    for (int i = 0; i < length; i++)
        sum += a[i] * b[i];
    return sum;
}

static void bring_up_pivot(int k)
{
    int pivot = k;
    for (int row = k + 1; row < N; row++)
        if (fabs(factors[row][k]) > fabs(factors[pivot][k]))
            pivot = row;
    for (int column = 0; column < N; column++) {
        double held = factors[k][column];
        factors[k][column] = factors[pivot][column];
        factors[pivot][column] = held;
    }
    int held = source_row[k];
    source_row[k] = source_row[pivot];
    source_row[pivot] = held;
}

/* Leaves L below the diagonal of `factors`, and U on and above it. */
static void factorise(void)
{
    memcpy(factors, matrix, sizeof factors);
    for (int row = 0; row < N; row++)
        source_row[row] = row;
    for (int k = 0; k < N; k++) {
        bring_up_pivot(k);
        for (int row = k + 1; row < N; row++) {
            double multiple = factors[row][k] /= factors[k][k];
            for (int column = k + 1; column < N; column++)
                factors[row][column] -= multiple * factors[k][column];
        }
    }
}

static void substitute(void)
{
    for (int row = 0; row < N; row++)
        solution[row] = right_side[source_row[row]] - dot(factors[row], solution, row);
    for (int row = N - 1; row >= 0; row--) {
        double known = dot(factors[row] + row + 1, solution + row + 1, N - row - 1);
        solution[row] = (solution[row] - known) / factors[row][row];
    }
}

int main(int argc, char **argv)
{
    long rounds = rounds_wanted(argc, argv, DEFAULT_ROUNDS);
    double checksum = 0;
    for (long round = 0; round < rounds; round++) {
        invent_system();
        factorise();
        substitute();
        double norm = sqrt(dot(solution, solution, N));
        for (int row = 0; row < N; row++)
            require(fabs(dot(matrix[row], solution, N) - right_side[row]) < 1e-12 * norm,
                    "the solution satisfies each equation");
        checksum += norm;
    }
    printf("lu: %ld systems, checksum %.9e\n", rounds, checksum);
    return 0;
}
