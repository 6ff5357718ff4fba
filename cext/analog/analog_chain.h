/* The inner loops of the analogue stages. They serve the emulator and are no part of the firmware.
 *
 * Each is compiled for every vector width, and the processor's own is chosen as the program loads.
 * All widths do the same IEEE operations in the same order, so they give the same bits. */
#ifndef ANALOG_CHAIN_H
#define ANALOG_CHAIN_H

#include <stddef.h>
#include <stdint.h>

#include "sr_widths.h"

#define ANALOG_MAX_SECTIONS 8
#define ANALOG_NOISE_LANES 16
#define ANALOG_NOISE_BLOCK 1024

/* Second-order sections in SciPy's layout. The state has a lane for each component, and one spare. */
typedef struct {
    int count;
    double coeff[ANALOG_MAX_SECTIONS][6], state[ANALOG_MAX_SECTIONS][2][4];
} analog_filter;

typedef struct {
    analog_filter anti_alias;
    size_t oversample;
    double limit_v;
    double retained; /* the share of an overload's offset that lasts from one step to the next */
    double before[4], stored[3];
    uint64_t saturations[3];
} analog_amplifier;

/* Seed `state` with random bits, and zero the rest. */
typedef struct {
    uint32_t state[4][ANALOG_NOISE_LANES];
    float block[ANALOG_NOISE_BLOCK];
    size_t left;
} analog_noise;

/* The next n Gaussian values, whatever sizes they are drawn in. The tails end at 6.5 sigma. */
void analog_normal(analog_noise *noise, double sigma, double *out, size_t n);

/* Signals are shaped (3, n). */
void analog_filter_run(analog_filter *filter, const double *in, double *out, size_t n);

/* Take n * oversample steps through the sensor (unless it is NULL), the amplifier and the anti-alias filter.
 * `levels` gets the voltage at each sample, and `changes` (unless NULL) its change over the step before. */
void analog_amplify(analog_amplifier *amplifier, analog_filter *sensor, analog_noise *noise, double noise_v,
                    const double *gains, const double *in, double *levels, double *changes, size_t n);

/* `noise` is shaped (n, 3). Returns how many counts were saturated. */
size_t analog_quantise(const double *volts, double counts_per_v, double offset, const double *noise, int bits,
                       int32_t *counts, size_t n);

#endif
