#include "sr_cascade.h"

static int32_t saturate(int64_t value, int32_t low, int32_t high, size_t *saturations)
{
    *saturations += value < low || value > high;
    return value < low ? low : value > high ? high : (int32_t)value;
}

static void advance(const sr_cascade_coeffs *coeffs, sr_cascade_state *state, int32_t x, size_t *saturations)
{
    for (uint32_t s = 0; s < coeffs->sections; s++) {
        const int32_t *k = coeffs->section[s], *y = state->past[s + 1];
        int32_t *past = state->past[s];
        const int64_t sum = state->error[s] + (int64_t)k[0] * x + (int64_t)k[1] * past[0] + (int64_t)k[2] * past[1] -
                            (int64_t)k[3] * y[0] - (int64_t)k[4] * y[1];
        const int64_t rounded = sr_round(sum, SR_COEFF_BITS);
        state->error[s] = (int32_t)(sum - rounded * ((int64_t)1 << SR_COEFF_BITS));
        past[1] = past[0];
        past[0] = x;
        x = saturate(rounded, -SR_WORD_LIMIT, SR_WORD_LIMIT, saturations);
    }
    state->past[coeffs->sections][1] = state->past[coeffs->sections][0];
    state->past[coeffs->sections][0] = x;
}

size_t sr_cascade_run(const sr_cascade_coeffs *coeffs, sr_cascade_state *state, const int32_t *in, int32_t *out,
                      size_t n)
{
    const int32_t top = sr_highest_count(coeffs->bits);
    size_t saturations = 0;
    for (size_t i = 0; i < n; i++) {
        const int32_t x = sr_word(sr_clamp_count(in[i], coeffs->bits), coeffs->bits);
        if (x != state->past[0][0])
            state->quiet = 0;
        if (state->quiet < coeffs->rest) {
            state->quiet++;
            advance(coeffs, state, x, &saturations);
        }
        const int64_t scaled = (int64_t)state->past[coeffs->sections][0] * coeffs->scale;
        out[i] = saturate(sr_round(scaled, SR_SCALE_BITS + SR_WORD_BITS - coeffs->bits), -top - 1, top, &saturations);
    }
    return saturations;
}
