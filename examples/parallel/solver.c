/*
 * Solves a tridiagonal system along each axis of a cube of side SIZE in turn, as an alternating
 * direction method does. Each thread owns a slab of planes. The lines that cross the slabs form a
 * pipeline: a thread passes each row of them to its neighbour by raising a flag.
 */
#include "team.h"

#include <math.h>

/* Each system is 4 u[i] - u[i - 1] - u[i + 1] = f[i]. */
static const double diagonal = 4;

static long side;
static double *cube;    /* with a plane of zeros before and after */
static double *inverse; /* of each pivot */
static struct flag rows_up[MAX_THREADS], rows_down[MAX_THREADS], errors;

static double *row_at(long z, long y)
{
    return &cube[((z + 1) * side + y) * side];
}

/* The solution is the product of this along the three axes. */
static double profile(long i)
{
    return i < 0 || i >= side ? 0 : 1 + random_fraction(i);
}

static double source(long i)
{
    return diagonal * profile(i) - profile(i - 1) - profile(i + 1);
}

static void eliminate(double *restrict row, const double *before, double pivot_inverse)
{
    for (long x = 0; x < side; x++)
        row[x] = (row[x] + before[x]) * pivot_inverse;
}

static void substitute(double *restrict row, const double *after, double pivot_inverse)
{
    for (long x = 0; x < side; x++)
        row[x] += after[x] * pivot_inverse;
}

static void solve_plane(long z)
{
    for (long y = 0; y < side; y++) {
        double *row = row_at(z, y), carried = 0;
        for (long x = 0; x < side; x++)
            carried = row[x] = (row[x] + carried) * inverse[x];
        for (long x = side - 2; x >= 0; x--)
            carried = row[x] += carried * inverse[x];
    }
    for (long y = 0; y < side; y++)
        eliminate(row_at(z, y), y ? row_at(z, y - 1) : row_at(-1, 0), inverse[y]);
    for (long y = side - 2; y >= 0; y--)
        substitute(row_at(z, y), row_at(z, y + 1), inverse[y]);
}

static void solve_across(long self, struct share planes)
{
    for (long y = 0; y < side; y++) {
        if (self > 0)
            flag_await(&rows_up[self - 1], y + 1);
        for (long z = planes.first; z < planes.end; z++)
            eliminate(row_at(z, y), row_at(z - 1, y), inverse[z]);
        flag_set(&rows_up[self], y + 1);
    }
    for (long y = 0; y < side; y++) {
        if (self + 1 < thread_count)
            flag_await(&rows_down[self + 1], y + 1);
        for (long z = planes.end - 1; z >= planes.first; z--)
            substitute(row_at(z, y), row_at(z + 1, y), inverse[z]);
        flag_set(&rows_down[self], y + 1);
    }
}

static double *sources, *profiles;

static void fill_plane(long z)
{
    for (long y = 0; y < side; y++) {
        double *row = row_at(z, y);
        const double scale = sources[z] * sources[y];
        for (long x = 0; x < side; x++)
            row[x] = scale * sources[x];
    }
}

static void check_plane(long z)
{
    double error = 0;
    for (long y = 0; y < side; y++) {
        const double *row = row_at(z, y), scale = profiles[z] * profiles[y];
        for (long x = 0; x < side; x++)
            error += fabs(row[x] - scale * profiles[x]);
    }
    if (!(error < 1e-6))
        flag_set(&errors, 1);
}

static void work(long self)
{
    const struct share planes = share_of(self, side);
    for (long z = planes.first; z < planes.end; z++) {
        fill_plane(z);
        solve_plane(z);
    }
    solve_across(self, planes);
    for (long z = planes.first; z < planes.end; z++)
        check_plane(z);
}

int main(int argc, char **argv)
{
    side = read_arguments(argc, argv, (struct sizes){"the cube's side", 2, 64, 512});
    cube = allocate((side + 2) * side * side, sizeof *cube);
    inverse = allocate(side, sizeof *inverse);
    sources = allocate(side, sizeof *sources);
    profiles = allocate(side, sizeof *profiles);
    for (long i = 0; i < side; i++) {
        inverse[i] = 1 / (diagonal - (i ? inverse[i - 1] : 0));
        sources[i] = source(i);
        profiles[i] = profile(i);
    }
    run_team(work);
    return verdict("solver", !errors.value);
}
