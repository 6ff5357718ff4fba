#include "sr_measure.h"

#define CHUNK 64

typedef struct {
    const sr_record *record;
    const int32_t *weight;
    int64_t offset;
    uint32_t start, length, taper;
} gate;

static int64_t combine(const sr_record *record, const int32_t *weight, uint32_t at)
{
    int64_t sum = 0;
    for (int c = 0; c < 3; c++)
        sum += (int64_t)weight[c] * sr_word(sr_clamp_count(record->component[c][at], record->bits), record->bits);
    return sr_round(sum, SR_COEFF_BITS);
}

static int32_t gated(const gate *g, uint32_t i, uint32_t *saturations)
{
    int64_t word = combine(g->record, g->weight, g->start + i) - g->offset;
    if (word < -SR_WORD_LIMIT || word > SR_WORD_LIMIT) {
        word = word < 0 ? -SR_WORD_LIMIT : SR_WORD_LIMIT;
        ++*saturations;
    }
    const uint32_t from_edge = i < g->length - 1 - i ? i : g->length - 1 - i;
    if (from_edge < g->taper)
        word = sr_divide(word * (from_edge + 1), (int64_t)g->taper + 1);
    return (int32_t)word;
}

static uint32_t feed(const sr_bank_coeffs *coeffs, sr_bank_state *state, sr_bank_path path, const gate *g)
{
    int32_t words[CHUNK];
    uint32_t saturations = 0;
    for (uint32_t done = 0; done < g->length; done += CHUNK) {
        const uint32_t take = g->length - done < CHUNK ? g->length - done : CHUNK;
        for (uint32_t i = 0; i < take; i++)
            words[i] = gated(g, done + i, &saturations);
        sr_bank_words(coeffs, state, path, words, take, NULL);
    }
    return saturations;
}

/* A second pass, since the level is not known until the first has found the peak. */
static void time_peaks(const sr_bank_coeffs *coeffs, const gate *g, const int32_t *peak, uint32_t *duration)
{
    sr_bank_state state = {0};
    uint32_t first[SR_MAX_BANDS] = {0}, ignored = 0;
    int32_t y[SR_MAX_BANDS];
    for (uint32_t i = 0; i < g->length; i++) {
        const int32_t word = gated(g, i, &ignored);
        sr_bank_words(coeffs, &state, sr_bank_portable, &word, 1, y);
        for (uint32_t b = 0; b < coeffs->bands; b++) {
            const int64_t size = y[b] < 0 ? -y[b] : y[b];
            if (size > 0 && size * 256 >= (int64_t)peak[b] * SR_DURATION_LEVEL) {
                if (duration[b] == 0)
                    first[b] = i;
                duration[b] = i - first[b] + 1;
            }
        }
    }
}

static void measure_noise(const sr_bank_coeffs *coeffs, sr_bank_path path, gate g, uint32_t span,
                          sr_measurement *result)
{
    sr_bank_state state = {0};
    if (span < g.length) {
        g.taper = (uint32_t)((uint64_t)g.taper * span / g.length);
        g.length = span;
    }
    for (int gates = 0; gates < SR_NOISE_GATES && g.length > 0 && span >= g.length; gates++) {
        span -= g.length;
        g.start = span;
        feed(coeffs, &state, path, &g);
        sr_bank_ring_out(coeffs, &state, path);
        result->noise_samples += g.length;
    }
    for (uint32_t b = 0; b < coeffs->bands; b++)
        result->noise_energy[b] = state.energy[b];
}

static uint32_t count_clipped(const sr_record *record, const sr_window *window)
{
    uint32_t clipped = 0;
    for (int c = 0; c < 3; c++) {
        const int32_t *counts = record->component[c] + window->start;
        for (uint32_t i = 0; window->weight[c] != 0 && i < window->length; i++)
            clipped += counts[i] <= record->clip_low || counts[i] >= record->clip_high;
    }
    return clipped;
}

void sr_measure(const sr_bank_coeffs *coeffs, sr_bank_path path, const sr_record *record,
                const sr_window *window, sr_measurement *result)
{
    gate g = {record, window->weight, 0, window->start, window->length, window->taper};
    sr_bank_state state = {0};
    int32_t peak[SR_MAX_BANDS];
    *result = (sr_measurement){0};

    for (uint32_t i = 0; i < window->noise_length; i++)
        g.offset += combine(record, window->weight, i);
    if (window->noise_length > 0)
        g.offset = sr_divide(g.offset, window->noise_length);

    result->saturations = feed(coeffs, &state, path, &g);
    for (uint32_t b = 0; b < coeffs->bands; b++) {
        result->peak_to_peak[b] = (uint32_t)((int64_t)state.max[b] - state.min[b]);
        peak[b] = state.max[b] > -state.min[b] ? state.max[b] : -state.min[b];
    }
    sr_bank_ring_out(coeffs, &state, path);
    for (uint32_t b = 0; b < coeffs->bands; b++)
        result->energy[b] = state.energy[b];

    time_peaks(coeffs, &g, peak, result->duration);
    measure_noise(coeffs, path, g, window->noise_length, result);
    result->clipped = count_clipped(record, window);
}
