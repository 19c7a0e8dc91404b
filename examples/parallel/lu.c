/*
 * LU factorisation, without pivoting, of a matrix of order SIZE in 8 by 8 blocks that are scattered
 * over a grid of threads. There is no barrier: a thread waits on the flag of each block it needs.
 */
#include "team.h"

#include <math.h>

enum { B = 8 };

struct block {
    double at[B][B];
    struct flag final;
};

static long blocks; /* along a side */
static long grid_rows, grid_columns;
static struct block **matrix; /* each points into its owner's memory */

static struct block *block_at(long row, long column)
{
    return matrix[row * blocks + column];
}

/* The diagonal dominates, so no pivoting is needed. */
static double element(long row, long column)
{
    return random_fraction(row * blocks * B + column) + (row == column ? (double)blocks * B : 0);
}

static void make_blocks(long first_row, long first_column)
{
    struct block *next =
        allocate((blocks / grid_rows + 1) * (blocks / grid_columns + 1), sizeof *next);
    for (long row = first_row; row < blocks; row += grid_rows) {
        for (long column = first_column; column < blocks; column += grid_columns, next++) {
            matrix[row * blocks + column] = next;
            for (int i = 0; i < B; i++)
                for (int j = 0; j < B; j++)
                    next->at[i][j] = element(row * B + i, column * B + j);
        }
    }
}

/* Divides by the diagonal block's U. With `block` as that block, this factorises it. */
static void solve_column(struct block *block, const struct block *diagonal)
{
    for (int k = 0; k < B; k++) {
        for (int i = block == diagonal ? k + 1 : 0; i < B; i++) {
            const double factor = block->at[i][k] /= diagonal->at[k][k];
            for (int j = k + 1; j < B; j++)
                block->at[i][j] -= factor * diagonal->at[k][j];
        }
    }
    flag_set(&block->final, 1);
}

static void solve_row(struct block *block, const struct block *diagonal)
{
    for (int k = 0; k < B; k++)
        for (int i = k + 1; i < B; i++)
            for (int j = 0; j < B; j++)
                block->at[i][j] -= diagonal->at[i][k] * block->at[k][j];
    flag_set(&block->final, 1);
}

static void update(struct block *restrict block, const struct block *left, const struct block *top)
{
    for (int i = 0; i < B; i++) {
        for (int k = 0; k < B; k++) {
            const double factor = left->at[i][k];
#pragma GCC unroll 8
            for (int j = 0; j < B; j++)
                block->at[i][j] -= factor * top->at[k][j];
        }
    }
}

static const struct block *awaited(long row, long column)
{
    flag_await(&block_at(row, column)->final, 1);
    return block_at(row, column);
}

static void work(long self)
{
    /* The thread's first row and column that are not yet final. */
    long top = self / grid_columns, left = self % grid_columns;
    make_blocks(top, left);
    barrier();
    for (long k = 0; k < blocks; k++) {
        const bool owns_row = top == k, owns_column = left == k;
        top += owns_row ? grid_rows : 0;
        left += owns_column ? grid_columns : 0;
        if (owns_row && owns_column)
            solve_column(block_at(k, k), block_at(k, k));
        for (long column = left; owns_row && column < blocks; column += grid_columns)
            solve_row(block_at(k, column), awaited(k, k));
        for (long row = top; owns_column && row < blocks; row += grid_rows)
            solve_column(block_at(row, k), awaited(k, k));
        for (long row = top; row < blocks; row += grid_rows) {
            const struct block *factors = awaited(row, k);
            for (long column = left; column < blocks; column += grid_columns)
                update(block_at(row, column), factors, awaited(k, column));
        }
    }
}

/* With x all ones, L (U x) must be the sums of the original rows. */
static bool factors_are_right(void)
{
    static double *upper_sums;
    upper_sums = allocate(blocks * B, sizeof *upper_sums);
    bool right = true;
    for (long i = 0; i < blocks * B; i++) {
        double residual = 0;
        for (long j = 0; j < blocks * B; j++) {
            const double factor = block_at(i / B, j / B)->at[i % B][j % B];
            if (j >= i)
                upper_sums[i] += factor;
            residual += (j < i ? factor * upper_sums[j] : factor) - element(i, j);
        }
        right &= fabs(residual) < 1e-8;
    }
    return right;
}

int main(int argc, char **argv)
{
    const struct sizes sizes = {"the order, rounded down to a multiple of 8", B, 256, 4096};
    blocks = read_arguments(argc, argv, sizes) / B;
    for (long rows = 1; rows * rows <= thread_count; rows++)
        if (thread_count % rows == 0)
            grid_rows = rows;
    grid_columns = thread_count / grid_rows;
    matrix = allocate(blocks * blocks, sizeof(struct block *));
    run_team(work);
    return verdict("lu", factors_are_right());
}
