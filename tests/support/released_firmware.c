/* A firmware author's program, written against the kernels and the vectors.h of release 6fde485.
 * It stands for code that we cannot edit: add to it, but do not adapt it. Exits with 0 if all is well. */
#include <stdio.h>

#include "sr_bank.h"
#include "sr_cascade.h"
#include "sr_delay.h"
#include "sr_measure.h"
#include "sr_trigger.h"
#include "vectors.h"

static int failures;
#define EXPECT(claim) ((claim) ? (void)0 : (void)(failures++, printf("line %d: %s\n", __LINE__, #claim)))

/* Every function is called through a pointer of its released type. */
static void (*const bank_portable)(const sr_bank_coeffs *, sr_bank_state *, const int32_t *, size_t) = sr_bank_portable;
static sr_bank_path (*const bank_avx2)(void) = sr_bank_avx2;
static sr_bank_triple (*const bank_avx512)(void) = sr_bank_avx512;
static void (*const bank_words)(const sr_bank_coeffs *, sr_bank_state *, sr_bank_path, const int32_t *, size_t,
                                int32_t *) = sr_bank_words;
static size_t (*const bank_counts)(const sr_bank_coeffs *, sr_bank_state *, sr_bank_path, const int32_t *, size_t, int,
                                   int32_t *) = sr_bank_counts;
static void (*const bank_ring_out)(const sr_bank_coeffs *, sr_bank_state *, sr_bank_path) = sr_bank_ring_out;
static size_t (*const cascade_run)(const sr_cascade_coeffs *, sr_cascade_state *, const int32_t *, int32_t *,
                                   size_t) = sr_cascade_run;
static void (*const delay_push)(sr_delay *, const int32_t *, size_t) = sr_delay_push;
static void (*const delay_read)(const sr_delay *, int32_t *) = sr_delay_read;
static void (*const measure)(const sr_bank_coeffs *, sr_bank_path, const sr_record *, const sr_window *,
                             sr_measurement *) = sr_measure;
static size_t (*const trigger_run)(const sr_trigger_config *, sr_trigger_state *, const int32_t *,
                                   size_t) = sr_trigger_run;

static int same(sr_u128 sum, const uint64_t halves[2])
{
    return sum.low == halves[0] && sum.high == halves[1];
}

static void use_arithmetic(void)
{
    sr_u128 sum = {UINT64_MAX, 0};
    sr_add_u128(&sum, 2);
    EXPECT(sum.low == 1 && sum.high == 1);
    EXPECT(sr_round(-3, 1) == -1);
    EXPECT(sr_divide(7, 2) == 4);
    EXPECT(sr_clamp(9, -2, 5) == 5);
    EXPECT(sr_clamp_count(-200, 8) == -128);
    EXPECT(sr_word(1, 24) == 32);
    EXPECT(SR_WORD_BITS == 29 && SR_WORD_LIMIT == 1 << 29 && SR_COEFF_BITS == 30);
    EXPECT(SR_TRIGGER_BITS == 24 && SR_RATIO_BITS == 8 && SR_SCALE_BITS == 16);
    EXPECT(SR_NOISE_GATES == 8 && SR_DURATION_LEVEL == 181);
    EXPECT(SR_MAX_BANDS >= 24 && SR_MAX_SECTIONS >= 4 && SR_BANK_BURST > 0 && SR_BANK_CHUNK > 0);
}

static void use_measurement(const sr_bank_coeffs *coeffs, sr_bank_path path)
{
    const sr_record record = {{seisrig_counts[0], seisrig_counts[1], seisrig_counts[2]},
                              SEISRIG_BITS, SEISRIG_CLIP_LOW, SEISRIG_CLIP_HIGH};
    EXPECT(SEISRIG_CASES > 0);
    for (int i = 0; i < SEISRIG_CASES; i++) {
        const struct seisrig_case *c = &seisrig_cases[i];
        const sr_window window = {c->start, c->length, c->taper, c->noise_length,
                                  {c->weight[0], c->weight[1], c->weight[2]}};
        sr_measurement found;
        measure(coeffs, path, &record, &window, &found);
        EXPECT(found.noise_samples == c->noise_samples);
        EXPECT(found.clipped == c->clipped && found.saturations == c->saturations);
        for (int b = 0; b < SEISRIG_BANDS; b++) {
            EXPECT(found.peak_to_peak[b] == c->peak_to_peak[b] && found.duration[b] == c->duration[b]);
            EXPECT(same(found.energy[b], c->energy[b]) && same(found.noise_energy[b], c->noise_energy[b]));
        }
    }
}

