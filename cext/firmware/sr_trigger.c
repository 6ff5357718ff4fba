#include "sr_trigger.h"

#define ONE ((uint32_t)1 << SR_TRIGGER_BITS)

/* Move an average towards `word` and return it as a word. */
static inline int32_t follow(int64_t *average, int32_t word, int32_t rate)
{
    *average += (word - sr_round(*average, SR_TRIGGER_BITS)) * rate;
    return (int32_t)sr_round(*average, SR_TRIGGER_BITS);
}

static inline int32_t larger(int32_t a, int32_t b) { return a > b ? a : b; }

size_t sr_trigger_run(const sr_trigger_config *config, sr_trigger_state *state,
                      const int32_t *counts, size_t n)
{
    sr_trigger_state s = *state;
    /* After this many samples a plain average moves no faster than either rate, so the division can be spared. */
    const int32_t slower_rate = config->mean_rate < config->lta_rate ? config->mean_rate : config->lta_rate;
    const uint32_t warm_samples = slower_rate > 0 ? ONE / (uint32_t)slower_rate : ONE;
    size_t i;
    for (i = 0; i < n; i++) {
        const int warming = s.seen < ONE && ++s.seen <= warm_samples;
        const int32_t warm_rate = warming ? (int32_t)(ONE / s.seen) : 0;
        const int32_t word = sr_word(sr_clamp_count(counts[i], config->bits), config->bits);
        const int32_t swing = word - follow(&s.mean, word, larger(config->mean_rate, warm_rate));
        const int32_t size = swing < 0 ? -swing : swing;
        const int64_t sta = (int64_t)follow(&s.sta, size, config->sta_rate) * (1 << SR_RATIO_BITS);
        const int64_t lta = larger(follow(&s.lta, size, larger(config->lta_rate, warm_rate)), config->floor);
        if (s.active) {
            s.active = sta >= lta * config->off_ratio;
        } else if (s.seen > config->arm_after && sta > lta * config->on_ratio) {
            s.active = 1;
            break;
        }
    }
    *state = s;
    return i;
}
