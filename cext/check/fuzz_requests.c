/* For libFuzzer: whatever comes down the wire, the firmware stays within its memory and its flash's rules,
 * sends only sound frames, and answers the next request. It needs the profile.h of a small store.
 *
 * An input is a list of steps, each a byte for what to do, a byte for a length, and that many bytes. A fuzzer
 * would never guess a CRC, so most steps are framed here. */
#include "host.h"
#include "profile.h"

#define MOST_LOADED 300

enum { RAW_BYTES = SR_SCAN + 1, LONG_RUN, SAMPLES, OVERRUN, RESTART, LONG_FRAME, OTHER_FRAME, STEPS };

static void play(memory_board *board, const uint8_t *bytes, size_t n, int polled)
{
    for (size_t i = 0; i < 8 * n; i++) {
        const int32_t count = sr_signed((uint32_t)bytes[i % n] << (profile.bits - 8), (uint32_t)profile.bits);
        sr_device_sample(&board->device, count, ~count, count / 2);
        if (polled && i % 8 == 7)
            sr_device_poll(&board->device);
    }
}

static void take_step(memory_board *board, uint8_t step, uint16_t sequence, const uint8_t *bytes, uint32_t n)
{
    uint8_t repeated[SR_MAX_PAYLOAD + 300];
    for (size_t i = 0; (step == LONG_RUN || step == LONG_FRAME) && i < sizeof repeated; i++)
        repeated[i] = n ? bytes[i % n] : 0xFF;
    if (step == RAW_BYTES)
        memory_board_write(board, bytes, n);
    else if (step == LONG_RUN)
        memory_board_write(board, repeated, sizeof repeated);
    else if (step == SAMPLES || step == OVERRUN)
        play(board, bytes, n, step == SAMPLES);
    else if (step == RESTART)
        memory_board_restart(board);
    else if (step == LONG_FRAME && n > 0)
        send_frame(board, &(sr_frame){SR_PROTOCOL_VERSION, bytes[n - 1], sequence, repeated, SR_MAX_PAYLOAD + 8 - 8 * n, 0});
    else if (step == OTHER_FRAME && n >= 2)
        send_frame(board, &(sr_frame){bytes[0], bytes[1], sequence, bytes + 2, n - 2, 0});
    else
        send_frame(board, &(sr_frame){SR_PROTOCOL_VERSION, step, sequence, bytes, n, 0});
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const uint8_t ramp[] = {1, 50, 100, 150, 200, 250, 3, 9, 27, 81, 243, 0, 7, 128, 127, 64};
    memory_board *board = memory_board_new(&profile, 512, MOST_LOADED, LINE_BYTES);

    /* There is a record to begin with, since most requests need one. */
    while (!sr_recorder_trigger(&board->device.recorder))
        play(board, ramp, sizeof ramp, 1);
    while (board->device.recorder.capturing)
        play(board, ramp, sizeof ramp, 1);

    for (const uint8_t *end = data + size; end - data >= 2;) {
        const uint32_t n = data[1] < end - data - 2 ? data[1] : (uint32_t)(end - data - 2);
        take_step(board, data[0] % STEPS, 0x8000 + data[0] / STEPS, data + 2, n);
        last_reply(board);
        data += 2 + n;
    }
    ask(board, SR_STATUS, 0, 0, 0, 0);
    REQUIRE(board->broken_rules == 0);
    memory_board_free(board);
    return 0;
}
