#include "sr_bank_steps.h"

#define CHUNK 256

#define BAND_RUN 256 /* samples that one band takes before the next has its turn; a multiple of SR_BANK_BURST */
#define HALF_UNIT ((int64_t)1 << (SR_COEFF_BITS - 1))

/* Only the low 32 bits are kept, so a logical shift serves, which more vector units have. */
static inline int32_t floor_word(int64_t integrator)
{
    return (int32_t)((uint64_t)integrator >> SR_COEFF_BITS);
}

/* One band over n <= BAND_RUN samples. Filtering and tallying are apart so that each fits a Cortex-M's registers. */
static SR_OWN_REGISTERS void filter_band(const sr_bank_coeffs *coeffs, sr_bank_state *state, uint32_t b,
                                         const int32_t *d, size_t n, int32_t *out)
{
    /* With the signs in the coefficients, each term is one multiply-accumulate. */
    const int32_t f = coeffs->f[b], minus_f = -f, minus_g = -coeffs->g[b], minus_k = -coeffs->k[b];
    /* The integrators carry half a unit more, which makes a shift round them. */
    int64_t low = state->low[b] + HALF_UNIT, band = state->band[b] + HALF_UNIT;
    int32_t y = floor_word(band);
    SR_UNROLLED for (size_t i = 0; i < n; i++) {
        low = sr_add_product(low, f, y);
        low = sr_add_product(low, minus_g, d[i]);
        band = sr_add_product(band, minus_k, y);
        band = sr_add_product(band, minus_f, floor_word(low));
        out[i] = y = floor_word(band);
    }
    state->low[b] = low - HALF_UNIT;
    state->band[b] = band - HALF_UNIT;
}

typedef struct {
    int32_t least;
    uint32_t range;
} extremes;

/* New extremes are rare, and one comparison finds either kind. Squares are taken as unsigned in the end. */
static inline int64_t tally(extremes *seen, int64_t squares, int32_t y)
{
    if (SR_RARELY((uint32_t)y - (uint32_t)seen->least > seen->range)) {
        const uint32_t most = y < seen->least ? (uint32_t)seen->least + seen->range : (uint32_t)y;
        seen->least = y < seen->least ? y : seen->least;
        seen->range = most - (uint32_t)seen->least;
    }
    return sr_add_product(squares, y, y);
}

static SR_OWN_REGISTERS void tally_band(sr_bank_state *state, uint32_t b, const int32_t *y, size_t n)
{
    extremes seen = {state->min[b], (uint32_t)state->max[b] - (uint32_t)state->min[b]};
    uint64_t low = state->energy[b].low;
    uint32_t carries = 0;
    for (const int32_t *end = y + n; y < end;) {
        int64_t squares = 0;
        if (end - y >= SR_BANK_BURST) {
            SR_UNROLLED for (int i = 0; i < SR_BANK_BURST; i++)
                squares = tally(&seen, squares, *y++);
        } else {
            while (y < end)
                squares = tally(&seen, squares, *y++);
        }
        low += (uint64_t)squares;
        carries += low < (uint64_t)squares;
    }
    state->min[b] = seen.least;
    state->max[b] = (int32_t)((uint32_t)seen.least + seen.range);
    state->energy[b].low = low;
    state->energy[b].high += carries;
}

/* For a processor without vectors. Unless `out` is NULL it receives the outputs, `bands` for each sample. */
static void band_by_band(const sr_bank_coeffs *coeffs, sr_bank_state *state, const int32_t *d, size_t n, int32_t *out)
{
    int32_t y[BAND_RUN];
    for (size_t start = 0; start < n; start += BAND_RUN) {
        const size_t take = n - start < BAND_RUN ? n - start : BAND_RUN;
        for (uint32_t b = 0; b < coeffs->bands; b++) {
            filter_band(coeffs, state, b, d + start, take, y);
            tally_band(state, b, y, take);
            for (size_t i = 0; out && i < take; i++)
                out[(start + i) * coeffs->bands + b] = y[i];
        }
    }
}

#if defined(__SSE4_1__) || defined(__ARM_NEON)
#define SR_BANK_LANES 4 /* idle bands fill the last vector */

static inline int32_t to_word(int64_t integrator)
{
    return floor_word(integrator + HALF_UNIT);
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
#else
void sr_bank_portable(const sr_bank_coeffs *coeffs, sr_bank_state *state, const int32_t *d, size_t n)
{
    band_by_band(coeffs, state, d, n, NULL);
}
#endif

void sr_bank_words(const sr_bank_coeffs *coeffs, sr_bank_state *state, sr_bank_path path,
                   const int32_t *words, size_t n, int32_t *out)
{
    int32_t d[CHUNK];
    while (n > 0) {
        const size_t take = until_rest(coeffs, state, n < CHUNK ? n : CHUNK);
        differences(state, words, take, d);
        if (out) {
            band_by_band(coeffs, state, d, take, out);
            out += take * coeffs->bands;
        } else {
            path(coeffs, state, d, take);
        }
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
