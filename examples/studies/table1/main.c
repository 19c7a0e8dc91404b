/* Usage: table1 KERNEL REPETITIONS. Runs one row of the table; see kernels.S. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LENGTH = 4000, ORDER = 64, OVERRUN = 4 };

void copy8(long n, const double *x, double *y);
void copy1(long n, const double *x, double *y);
void scale(long n, double *x);
void accumulate(long n, const double *x, double *y);
void exchange(long n, double *x, double *y);
double sum_magnitudes(long n, const double *x);
void clear(long n, double *x);
void multiply(const double *a, const double *x, double *y);
void subtract_from(long n, const double *x, double *y);
void add_to(long n, const double *x, double *y);

static _Alignas(64) double x[LENGTH + OVERRUN], y[LENGTH + OVERRUN], a[ORDER * ORDER + OVERRUN],
    residual[ORDER];

static void run_copy8(void)
{
    copy8(LENGTH, x, y);
}

static void run_copy1(void)
{
    copy1(LENGTH, x, y);
}

/* The paper's row has the instructions and the store-buffer time of a copy and a scaling. */
static void run_double(void)
{
    copy8(LENGTH, x, y);
    scale(LENGTH, y);
}

static void run_add(void)
{
    accumulate(LENGTH, x, y);
}

static void run_swap(void)
{
    exchange(LENGTH, x, y);
}

static void run_sum(void)
{
    sum_magnitudes(LENGTH, x);
}

static void run_scale(void)
{
    scale(LENGTH, x);
}

static void run_clear(void)
{
    clear(LENGTH, x);
}

static void run_multiply(void)
{
    multiply(a, x, y);
}

/* One step of Richardson's iteration, y += x - Ay, with the norm that would end it. */
static void run_solve(void)
{
    multiply(a, y, residual);
    subtract_from(ORDER, x, residual);
    add_to(ORDER, residual, y);
    sum_magnitudes(ORDER, residual);
}

static const struct {
    const char *name;
    void (*run)(void);
} kernels[] = {
    {"copy8", run_copy8},       {"copy1", run_copy1}, {"double", run_double}, {"add", run_add},
    {"swap", run_swap},         {"sum", run_sum},     {"scale", run_scale},   {"clear", run_clear},
    {"multiply", run_multiply}, {"solve", run_solve},
};

int main(int argc, char **argv)
{
    for (size_t i = 0; argc == 3 && i < sizeof kernels / sizeof kernels[0]; i++) {
        if (strcmp(argv[1], kernels[i].name) != 0)
            continue;
        for (long left = strtol(argv[2], NULL, 10); left > 0; left--)
            kernels[i].run();
        return 0;
    }
    fputs("usage: table1 KERNEL REPETITIONS\n", stderr);
    return 2;
}