/* Counts, words and three components at once must all give the same bank. */
static void use_bank(const sr_bank_coeffs *coeffs)
{
    static int32_t words[SEISRIG_SAMPLES];
    static sr_bank_state of_counts, of_words, of_three[3];
    for (int i = 0; i < SEISRIG_SAMPLES; i++)
        words[i] = sr_word(seisrig_counts[0][i], SEISRIG_BITS);
    EXPECT(bank_counts(coeffs, &of_counts, bank_portable, seisrig_counts[0], SEISRIG_SAMPLES, SEISRIG_BITS, NULL) == 0);
    bank_words(coeffs, &of_words, bank_portable, words, SEISRIG_SAMPLES, NULL);
    EXPECT(of_counts.min[0] < 0 && of_counts.min[0] == of_words.min[0] && of_counts.max[0] == of_words.max[0]);

    if (bank_avx512()) {
        sr_bank_state *const states[3] = {&of_three[0], &of_three[1], &of_three[2]};
        const int32_t *const counts[3] = {seisrig_counts[0], seisrig_counts[1], seisrig_counts[2]};
        bank_avx512()(coeffs, states, counts, SEISRIG_SAMPLES, SEISRIG_BITS);
        EXPECT(of_three[0].energy[0].low == of_counts.energy[0].low);
    }
    bank_ring_out(coeffs, &of_counts, bank_portable);
    EXPECT(of_counts.low[0] == 0 && of_counts.band[0] == 0);
}

static void use_trigger(void)
{
    const sr_trigger_config config = {SEISRIG_TRIGGER_MEAN_RATE, SEISRIG_TRIGGER_STA_RATE, SEISRIG_TRIGGER_LTA_RATE,
                                      SEISRIG_TRIGGER_ON_RATIO,  SEISRIG_TRIGGER_OFF_RATIO, SEISRIG_TRIGGER_FLOOR,
                                      SEISRIG_TRIGGER_ARM_AFTER, SEISRIG_TRIGGER_BITS};
    sr_trigger_state state = {0};
    EXPECT(SEISRIG_ONSETS > 0);
    EXPECT(trigger_run(&config, &state, seisrig_counts[0], SEISRIG_SAMPLES) == seisrig_onsets[0]);
    EXPECT(state.active);
}

static void use_delay(void)
{
    const int32_t counts[3] = {1, 2, 3};
    int32_t cells[2] = {0}, out[2];
    sr_delay delay = {cells, 2, 0};
    delay_push(&delay, counts, 3);
    delay_read(&delay, out);
    EXPECT(out[0] == 2 && out[1] == 3);
}

static void use_cascade(void)
{
    const int32_t half = 1 << (SR_COEFF_BITS - 1);
    const sr_cascade_coeffs mean_of_two = {{{half, half, 0, 0, 0}}, 1, 100, 1 << SR_SCALE_BITS, 16};
    const int32_t counts[3] = {10, 30, -50};
    sr_cascade_state state = {0};
    int32_t out[3];
    EXPECT(cascade_run(&mean_of_two, &state, counts, out, 3) == 0);
    EXPECT(out[0] == 5 && out[1] == 20 && out[2] == -10);
}

int main(void)
{
    sr_bank_coeffs coeffs = {{0}, {0}, {0}, SEISRIG_BANDS, SEISRIG_REST};
    for (int b = 0; b < SEISRIG_BANDS; b++) {
        coeffs.f[b] = seisrig_coefficients[b][0];
        coeffs.k[b] = seisrig_coefficients[b][1];
        coeffs.g[b] = seisrig_coefficients[b][2];
    }
    use_arithmetic();
    use_measurement(&coeffs, bank_portable);
    if (bank_avx2())
        use_measurement(&coeffs, bank_avx2());
    use_bank(&coeffs);
    use_trigger();
    use_delay();
    use_cascade();
    return failures > 0;
}
