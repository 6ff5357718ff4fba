/* One channel of the C-R analyser: second-order sections in series.
 *
 * Each section is in direct form I with SciPy's signs, and carries its rounding error into
 * the next sample, which keeps corners far below the sample rate accurate. Five products
 * of a coeff and a word total under 2^63. A section's output saturates at SR_WORD_LIMIT.
 *
 * Limit cycles: once the input has been constant for `rest` samples, the channel stands still.
 * Results do not depend on block boundaries. */
#ifndef SR_CASCADE_H
#define SR_CASCADE_H

#include "sr_fixed.h"

#define SR_MAX_SECTIONS 4
#define SR_SCALE_BITS 16

typedef struct {
    int32_t section[SR_MAX_SECTIONS][5]; /* b0, b1, b2, a1, a2 */
    uint32_t sections, rest;
    int32_t scale; /* Q.16: applied to the last section's output */
    int32_t bits;
} sr_cascade_coeffs;

/* Caller-owned. Zero it to reset. */
typedef struct {
    int32_t past[SR_MAX_SECTIONS + 1][2]; /* the input, then each section's output */
    int32_t error[SR_MAX_SECTIONS];
    uint32_t quiet;
} sr_cascade_state;

/* Filter n counts to counts of the same width. Returns how many values saturated. */
size_t sr_cascade_run(const sr_cascade_coeffs *coeffs, sr_cascade_state *state, const int32_t *in, int32_t *out,
                      size_t n);

#endif
