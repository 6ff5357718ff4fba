/* From counts to records: the C-R analyser, the delay memory, the trigger and the clock. */
#ifndef SR_RECORDER_H
#define SR_RECORDER_H

#include "sr_delay.h"
#include "sr_settings.h"
#include "sr_store.h"

#define SR_BLOCK 64 /* the most samples that are handled at once */

typedef struct {
    const sr_profile *profile;
    sr_store store;
    double settings[SR_SETTINGS];
    int enabled; /* settings[SR_ENABLED], for the signal path */

    int64_t start_ns; /* the time of sample 0 */
    uint64_t samples; /* so far, with any that were missed */
    uint64_t armed_at;
    uint64_t missed, analyser_saturations;
    uint32_t triggers, records_lost;

    sr_cascade_state analyser[SR_MAX_CHANNELS];
    sr_delay delay[SR_MAX_TRACES];
    sr_trigger_config trigger_config;
    sr_trigger_state trigger;
    int capturing;
    sr_record_info record; /* that is under way */
} sr_recorder;

/* `cells` has pre_samples counts for each trace, and `numbers` is the store's. */
void sr_recorder_start(sr_recorder *recorder, const sr_profile *profile, const sr_board *board, int32_t *cells,
                       uint32_t *numbers);

/* Take n <= SR_BLOCK samples from the first three rows, and fill in the rows of the analyser's channels. */
void sr_recorder_feed(sr_recorder *recorder, int32_t rows[SR_MAX_TRACES][SR_BLOCK], uint32_t n);

/* Samples are missing. No record spans a gap, and the clock runs on through it. */
void sr_recorder_skip(sr_recorder *recorder, uint32_t missed);

/* End a record that is under way. It is kept if it reaches the end of its P window. */
void sr_recorder_flush(sr_recorder *recorder);

/* Begin a record at the next sample. Returns 0 if one is under way, or the delay memory is not full. */
int sr_recorder_trigger(sr_recorder *recorder);

/* The settings must have passed their check, and no record may be under way if the gain changes. */
void sr_recorder_configure(sr_recorder *recorder, const double settings[SR_SETTINGS]);

int64_t sr_recorder_time_ns(const sr_recorder *recorder, uint64_t sample);

/* Whether the delay memory is full of samples that were taken at the present gain, without a gap. */
static inline int sr_recorder_armed(const sr_recorder *recorder)
{
    return recorder->samples >= recorder->armed_at;
}

#endif
