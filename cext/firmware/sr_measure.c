#include "sr_measure.h"

#define CHUNK SR_MEASURE_CHUNK
#define TIMED_CHUNK 16 /* samples whose outputs are held at once */
#define RING_OUT_CHUNK 256

typedef struct {
    const sr_source *source;
    const int32_t *weight;
    int64_t offset;
    uint32_t start, length, taper;
} gate;

static uint32_t next_chunk(uint32_t done, uint32_t total, uint32_t most)
{
    return total - done < most ? total - done : most;
}

static void give_way(const sr_source *source)
{
    if (source->pause)
        source->pause(source->context);
}

/* Three words within full scale, with weights up to one, fit 32 bits. */
static void combine(const sr_source *source, const int32_t *weight, uint32_t first, uint32_t n, int32_t *words)
{
    int32_t counts[3][CHUNK];
    give_way(source);
    source->read(source->context, first, n, counts);
    for (uint32_t i = 0; i < n; i++) {
        int64_t sum = 0;
        for (int c = 0; c < 3; c++)
            sum += (int64_t)weight[c] * sr_word(sr_clamp_count(counts[c][i], source->bits), source->bits);
        words[i] = (int32_t)sr_round(sum, SR_COEFF_BITS);
    }
}

/* Give n words from place `first` in the gate on, and return how many saturated. */
static uint32_t gated(const gate *g, uint32_t first, uint32_t n, int32_t *words)
{
    uint32_t saturations = 0;
    combine(g->source, g->weight, g->start + first, n, words);
    for (uint32_t i = first; i < first + n; i++) {
        int64_t word = *words - g->offset;
        if (word < -SR_WORD_LIMIT || word > SR_WORD_LIMIT) {
            word = word < 0 ? -SR_WORD_LIMIT : SR_WORD_LIMIT;
            saturations++;
        }
        const uint32_t from_edge = i < g->length - 1 - i ? i : g->length - 1 - i;
        if (from_edge < g->taper)
            word = sr_divide(word * (from_edge + 1), (int64_t)g->taper + 1);
        *words++ = (int32_t)word;
    }
    return saturations;
}

static uint32_t feed(const sr_bank_coeffs *coeffs, sr_bank_state *state, sr_bank_path path, const gate *g)
{
    int32_t words[CHUNK];
    uint32_t saturations = 0;
    for (uint32_t done = 0, take; (take = next_chunk(done, g->length, CHUNK)) > 0; done += take) {
        saturations += gated(g, done, take, words);
        sr_bank_words(coeffs, state, path, words, take, NULL);
    }
    return saturations;
}

/* As sr_bank_ring_out, with pauses. */
static void ring_out(const sr_bank_coeffs *coeffs, sr_bank_state *state, sr_bank_path path, const sr_source *source)
{
    static const int32_t zeros[RING_OUT_CHUNK];
    for (size_t fed = 0; fed < (size_t)coeffs->rest + 2; fed += RING_OUT_CHUNK) {
        give_way(source);
        sr_bank_words(coeffs, state, path, zeros, RING_OUT_CHUNK, NULL);
    }
}

/* A second pass, since the level is not known until the first has found the peak. */
static void time_peaks(const sr_bank_coeffs *coeffs, sr_bank_state *state, const gate *g, const int32_t *peak,
                       uint32_t *duration)
{
    uint32_t first[SR_MAX_BANDS] = {0};
    int32_t words[TIMED_CHUNK], outputs[TIMED_CHUNK * SR_MAX_BANDS];
    *state = (sr_bank_state){0};
    for (uint32_t done = 0, take; (take = next_chunk(done, g->length, TIMED_CHUNK)) > 0; done += take) {
        const int32_t *y = outputs;
        gated(g, done, take, words);
        sr_bank_words(coeffs, state, sr_bank_portable, words, take, outputs);
        for (uint32_t i = done; i < done + take; i++)
            for (uint32_t b = 0; b < coeffs->bands; b++, y++) {
                const int64_t size = *y < 0 ? -*y : *y;
                if (size > 0 && size * 256 >= (int64_t)peak[b] * SR_DURATION_LEVEL) {
                    if (duration[b] == 0)
                        first[b] = i;
                    duration[b] = i - first[b] + 1;
                }
            }
    }
}

