#include "sr_bank_steps.h"

#define CHUNK 256

/* Where there are signed vector multiplies, idle bands fill the last vector. */
#if defined(__SSE4_1__) || defined(__ARM_NEON)
#define SR_BANK_LANES 4
#else
#define SR_BANK_LANES 1
#endif

/* Only the low 32 bits are kept, so a logical shift serves, which more vector units have. */
static inline int32_t to_word(int64_t integrator)
{
    return (int32_t)(((uint64_t)integrator + ((uint64_t)1 << (SR_COEFF_BITS - 1))) >> SR_COEFF_BITS);
}

/* The loop over bands has no branch and no dependence between its turns, so compilers vectorise it. */
void sr_bank_portable(const sr_bank_coeffs *restrict coeffs, sr_bank_state *restrict state, const int32_t *restrict d,
                      size_t n)
{
    const uint32_t bands = (coeffs->bands + SR_BANK_LANES - 1) / SR_BANK_LANES * SR_BANK_LANES;
    int32_t y[SR_MAX_BANDS];
    for (uint32_t b = 0; b < bands; b++)
        y[b] = to_word(state->band[b]);
    for (size_t start = 0; start < n; start += SR_BANK_BURST) {
        const size_t stop = n - start < SR_BANK_BURST ? n : start + SR_BANK_BURST;
        uint64_t squares[SR_MAX_BANDS] = {0};
        for (size_t i = start; i < stop; i++) {
            for (uint32_t b = 0; b < bands; b++) { /* vectorised */
                const int64_t low = state->low[b] + (int64_t)coeffs->f[b] * y[b] - (int64_t)coeffs->g[b] * d[i];
                const int64_t band =
                    state->band[b] - (int64_t)coeffs->k[b] * y[b] - (int64_t)coeffs->f[b] * to_word(low);
                const int32_t out = y[b] = to_word(band);
                state->low[b] = low;
                state->band[b] = band;
                state->min[b] = out < state->min[b] ? out : state->min[b];
                state->max[b] = out > state->max[b] ? out : state->max[b];
                squares[b] += (uint64_t)((int64_t)out * out);
            }
        }
        for (uint32_t b = 0; b < bands; b++)
            sr_add_u128(&state->energy[b], squares[b]);
    }
}

void sr_bank_words(const sr_bank_coeffs *coeffs, sr_bank_state *state, sr_bank_path path,
                   const int32_t *words, size_t n, int32_t *out)
{
    int32_t d[CHUNK];
    while (n > 0) {
        const size_t take = until_rest(coeffs, state, out ? 1 : n < CHUNK ? n : CHUNK);
        differences(state, words, take, d);
        (out ? sr_bank_portable : path)(coeffs, state, d, take);
        for (uint32_t b = 0; out && b < coeffs->bands; b++)
            *out++ = (int32_t)sr_round(state->band[b], SR_COEFF_BITS);
        rest_if_quiet(coeffs, state, d, take);
        words += take;
        n -= take;
    }
}

size_t sr_bank_counts(const sr_bank_coeffs *coeffs, sr_bank_state *state, sr_bank_path path,
                      const int32_t *counts, size_t n, int bits, int32_t *out)
{
    int32_t words[CHUNK];
    size_t saturated = 0;
    for (size_t start = 0; start < n; start += CHUNK) {
        const size_t take = n - start < CHUNK ? n - start : CHUNK;
        saturated += to_words(counts + start, take, bits, words);
        sr_bank_words(coeffs, state, path, words, take, out ? out + start * coeffs->bands : NULL);
    }
    return saturated;
}

void sr_bank_ring_out(const sr_bank_coeffs *coeffs, sr_bank_state *state, sr_bank_path path)
{
    static const int32_t zeros[CHUNK];
    /* Two more than `rest`, since the last two inputs are still in the difference. */
    for (size_t fed = 0; fed < (size_t)coeffs->rest + 2; fed += CHUNK)
        sr_bank_words(coeffs, state, path, zeros, CHUNK, NULL);
}
