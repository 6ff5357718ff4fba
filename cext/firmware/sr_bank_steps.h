/* What every code path does around its inner loop. Internal. */
#ifndef SR_BANK_STEPS_H
#define SR_BANK_STEPS_H

#include "sr_bank.h"

/* Returns how many counts were saturated. */
static inline uint32_t to_words(const int32_t *counts, size_t n, int bits, int32_t *words)
{
    uint32_t outside = 0;
    for (size_t i = 0; i < n; i++) {
        const int32_t count = sr_clamp_count(counts[i], bits);
        outside += count != counts[i];
        words[i] = sr_word(count, bits);
    }
    return outside;
}

/* Cut a chunk so that a quiet spell can only be completed by its last sample. */
static inline size_t until_rest(const sr_bank_coeffs *coeffs, const sr_bank_state *state, size_t n)
{
    return n < coeffs->rest - state->quiet ? n : coeffs->rest - state->quiet;
}

static inline void differences(sr_bank_state *state, const int32_t *words, size_t n, int32_t *d)
{
    d[0] = words[0] - state->x2;
    if (n > 1)
        d[1] = words[1] - state->x1;
    for (size_t i = 2; i < n; i++)
        d[i] = words[i] - words[i - 2];
    state->x2 = n > 1 ? words[n - 2] : state->x1;
    state->x1 = words[n - 1];
}

static inline void rest_if_quiet(const sr_bank_coeffs *coeffs, sr_bank_state *state, const int32_t *d, size_t n)
{
    size_t zeros = 0;
    while (zeros < n && d[n - 1 - zeros] == 0)
        zeros++;
    state->quiet = (uint32_t)zeros + (zeros == n ? state->quiet : 0);
    if (state->quiet == coeffs->rest) {
        for (uint32_t b = 0; b < coeffs->bands; b++)
            state->low[b] = state->band[b] = 0;
        state->quiet = 0;
    }
}

#endif
