/* An instrument's profile, as the constant table that firmware_sim/tables.py makes of it. */
#ifndef SR_PROFILE_H
#define SR_PROFILE_H

#include "sr_cascade.h"
#include "sr_measure.h"

#define SR_COMPONENTS 3
#define SR_MAX_CHANNELS 8 /* of the C-R analyser */
#define SR_MAX_TRACES (SR_COMPONENTS + SR_MAX_CHANNELS)

/* What a host can change. On the wire, each has the number after its own. */
enum { SR_GAIN, SR_ENABLED, SR_ON_RATIO, SR_OFF_RATIO, SR_STA_S, SR_LTA_S, SR_SETTINGS };

typedef struct {
    const char *description; /* JSON, in which a setting's number on the wire stands for its value */
    double settings[SR_SETTINGS];
    double rate_hz;
    uint64_t period_ns, period_remainder, period_divisor; /* from one sample to the next: a whole and a fraction */
    int32_t bits, clip_low, clip_high;
    int32_t trigger_floor; /* word */
    uint32_t pre_samples, record_samples;
    uint32_t records;      /* that the store holds */
    uint32_t stream_batch; /* samples that are worth a frame */
    sr_window p_window;
    sr_bank_coeffs bank;
    uint32_t channels;
    sr_cascade_coeffs analyser[SR_MAX_CHANNELS];
} sr_profile;

static inline uint32_t sr_traces(const sr_profile *profile)
{
    return SR_COMPONENTS + profile->channels;
}

/* Of one count on the wire. */
static inline uint32_t sr_count_bytes(const sr_profile *profile)
{
    return ((uint32_t)profile->bits + 7) / 8;
}

#endif