static void measure_noise(const sr_bank_coeffs *coeffs, sr_bank_state *state, sr_bank_path path, gate g, uint32_t span,
                          sr_measurement *result)
{
    *state = (sr_bank_state){0};
    if (span < g.length) {
        g.taper = (uint32_t)((uint64_t)g.taper * span / g.length);
        g.length = span;
    }
    for (int gates = 0; gates < SR_NOISE_GATES && g.length > 0 && span >= g.length; gates++) {
        span -= g.length;
        g.start = span;
        feed(coeffs, state, path, &g);
        ring_out(coeffs, state, path, g.source);
        result->noise_samples += g.length;
    }
    for (uint32_t b = 0; b < coeffs->bands; b++)
        result->noise_energy[b] = state->energy[b];
}

static int64_t mean_of_noise(const sr_source *source, const sr_window *window)
{
    int32_t words[CHUNK];
    int64_t sum = 0;
    for (uint32_t done = 0, take; (take = next_chunk(done, window->noise_length, CHUNK)) > 0; done += take) {
        combine(source, window->weight, done, take, words);
        for (uint32_t i = 0; i < take; i++)
            sum += words[i];
    }
    return window->noise_length > 0 ? sr_divide(sum, window->noise_length) : 0;
}

static uint32_t count_clipped(const sr_source *source, const sr_window *window)
{
    int32_t counts[3][CHUNK];
    uint32_t clipped = 0;
    for (uint32_t done = 0, take; (take = next_chunk(done, window->length, CHUNK)) > 0; done += take) {
        give_way(source);
        source->read(source->context, window->start + done, take, counts);
        for (int c = 0; c < 3; c++)
            for (uint32_t i = 0; window->weight[c] != 0 && i < take; i++)
                clipped += counts[c][i] <= source->clip_low || counts[c][i] >= source->clip_high;
    }
    return clipped;
}

void sr_measure_source(const sr_bank_coeffs *coeffs, sr_bank_path path, const sr_source *source,
                       const sr_window *window, sr_measurement *result)
{
    const gate g = {source, window->weight, mean_of_noise(source, window), window->start, window->length, window->taper};
    sr_bank_state state = {0};
    int32_t peak[SR_MAX_BANDS];
    *result = (sr_measurement){0};

    result->saturations = feed(coeffs, &state, path, &g);
    for (uint32_t b = 0; b < coeffs->bands; b++) {
        result->peak_to_peak[b] = (uint32_t)((int64_t)state.max[b] - state.min[b]);
        peak[b] = state.max[b] > -state.min[b] ? state.max[b] : -state.min[b];
    }
    ring_out(coeffs, &state, path, source);
    for (uint32_t b = 0; b < coeffs->bands; b++)
        result->energy[b] = state.energy[b];

    time_peaks(coeffs, &state, &g, peak, result->duration);
    measure_noise(coeffs, &state, path, g, window->noise_length, result);
    result->clipped = count_clipped(source, window);
}

static void read_arrays(const void *context, uint32_t first, uint32_t n, int32_t counts[3][CHUNK])
{
    const sr_record *record = context;
    for (int c = 0; c < 3; c++)
        for (uint32_t i = 0; i < n; i++)
            counts[c][i] = record->component[c][first + i];
}

void sr_measure(const sr_bank_coeffs *coeffs, sr_bank_path path, const sr_record *record,
                const sr_window *window, sr_measurement *result)
{
    const sr_source source = {read_arrays, NULL, record, record->bits, record->clip_low, record->clip_high};
    sr_measure_source(coeffs, path, &source, window, result);
}
