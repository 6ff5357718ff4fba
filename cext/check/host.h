/* A host for the checks: it asks a memory board one thing at a time. */
#ifndef HOST_H
#define HOST_H

#include <stdio.h>
#include <stdlib.h>

#include "memory_board.h"
#include "sr_bytes.h"
#include "sr_requests.h"

#define REQUIRE(claim) ((claim) ? (void)0 : (fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #claim), abort()))
#define LINE_BYTES 4096

static inline void send_frame(memory_board *board, const sr_frame *frame)
{
    static uint8_t line[LINE_BYTES];
    sr_outbox encoded = {line, LINE_BYTES, 0, 0};
    sr_outbox_add(&encoded, frame, 0);
    memory_board_write(board, line, encoded.added);
}

/* Read all that the board has to send. Return the last frame that is not of the stream; its kind is 0 if none is. */
static inline sr_frame last_reply(memory_board *board)
{
    static sr_decoder decoder;
    static uint8_t payload[SR_MAX_PAYLOAD];
    sr_frame frame, reply = {0};
    uint8_t bytes[256];
    decoder = (sr_decoder){0};
    for (size_t n; (n = memory_board_read(board, bytes, sizeof bytes)) > 0;)
        for (size_t i = 0; i < n; i++) {
            const sr_decoded decoded = sr_decode(&decoder, bytes[i], &frame);
            REQUIRE(decoded != SR_DAMAGED_FRAME);
            if (decoded == SR_WHOLE_FRAME && frame.kind != SR_SAMPLES) {
                for (uint32_t at = 0; at < frame.size; at++)
                    payload[at] = frame.payload[at];
                reply = frame;
                reply.payload = payload;
            }
        }
    return reply;
}

/* Make a request that must succeed, from up to three numbers of four bytes. Return the reply's payload. */
static inline const uint8_t *ask(memory_board *board, uint8_t kind, uint32_t size, uint32_t a, uint32_t b, uint32_t c)
{
    static uint16_t sequence;
    uint8_t payload[12], *cursor = payload;
    sr_put(&cursor, a, 4);
    sr_put(&cursor, b, 4);
    sr_put(&cursor, c, 4);
    send_frame(board, &(sr_frame){SR_PROTOCOL_VERSION, kind, ++sequence, payload, size, 0});
    const sr_frame reply = last_reply(board);
    REQUIRE(reply.kind == (kind | SR_REPLY));
    return reply.payload;
}

/* A count that tells which sample and component it is, and that fits the profile's width. */
static inline int32_t count_of(const sr_profile *profile, uint64_t sample, int component)
{
    return sr_signed((uint32_t)(sample * 2654435761u + (uint32_t)component * 40503u) >> 7, (uint32_t)profile->bits);
}

/* Require that a record's samples are those of count_of, from that sample on. */
static inline void require_samples(memory_board *board, uint32_t number, uint32_t samples, uint64_t first)
{
    const sr_profile *profile = board->device.profile;
    const uint32_t width = sr_count_bytes(profile), piece = 37; /* so that pieces begin in the middle of a byte */
    for (uint32_t done = 0; done < samples; done += piece) {
        const uint32_t n = samples - done < piece ? samples - done : piece;
        const uint8_t *cursor = ask(board, SR_FETCH, 10, number, done, n);
        for (uint32_t i = 0; i < n * SR_COMPONENTS; i++) {
            const int32_t count = sr_signed((uint32_t)sr_get(&cursor, width), 8 * width);
            REQUIRE(count == count_of(profile, first + done + i / SR_COMPONENTS, i % SR_COMPONENTS));
        }
    }
}

#endif
