/* Let samples arrive in the middle of an answer, and then while nothing polls.
 * It needs the profile.h of a profile with its trigger off and no analyser. */
#include "host.h"
#include "profile.h"

#define SAMPLES_PER_PAUSE 100
#define MISSED 500
#define STATUS_MISSED_AT 51

static memory_board *board;
static uint64_t converted;

static void convert(uint32_t samples)
{
    for (uint32_t i = 0; i < samples; i++, converted++)
        sr_device_sample(&board->device, count_of(&profile, converted, 0), count_of(&profile, converted, 1),
                         count_of(&profile, converted, 2));
}

static void play(uint32_t samples)
{
    for (uint32_t i = 0; i < samples; i++) {
        convert(1);
        sr_device_poll(&board->device);
    }
}

/* A processor so slow that samples arrive during every chunk of the bank. */
static void slow_path(const sr_bank_coeffs *coeffs, sr_bank_state *state, const int32_t *d, size_t n)
{
    convert(SAMPLES_PER_PAUSE);
    sr_bank_portable(coeffs, state, d, n);
}

static uint64_t status_field(uint32_t at)
{
    const uint8_t *cursor = ask(board, SR_STATUS, 0, 0, 0, 0) + at;
    return sr_get(&cursor, 8);
}

/* Returns the record's first sample. */
static uint64_t trigger(void)
{
    ask(board, SR_TRIGGER, 0, 0, 0, 0);
    return converted - profile.pre_samples;
}

int main(void)
{
    board = memory_board_new(&profile, 4096, 1, LINE_BYTES);
    board->device.path = slow_path;
    play(profile.pre_samples);
    trigger();
    play(profile.record_samples);

    /* A whole record is taken during one measurement. */
    uint64_t first = trigger();
    ask(board, SR_MEASURE, 4, 1, 0, 0);
    REQUIRE(converted > first + profile.record_samples && status_field(STATUS_MISSED_AT) == 0);
    require_samples(board, 2, profile.record_samples, first);

    /* An overrun ends the record under way, is counted, and leaves the clock right. */
    first = trigger();
    convert(SR_RING_SAMPLES + MISSED);
    REQUIRE(status_field(STATUS_MISSED_AT) == MISSED && status_field(8) == converted);
    require_samples(board, 3, profile.pre_samples + SR_RING_SAMPLES, first);
    REQUIRE(!sr_recorder_armed(&board->device.recorder));
    play(profile.pre_samples);
    first = trigger();
    play(profile.record_samples);
    require_samples(board, 4, profile.record_samples, first);

    REQUIRE(board->broken_rules == 0);
    memory_board_free(board);
}
