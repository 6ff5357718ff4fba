/* A bank of two-pole band-pass filters on one component.
 *
 * Each band is a pair of integrators, driven by d[n] = x[n] - x[n-2]:
 *
 *     low  += f * y - g * d
 *     band -= f * round(low) + k * y
 *     y     = round(band)
 *
 * which is  f g (1 - z^-2) / (1 - (2 - k - f^2) z^-1 + (1 - k) z^-2).
 * The integrators keep every product whole (Q5.58), so rounding errors are
 * scaled by the small coefficients and do not build up in the narrow bands.
 *
 * Headroom: inputs lie within SR_WORD_LIMIT, and the coefficients must give both
 * integrators an impulse response whose absolute sum is below 2. Then |y| < 2^30
 * and nothing inside the filter can overflow.
 *
 * Limit cycles: once d has been zero for `rest` samples, by when the true response
 * is below half a unit, the integrators are cleared.
 *
 * Results depend neither on block boundaries nor on the code path. */
#ifndef SR_BANK_H
#define SR_BANK_H

#include "sr_fixed.h"

#define SR_MAX_BANDS 24
#define SR_BANK_BURST 16 /* squares of this many outputs fit a uint64_t */
#define SR_BANK_CHUNK 1024 /* samples that the AVX-512 path takes at a time */

/* Entries beyond `bands` must be zero. */
typedef struct {
    int32_t f[SR_MAX_BANDS], k[SR_MAX_BANDS], g[SR_MAX_BANDS];
    uint32_t bands, rest;
} sr_bank_coeffs;

/* Caller-owned. Zero it to reset. */
typedef struct {
    int64_t low[SR_MAX_BANDS], band[SR_MAX_BANDS];
    int32_t min[SR_MAX_BANDS], max[SR_MAX_BANDS]; /* words */
    sr_u128 energy[SR_MAX_BANDS];                 /* sum of squared words */
    int32_t x1, x2;
    uint32_t quiet;
} sr_bank_state;

/* A code path: advances the integrators, extremes and energy over n differences. */
typedef void (*sr_bank_path)(const sr_bank_coeffs *, sr_bank_state *, const int32_t *d, size_t n);

void sr_bank_portable(const sr_bank_coeffs *coeffs, sr_bank_state *state, const int32_t *d, size_t n);

/* The AVX2 path, or NULL where the processor lacks it. */
sr_bank_path sr_bank_avx2(void);

/* sr_bank_counts without outputs, on three components at once. NULL where the processor lacks AVX-512. */
typedef size_t (*sr_bank_triple)(const sr_bank_coeffs *, sr_bank_state *const states[3], const int32_t *const counts[3],
                                 size_t n, int bits);
sr_bank_triple sr_bank_avx512(void);

/* Filter n words. Unless `out` is NULL it receives the outputs, `bands` for each sample. */
void sr_bank_words(const sr_bank_coeffs *coeffs, sr_bank_state *state, sr_bank_path path,
                   const int32_t *words, size_t n, int32_t *out);

/* The same for counts. Returns how many were saturated to the converter's range. */
size_t sr_bank_counts(const sr_bank_coeffs *coeffs, sr_bank_state *state, sr_bank_path path,
                      const int32_t *counts, size_t n, int bits, int32_t *out);

/* Feed zeros until every band is at rest. */
void sr_bank_ring_out(const sr_bank_coeffs *coeffs, sr_bank_state *state, sr_bank_path path);

#endif
