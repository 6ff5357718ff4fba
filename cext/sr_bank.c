#include "sr_bank.h"

#define CHUNK 256

void sr_bank_portable(const sr_bank_coeffs *coeffs, sr_bank_state *state, const int32_t *d, size_t n)
{
    const uint32_t bands = coeffs->bands;
    for (size_t start = 0; start < n; start += SR_BANK_BURST) {
        const size_t stop = n - start < SR_BANK_BURST ? n : start + SR_BANK_BURST;
        uint64_t squares[SR_MAX_BANDS] = {0};
        for (size_t i = start; i < stop; i++) {
            for (uint32_t b = 0; b < bands; b++) {
                int32_t y = (int32_t)sr_round(state->band[b], SR_COEFF_BITS);
                state->low[b] += (int64_t)coeffs->f[b] * y - (int64_t)coeffs->g[b] * d[i];
                const int32_t low = (int32_t)sr_round(state->low[b], SR_COEFF_BITS);
                state->band[b] -= (int64_t)coeffs->f[b] * low + (int64_t)coeffs->k[b] * y;
                y = (int32_t)sr_round(state->band[b], SR_COEFF_BITS);
                state->min[b] = y < state->min[b] ? y : state->min[b];
                state->max[b] = y > state->max[b] ? y : state->max[b];
                squares[b] += (uint64_t)((int64_t)y * y);
            }
        }
        for (uint32_t b = 0; b < bands; b++)
            sr_add_u128(&state->energy[b], squares[b]);
    }
}

static void differences(sr_bank_state *state, const int32_t *words, size_t n, int32_t *d)
{
    d[0] = words[0] - state->x2;
    if (n > 1)
        d[1] = words[1] - state->x1;
    for (size_t i = 2; i < n; i++)
        d[i] = words[i] - words[i - 2];
    state->x2 = n > 1 ? words[n - 2] : state->x1;
    state->x1 = words[n - 1];
}

static void rest_if_quiet(const sr_bank_coeffs *coeffs, sr_bank_state *state, const int32_t *d, size_t n)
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

void sr_bank_words(const sr_bank_coeffs *coeffs, sr_bank_state *state, sr_bank_path path,
                   const int32_t *words, size_t n, int32_t *out)
{
    int32_t d[CHUNK];
    while (n > 0) {
        /* Cut the chunk so that a quiet spell can only be completed by its last sample. */
        size_t take = out ? 1 : n < CHUNK ? n : CHUNK;
        if (take > coeffs->rest - state->quiet)
            take = coeffs->rest - state->quiet;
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
        uint32_t outside = 0;
        for (size_t i = 0; i < take; i++) {
            const int32_t count = sr_clamp_count(counts[start + i], bits);
            outside += count != counts[start + i];
            words[i] = sr_word(count, bits);
        }
        saturated += outside;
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
