/*
 * A Fourier transform of 4^SIZE points by the six-step method: the points are a square matrix, each
 * thread transforms its own rows, and all threads exchange data in three transposes.
 */
#include "team.h"

#include <math.h>

enum { TILE = 4, TONES = 3 };

struct point {
    double re, im;
};

static long side, stride; /* a cache line pads each row, to spread a column over the sets */
static struct point *data, *spare;
static struct point *coarse, *fine; /* roots of unity, of order side and side squared */
static struct flag errors;

static struct point times(struct point a, struct point b)
{
    return (struct point){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

/* exp(-2 pi i power / side^2) */
static struct point root(unsigned long power, int side_bits)
{
    const unsigned long mask = (unsigned long)side - 1;
    return times(coarse[power >> side_bits & mask], fine[power & mask]);
}

/* The input is a sum of tones, so the output is known: tone t has amplitude t + 1. */
static long frequency_of(int tone)
{
    const long choices = side * side / TONES;
    return (long)(random_fraction(tone) * (double)choices) * TONES + tone;
}

static void make_input(struct share rows, int side_bits)
{
    for (int tone = 0; tone < TONES; tone++) {
        const unsigned long frequency = (unsigned long)frequency_of(tone);
        for (long row = rows.first; row < rows.end; row++) {
            for (long column = 0; column < side; column++) {
                const struct point wave =
                    root(frequency * (unsigned long)(row * side + column), side_bits);
                data[row * stride + column].re += (tone + 1) * wave.re;
                data[row * stride + column].im -= (tone + 1) * wave.im;
            }
        }
    }
}

/* Each thread starts at its own rows, so that they do not all read from one node at once. */
static void transpose(struct point *to, const struct point *from, struct share rows)
{
    for (long done = 0; done < side; done += TILE) {
        const long tile = (rows.first / TILE * TILE + done) & (side - 1);
        for (long row = rows.first; row < rows.end; row++)
            for (long column = tile; column < tile + TILE; column++)
                to[row * stride + column] = from[column * stride + row];
    }
}

static void reverse_bits(struct point *row)
{
    for (long i = 1, j = 0; i < side; i++) {
        long bit = side / 2;
        for (; j & bit; bit /= 2)
            j ^= bit;
        j ^= bit;
        if (i < j) {
            const struct point kept = row[i];
            row[i] = row[j];
            row[j] = kept;
        }
    }
}

static void transform_row(struct point *row)
{
    reverse_bits(row);
    for (long half = 1, step = side / 2; half < side; half *= 2, step /= 2) {
        for (struct point *low = row; low < row + side; low += 2 * half) {
            for (long k = 0; k < half; k++) {
                const struct point a = low[k], b = times(low[k + half], coarse[k * step]);
                low[k] = (struct point){a.re + b.re, a.im + b.im};
                low[k + half] = (struct point){a.re - b.re, a.im - b.im};
            }
        }
    }
}

static void check_output(struct share rows)
{
    const double points = (double)(side * side);
    for (int tone = 0; tone < TONES; tone++) {
        const long row = frequency_of(tone) / side, column = frequency_of(tone) % side;
        if (row >= rows.first && row < rows.end)
            spare[row * stride + column].re -= (tone + 1) * points;
    }
    for (long row = rows.first; row < rows.end; row++)
        for (const struct point *at = &spare[row * stride]; at < &spare[row * stride + side]; at++)
            if (!(fabs(at->re) + fabs(at->im) < 1e-9 * points))
                flag_set(&errors, 1);
}

static void work(long self)
{
    const struct share rows = share_of(self, side);
    const int side_bits = __builtin_ctzl((unsigned long)side);
    for (long k = rows.first; k < rows.end; k++) {
        const double angle = -2 * M_PI * (double)k / (double)side;
        coarse[k] = (struct point){cos(angle), sin(angle)};
        fine[k] = (struct point){cos(angle / (double)side), sin(angle / (double)side)};
    }
    barrier();
    make_input(rows, side_bits);
    barrier();
    transpose(spare, data, rows);
    for (long row = rows.first; row < rows.end; row++) {
        struct point *points = &spare[row * stride];
        transform_row(points);
        for (long k = 0; k < side; k++)
            points[k] = times(points[k], root((unsigned long)(row * k), side_bits));
    }
    barrier();
    transpose(data, spare, rows);
    for (long row = rows.first; row < rows.end; row++)
        transform_row(&data[row * stride]);
    barrier();
    transpose(spare, data, rows);
    check_output(rows);
}

int main(int argc, char **argv)
{
    side = 1L << read_arguments(argc, argv, (struct sizes){"log4 of the points", 2, 8, 12});
    stride = side + LINE_BYTES / (long)sizeof(struct point);
    data = allocate(side * stride, sizeof *data);
    spare = allocate(side * stride, sizeof *spare);
    coarse = allocate(side, sizeof *coarse);
    fine = allocate(side, sizeof *fine);
    run_team(work);
    return verdict("fft", !errors.value);
}
