#include "sr_recorder.h"

static void disarm(sr_recorder *recorder)
{
    recorder->trigger = (sr_trigger_state){0};
    recorder->armed_at = recorder->samples + recorder->profile->pre_samples;
}

void sr_recorder_start(sr_recorder *recorder, const sr_profile *profile, const sr_board *board, int32_t *cells,
                       uint32_t *numbers)
{
    *recorder = (sr_recorder){.profile = profile};
    recorder->triggers = sr_store_open(&recorder->store, profile, board, numbers);
    for (uint32_t t = 0; t < sr_traces(profile); t++)
        recorder->delay[t] = (sr_delay){cells + (size_t)t * profile->pre_samples, profile->pre_samples, 0};
    sr_recorder_configure(recorder, profile->settings);
}

void sr_recorder_configure(sr_recorder *recorder, const double settings[SR_SETTINGS])
{
    const sr_board *board = recorder->store.board;
    if (settings[SR_GAIN] != recorder->settings[SR_GAIN]) {
        board->set_gain(board->context, settings[SR_GAIN]);
        disarm(recorder);
    }
    for (int i = 0; i < SR_SETTINGS; i++)
        recorder->settings[i] = settings[i];
    recorder->enabled = settings[SR_ENABLED] != 0;
    recorder->trigger_config = sr_settings_trigger(recorder->profile, settings);
}

/* a * b / divisor, rounded down, for b < divisor < 2^62. The product is never formed. */
static uint64_t scaled(uint64_t a, uint64_t b, uint64_t divisor)
{
    uint64_t quotient = 0, remainder = 0;
    for (int bit = 63; bit >= 0; bit--) {
        quotient *= 2;
        remainder = 2 * remainder + (a >> bit & 1 ? b : 0);
        for (; remainder >= divisor; remainder -= divisor)
            quotient++;
    }
    return quotient;
}

int64_t sr_recorder_time_ns(const sr_recorder *recorder, uint64_t sample)
{
    const sr_profile *profile = recorder->profile;
    const uint64_t fraction = scaled(sample, profile->period_remainder, profile->period_divisor);
    return (int64_t)((uint64_t)recorder->start_ns + sample * profile->period_ns + fraction);
}

int sr_recorder_trigger(sr_recorder *recorder)
{
    const uint32_t pre = recorder->profile->pre_samples, oldest = (uint32_t)recorder->delay[0].next;
    const int32_t *cells = recorder->delay[0].cells;
    if (recorder->capturing || !sr_recorder_armed(recorder))
        return 0;
    recorder->capturing = 1;
    recorder->record = (sr_record_info){
        .number = ++recorder->triggers,
        .start_ns = sr_recorder_time_ns(recorder, recorder->samples - pre),
        .samples = pre,
        .trigger = pre,
        .gain = recorder->settings[SR_GAIN],
    };
    sr_store_begin(&recorder->store);
    sr_store_append(&recorder->store, cells + oldest, pre, pre - oldest);
    sr_store_append(&recorder->store, cells, pre, oldest);
    return 1;
}

void sr_recorder_flush(sr_recorder *recorder)
{
    const sr_window *window = &recorder->profile->p_window;
    if (recorder->capturing && recorder->record.samples >= window->start + window->length)
        recorder->records_lost += !sr_store_commit(&recorder->store, &recorder->record);
    recorder->capturing = 0;
}

void sr_recorder_skip(sr_recorder *recorder, uint32_t missed)
{
    sr_recorder_flush(recorder);
    recorder->samples += missed;
    recorder->missed += missed;
    disarm(recorder);
}

static void take(sr_recorder *recorder, int32_t rows[SR_MAX_TRACES][SR_BLOCK], uint32_t from, uint32_t to)
{
    if (recorder->capturing) {
        const uint32_t wanted = recorder->profile->record_samples - recorder->record.samples;
        const uint32_t n = to - from < wanted ? to - from : wanted;
        sr_store_append(&recorder->store, (const int32_t *)rows + from, SR_BLOCK, n);
        recorder->record.samples += n;
        if (n == wanted)
            sr_recorder_flush(recorder);
    }
    for (uint32_t t = 0; t < sr_traces(recorder->profile); t++)
        sr_delay_push(&recorder->delay[t], rows[t] + from, to - from);
    recorder->samples += to - from;
}

void sr_recorder_feed(sr_recorder *recorder, int32_t rows[SR_MAX_TRACES][SR_BLOCK], uint32_t n)
{
    const sr_profile *profile = recorder->profile;
    uint32_t done = 0;
    for (uint32_t c = 0; c < profile->channels; c++)
        recorder->analyser_saturations +=
            sr_cascade_run(&profile->analyser[c], &recorder->analyser[c], rows[0], rows[SR_COMPONENTS + c], n);
    for (uint32_t at = 0; at < n; at++) {
        at += (uint32_t)sr_trigger_run(&recorder->trigger_config, &recorder->trigger, rows[0] + at, n - at);
        if (at < n && recorder->enabled) {
            take(recorder, rows, done, at);
            done = at;
            sr_recorder_trigger(recorder);
        }
    }
    take(recorder, rows, done, n);
}
