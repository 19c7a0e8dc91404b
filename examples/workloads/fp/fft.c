/* Spectral methods: long convolutions by the radix-2 fast Fourier transform. A round passes a new
 * signal through a filter and checks some outputs against the direct sum. */
#include "../workload.h"

#include <math.h>

enum { DEFAULT_ROUNDS = 34, N = 16384, TAPS = 512, SPOT_CHECKS = 4 };

static const double PI = 3.14159265358979323846;

struct phasor {
    double re, im;
};

static struct phasor twiddle[N / 2], input[N], output[N], response[N];
static double taps[TAPS];

static struct phasor times(struct phasor a, struct phasor b)
{
    return (struct phasor){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

static void reverse_index_bits(struct phasor *data)
{
    for (size_t i = 1, reversed = 0; i < N; i++) {
        size_t bit = N / 2;
        for (; (reversed & bit) != 0; bit /= 2)
            reversed ^= bit;
        reversed |= bit;
        if (i < reversed) {
            struct phasor held = data[i];
            data[i] = data[reversed];
            data[reversed] = held;
        }
    }
}

static void transform(struct phasor *data)
{
    reverse_index_bits(data);
    for (size_t half = 1, stride = N / 2; half < N; half *= 2, stride /= 2) {
        for (struct phasor *group = data; group < data + N; group += 2 * half) {
            for (size_t k = 0; k < half; k++) {
                struct phasor even = group[k];
                struct phasor odd = times(group[k + half], twiddle[k * stride]);
                group[k] = (struct phasor){even.re + odd.re, even.im + odd.im};
                group[k + half] = (struct phasor){even.re - odd.re, even.im - odd.im};
            }
        }
    }
}

static void prepare(void)
{
    for (int k = 0; k < N / 2; k++)
        twiddle[k] = (struct phasor){cos(2 * PI * k / N), -sin(2 * PI * k / N)};
    for (int t = 0; t < TAPS; t++)
        response[t].re = taps[t] = exp(-t / 128.0) * cos(t / 5.0);
    transform(response);
}

/* The inverse transform is the forward one with the real and imaginary parts exchanged. */
static void convolve(void)
{
    for (int i = 0; i < N; i++)
        output[i] = input[i];
    transform(output);
    for (int i = 0; i < N; i++) {
        struct phasor product = times(output[i], response[i]);
        output[i] = (struct phasor){product.im, product.re};
    }
    transform(output);
    for (int i = 0; i < N; i++)
        output[i] = (struct phasor){output[i].im / N, output[i].re / N};
}

static double error_at(uint32_t at)
{
    struct phasor error = output[at];
    for (uint32_t t = 0; t < TAPS; t++) {
        error.re -= taps[t] * input[(at + N - t) % N].re;
        error.im -= taps[t] * input[(at + N - t) % N].im;
    }
    return hypot(error.re, error.im);
}

int main(int argc, char **argv)
{
    long rounds = rounds_wanted(argc, argv, DEFAULT_ROUNDS);
    prepare();

    double checksum = 0;
    for (long round = 0; round < rounds; round++) {
        for (int i = 0; i < N; i++) {
            input[i].re = random_fraction() - 0.5;
            input[i].im = random_fraction() - 0.5;
        }
        convolve();
        for (int i = 0; i < SPOT_CHECKS; i++)
            require(error_at(random_below(N)) < 1e-10, "an output equals the direct sum");
        for (int i = 0; i < N; i++)
            checksum += output[i].re * output[i].re + output[i].im * output[i].im;
    }
    printf("fft: %ld convolutions, checksum %.9e\n", rounds, checksum);
    return 0;
}
