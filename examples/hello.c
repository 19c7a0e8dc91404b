/* A first program to trace. It adds up one matrix twice, along its rows and down its columns. Both
 * ways run about the same instructions, but going down a column misses the data cache. */
#include <stdint.h>
#include <stdio.h>

enum { SIDE = 256 };

static int32_t matrix[SIDE][SIDE];

/* Each function stays out of line so that it has its own row in a profile. */
__attribute__((noinline)) static void fill(void)
{
    for (int row = 0; row < SIDE; row++)
        for (int column = 0; column < SIDE; column++)
            matrix[row][column] = row + column;
}

__attribute__((noinline)) static long sum_by_rows(void)
{
    long sum = 0;
    for (int row = 0; row < SIDE; row++)
        for (int column = 0; column < SIDE; column++)
            sum += matrix[row][column];
    return sum;
}

__attribute__((noinline)) static long sum_by_columns(void)
{
    long sum = 0;
    for (int column = 0; column < SIDE; column++)
        for (int row = 0; row < SIDE; row++)
            sum += matrix[row][column];
    return sum;
}

int main(void)
{
    fill();
    long by_rows = sum_by_rows();
    long by_columns = sum_by_columns();
    printf("hello: %ld by rows, %ld by columns\n", by_rows, by_columns);
    return by_rows == by_columns ? 0 : 1;
}
