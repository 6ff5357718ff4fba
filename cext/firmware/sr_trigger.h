/* An STA/LTA trigger on the rectified signal, less its running mean.
 *
 * The three averages are first-order, held as words with SR_TRIGGER_BITS more
 * fraction bits (Q.52). Each stays between the least and greatest of its inputs, so
 * none can overflow. While warming up, the mean and the LTA are plain averages of
 * all samples so far, so that they are sound as soon as the trigger is armed.
 * Results do not depend on block boundaries. */
#ifndef SR_TRIGGER_H
#define SR_TRIGGER_H

#include "sr_fixed.h"

#define SR_TRIGGER_BITS 24
#define SR_RATIO_BITS 8

typedef struct {
    int32_t mean_rate, sta_rate, lta_rate; /* Q.24: one over the time constant in samples */
    int32_t on_ratio, off_ratio;           /* Q.8 */
    int32_t floor;                         /* word: the least LTA that is believed */
    uint32_t arm_after;                    /* samples */
    int32_t bits;
} sr_trigger_config;

/* Caller-owned. Zero it to reset. */
typedef struct {
    int64_t mean, sta, lta;
    uint32_t seen; /* stops at 2^24 */
    uint32_t active;
} sr_trigger_state;

/* Consume counts up to and including the first at which the trigger turns on.
 * Returns that sample's index, or n if there is none. */
size_t sr_trigger_run(const sr_trigger_config *config, sr_trigger_state *state,
                      const int32_t *counts, size_t n);

#endif
