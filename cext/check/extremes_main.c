/* Drive the kernels at and past their rails, in blocks of odd sizes, for the sanitizers to watch.
 * Fails if two code paths differ. Prints a sum of all outputs, to compare between builds. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "analog_chain.h"
#include "sr_bank.h"
#include "sr_cascade.h"
#include "sr_trigger.h"

#define N 6001

static int32_t counts[3][N], out[3 * N];
static uint64_t random_bits = 1, sum;

static uint32_t draw(void) { return (uint32_t)((random_bits = random_bits * 6364136223846793005u + 1) >> 32); }

static void add(const void *bytes, size_t n)
{
    while (n--)
        sum = sum * 31 + ((const unsigned char *)bytes)[n];
}

/* A square wave past the rails, noise, and a burst that falls silent. */
static void fill(int period)
{
    for (int i = 0; i < N; i++) {
        counts[0][i] = i / period % 2 ? INT32_MAX : INT32_MIN;
        counts[1][i] = (int32_t)draw() >> draw() % 32;
        counts[2][i] = i % 2000 < 300 ? counts[0][i] : 0;
    }
}

static int banks_differ(uint32_t bands, int bits)
{
    static sr_bank_state states[3][3];
    sr_bank_coeffs coeffs = {{0}, {0}, {0}, bands, 700};
    const sr_bank_path avx2 = sr_bank_avx2();
    const sr_bank_triple avx512 = sr_bank_avx512();
    for (uint32_t b = 0; b < bands; b++) {
        const double omega = 0.02 + 0.1 * b, beta = tan(omega / 20), k = 2 * beta / (1 + beta);
        const double f = 2 * sin(omega / 2) / sqrt(1 + beta), one = 1 << SR_COEFF_BITS;
        coeffs.f[b] = (int32_t)(f * one), coeffs.k[b] = (int32_t)(k * one), coeffs.g[b] = (int32_t)(k / (2 * f) * one);
    }
    memset(states, 0, sizeof states);
    for (size_t at = 0, n; at < N; at += n) {
        n = draw() % 1500;
        n = n < N - at ? n : N - at;
        const int32_t *const rows[3] = {counts[0] + at, counts[1] + at, counts[2] + at};
        sr_bank_state *const three[3] = {states[2], states[2] + 1, states[2] + 2};
        for (int c = 0; c < 3; c++) {
            sr_bank_counts(&coeffs, &states[0][c], sr_bank_portable, rows[c], n, bits, NULL);
            if (avx2)
                sr_bank_counts(&coeffs, &states[1][c], avx2, rows[c], n, bits, NULL);
        }
        if (avx512)
            avx512(&coeffs, three, rows, n, bits);
    }
    add(states[0], sizeof states[0]);
    return (avx2 && memcmp(states[0], states[1], sizeof states[0])) ||
           (avx512 && memcmp(states[0], states[2], sizeof states[0]));
}

static void run_others(int bits)
{
    /* A resonant high-pass, twice, at the largest scale. */
    const sr_cascade_coeffs cascade = {
        .section = {{1 << 29, -(1 << 30), 1 << 29, -2100000000, 1060000000},
                    {1 << 29, -(1 << 30), 1 << 29, -2100000000, 1060000000}},
        .sections = 2, .rest = 700, .scale = INT32_MAX, .bits = bits};
    const sr_trigger_config config = {1000, 1 << SR_TRIGGER_BITS, 100, 4 << SR_RATIO_BITS, 1 << SR_RATIO_BITS,
                                      1, 10, bits};
    for (int c = 0; c < 3; c++) {
        sr_cascade_state state = {0};
        sr_trigger_state trigger = {0};
        sr_cascade_run(&cascade, &state, counts[c], out, N);
        add(out, N * sizeof *out);
        for (size_t at = 0; at < N; at++)
            at += sr_trigger_run(&config, &trigger, counts[c] + at, N - at);
    }
}

static void run_analog(size_t oversample)
{
    static double in[3 * N], levels[3 * N], changes[3 * N], added[3 * N];
    analog_filter sensor = {1, {{0.9, -1.8, 0.9, 1, -1.8, 0.82}}, {{{0}}}};
    analog_amplifier amplifier = {{2, {{0.1, 0.2, 0.1, 1, -1, 0.4}, {0.1, 0.2, 0.1, 1, -1, 0.4}}, {{{0}}}},
                                  oversample, 12, 0.5, {0}, {0}, {0}};
    analog_noise noise = {{{0}}, {0}, 0};
    const double gains[3] = {1e-9, 2e-9, 1e-8};
    const size_t n = N / oversample;
    for (int i = 0; i < 4 * ANALOG_NOISE_LANES; i++)
        noise.state[i % 4][i / 4] = draw();
    for (int i = 0; i < 3 * N; i++)
        in[i] = counts[i / N][i % N];
    analog_amplify(&amplifier, &sensor, &noise, 1e6, gains, in, levels, changes, n);
    analog_filter_run(&sensor, changes, in, n);
    analog_normal(&noise, 0.5, added, 3 * n);
    add(in, 3 * n * sizeof *in);
    levels[0] = NAN, levels[1] = INFINITY;
    analog_quantise(levels, 1e9, 0, added, 31, out, n);
    add(out, 3 * n * sizeof *out);
}

int main(void)
{
    int wrong = 0;
    for (uint32_t bands = 1; bands <= SR_MAX_BANDS; bands++) {
        const int bits = 4 + (int)bands % 21;
        fill((int)bands);
        wrong |= banks_differ(bands, bits);
        run_others(bits);
        run_analog(bands);
    }
    printf("%016llx\n", (unsigned long long)sum);
    return wrong;
}
