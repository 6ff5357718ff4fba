/* Run the kernels on the vectors.h that `seisrig hil` writes. Exits with the number of mismatches.
 * It also shows firmware authors how to call them. */
#include "sr_delay.h"
#include "sr_measure.h"
#include "sr_trigger.h"
#include "vectors.h"

static int check_channels(sr_bank_path path)
{
    const sr_record record = {{seisrig_counts[0], seisrig_counts[1], seisrig_counts[2]},
                              SEISRIG_BITS, SEISRIG_CLIP_LOW, SEISRIG_CLIP_HIGH};
    sr_bank_coeffs coeffs = {{0}, {0}, {0}, SEISRIG_BANDS, SEISRIG_REST};
    int wrong = 0;
    for (int b = 0; b < SEISRIG_BANDS; b++) {
        coeffs.f[b] = seisrig_coefficients[b][0];
        coeffs.k[b] = seisrig_coefficients[b][1];
        coeffs.g[b] = seisrig_coefficients[b][2];
    }
    for (const struct seisrig_case *c = seisrig_cases; c < seisrig_cases + SEISRIG_CASES; c++) {
        const sr_window window = {c->start, c->length, c->taper, c->noise_length,
                                  {c->weight[0], c->weight[1], c->weight[2]}};
        sr_measurement m;
        sr_measure(&coeffs, path, &record, &window, &m);
        wrong += m.noise_samples != c->noise_samples || m.clipped != c->clipped || m.saturations != c->saturations;
        for (int b = 0; b < SEISRIG_BANDS; b++)
            wrong += m.peak_to_peak[b] != c->peak_to_peak[b] || m.duration[b] != c->duration[b] ||
                     m.energy[b].low != c->energy[b][0] || m.energy[b].high != c->energy[b][1] ||
                     m.noise_energy[b].low != c->noise_energy[b][0] || m.noise_energy[b].high != c->noise_energy[b][1];
    }
    return wrong;
}

static int check_trigger(void)
{
    const sr_trigger_config config = {SEISRIG_TRIGGER_MEAN_RATE, SEISRIG_TRIGGER_STA_RATE, SEISRIG_TRIGGER_LTA_RATE,
                                      SEISRIG_TRIGGER_ON_RATIO,  SEISRIG_TRIGGER_OFF_RATIO, SEISRIG_TRIGGER_FLOOR,
                                      SEISRIG_TRIGGER_ARM_AFTER, SEISRIG_TRIGGER_BITS};
    sr_trigger_state state = {0};
    size_t at = 0;
    int wrong = 0;
    for (int i = 0; i < SEISRIG_ONSETS && at < SEISRIG_SAMPLES; i++, at++) {
        at += sr_trigger_run(&config, &state, seisrig_counts[0] + at, SEISRIG_SAMPLES - at);
        wrong += at != seisrig_onsets[i];
    }
    return wrong;
}

static int check_delay(void)
{
    int32_t cells[100] = {0}, out[100];
    sr_delay delay = {cells, 100, 0};
    int wrong = 0;
    sr_delay_push(&delay, seisrig_counts[0], SEISRIG_SAMPLES - 37);
    sr_delay_push(&delay, seisrig_counts[0] + SEISRIG_SAMPLES - 37, 37);
    sr_delay_read(&delay, out);
    for (int i = 0; i < 100; i++)
        wrong += out[i] != seisrig_counts[0][SEISRIG_SAMPLES - 100 + i];
    return wrong;
}

int main(void)
{
    const sr_bank_path paths[] = {sr_bank_portable, sr_bank_avx2()};
    int wrong = check_trigger() + check_delay();
    for (size_t i = 0; i < sizeof paths / sizeof *paths; i++)
        wrong += paths[i] ? check_channels(paths[i]) : 0;
    return wrong > 255 ? 255 : wrong;
}
