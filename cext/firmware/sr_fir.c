#include "sr_fir.h"

static inline int32_t output(const int32_t *taps, const int32_t *words, uint32_t length)
{
    int64_t sum = 0;
    for (uint32_t i = 0; i < length; i++)
        sum += (int64_t)taps[i] * words[i];
    sum = sr_round(sum, SR_COEFF_BITS);
    return sum < -SR_WORD_LIMIT ? -SR_WORD_LIMIT : sum > SR_WORD_LIMIT ? SR_WORD_LIMIT : (int32_t)sum;
}

SR_EVERY_WIDTH size_t sr_fir_run(sr_fir *fir, const int32_t *in, int32_t *out, size_t n)
{
    sr_fir f = *fir;
    size_t made = 0;
    for (size_t i = 0; i < n; i++) {
        f.newest = (f.newest ? f.newest : f.length) - 1;
        f.past[f.newest] = f.past[f.newest + f.length] = sr_clamp(in[i], -SR_WORD_LIMIT, SR_WORD_LIMIT);
        if (f.skip == 0) {
            out[made++] = output(f.taps, f.past + f.newest, f.length);
            f.skip = f.factor;
        }
        f.skip--;
    }
    *fir = f;
    return made;
}
