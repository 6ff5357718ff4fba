#include "sr_output.h"

size_t sr_output_run(sr_output *output, const int32_t *words, int32_t *counts, size_t n)
{
    const int shift = SR_WORD_BITS - output->bits;
    const int32_t lowest = -output->limit, highest = output->limit - 1;
    const int32_t lowest_word = lowest * (1 << shift), highest_word = highest * (1 << shift);
    size_t saturations = 0;
    for (size_t i = 0; i < n; i++) {
        const int32_t x = sr_clamp(words[i], lowest_word, highest_word);
        const int32_t d = x - (int32_t)sr_round(output->mean, SR_COEFF_BITS);
        const int64_t step = (int64_t)output->rate * d;
        const int32_t count = (int32_t)sr_round(d - sr_round(step, SR_COEFF_BITS + 1), shift);
        output->mean += step;
        saturations += x != words[i] || count < lowest || count > highest;
        counts[i] = sr_clamp(count, lowest, highest);
    }
    return saturations;
}
