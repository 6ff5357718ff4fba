/* Series stand in for the C library's exponential and logarithm, so that the loops vectorise. */
#include "soft_step.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "sr_widths.h"

#define LEAST_POWER (-700.0)     /* e to this is still a normal number */
#define LN2_HIGH 0x1.62e42feep-1 /* short enough that a whole multiple of it is exact */
#define LN2_LOW 0x1.a39ef35793c76p-33
#define LN2 (LN2_HIGH + LN2_LOW)
#define ROOT2 1.4142135623730951
#define ROUNDER 0x1.8p52 /* a sum with this is a whole number, held in the lowest bits */
#define FRACTION_BITS 52
#define EXPONENT_BIAS 1023

/* Nine terms, summed in pairs so that few steps wait for each other. */
static inline double polynomial(const double c[9], double x)
{
    const double x2 = x * x, x4 = x2 * x2;
    const double lower = (c[0] + c[1] * x) + (c[2] + c[3] * x) * x2;
    const double upper = (c[4] + c[5] * x) + (c[6] + c[7] * x) * x2;
    return lower + (upper + c[8] * x4) * x4;
}

/* For LEAST_POWER <= x <= 0. It is a power of two, times the exponential of a small remainder. */
static inline double exponential(double x)
{
    static const double from_fourth[9] = {1. / 24,     1. / 120,     1. / 720,      1. / 5040,     1. / 40320,
                                          1. / 362880, 1. / 3628800, 1. / 39916800, 1. / 479001600};
    const double rounded = x * (1 / LN2) + ROUNDER, twos = rounded - ROUNDER;
    const double r = x - twos * LN2_HIGH - twos * LN2_LOW, r2 = r * r;
    const double sum = (1 + r) + (0.5 + r * (1. / 6)) * r2 + polynomial(from_fourth, r) * (r2 * r2);

    uint64_t bits;
    double power_of_two;
    memcpy(&bits, &rounded, sizeof bits);
    bits = (bits + EXPONENT_BIAS) << FRACTION_BITS;
    memcpy(&power_of_two, &bits, sizeof bits);
    return sum * power_of_two;
}

/* ln(1 + x) for 0 <= x <= 1, by ln m = 2 artanh((m - 1) / (m + 1)). An m past root 2 is halved first. */
static inline double log_of_one_plus(double x)
{
    static const double artanh[9] = {2, 2. / 3, 2. / 5, 2. / 7, 2. / 9, 2. / 11, 2. / 13, 2. / 15, 2. / 17};
    const double halved = x > ROOT2 - 1 ? 1 : 0;
    const double u = (x - halved) / (x + 2 + halved);
    return halved * LN2 + u * polynomial(artanh, u * u);
}

/* Each series has a loop of its own, in which the processor can overlap more turns. */
SR_EVERY_WIDTH void soft_step(const double *restrict z, size_t n, double *restrict value, double *restrict slope)
{
    for (size_t i = 0; i < n; i++)
        value[i] = exponential(-fabs(z[i]) < LEAST_POWER ? LEAST_POWER : -fabs(z[i]));
    for (size_t i = 0; i < n; i++) {
        const double small = value[i];
        value[i] = (z[i] > 0 ? z[i] : 0) + log_of_one_plus(small);
        slope[i] = (z[i] > 0 ? 1 : small) / (1 + small);
    }
}
