/* Gaussian noise by Box and Muller's transform of xoshiro128++ streams, written so that it vectorises.
 * Series stand in for the C library's logarithm and sine, whose last bits differ between systems. */
#include "analog_chain.h"

#include <math.h>
#include <string.h>

static inline uint32_t rotate(uint32_t bits, int by) { return bits << by | bits >> (32 - by); }

/* ln(value / 2^31) */
static inline float log_share(int32_t value)
{
    float m = (float)value;
    int32_t bits;
    memcpy(&bits, &m, sizeof bits);
    const int32_t exponent = ((bits + 0x004afb0d) >> 23) - 127; /* leaves m within a factor of root 2 of one */
    bits -= exponent * (1 << 23);
    memcpy(&m, &bits, sizeof m);
    const float z = (m - 1) / (m + 1), z2 = z * z;
    return z * (2 + z2 * (2.f / 3 + z2 * (2.f / 5 + z2 * (2.f / 7)))) + (float)(exponent - 31) * 0.69314718f;
}

SR_EVERY_WIDTH static void refill(analog_noise *noise)
{
    enum { PAIRS = ANALOG_NOISE_BLOCK / 2 };
    uint32_t s[4][ANALOG_NOISE_LANES], uniform[ANALOG_NOISE_BLOCK];
    memcpy(s, noise->state, sizeof s);
    for (int i = 0; i < ANALOG_NOISE_BLOCK; i += ANALOG_NOISE_LANES) {
#pragma GCC unroll 1
        for (int lane = 0; lane < ANALOG_NOISE_LANES; lane++) {
            const uint32_t a = s[0][lane], b = s[1][lane], c = s[2][lane] ^ a, d = s[3][lane] ^ b;
            uniform[i + lane] = rotate(a + s[3][lane], 7) + a;
            s[0][lane] = a ^ d;
            s[1][lane] = b ^ c;
            s[2][lane] = c ^ b << 9;
            s[3][lane] = rotate(d, 11);
        }
    }
    memcpy(noise->state, s, sizeof s);
    for (int i = 0; i < PAIRS; i++) {
        const float radius = sqrtf(-2 * log_share((int32_t)(uniform[i] >> 1 | 1)));
        const float x = (float)(int32_t)uniform[PAIRS + i] * (1.57079633f / 2147483648.f); /* half the angle */
        const float x2 = x * x;
        const float sine = x * (1 - x2 * (1.f / 6 - x2 * (1.f / 120 - x2 * (1.f / 5040 - x2 * (1.f / 362880)))));
        const float cosine =
            1 - x2 * (1.f / 2 - x2 * (1.f / 24 - x2 * (1.f / 720 - x2 * (1.f / 40320 - x2 * (1.f / 3628800)))));
        noise->block[i] = radius * (1 - 2 * sine * sine);
        noise->block[PAIRS + i] = radius * (2 * sine * cosine);
    }
    noise->left = ANALOG_NOISE_BLOCK;
}

SR_EVERY_WIDTH void analog_normal(analog_noise *noise, double sigma, double *out, size_t n)
{
    while (n > 0) {
        if (noise->left == 0)
            refill(noise);
        const size_t take = n < noise->left ? n : noise->left;
        const float *next = noise->block + ANALOG_NOISE_BLOCK - noise->left;
        for (size_t i = 0; i < take; i++)
            out[i] = sigma * next[i];
        noise->left -= take;
        out += take;
        n -= take;
    }
}
