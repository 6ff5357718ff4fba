/* Frames of the native protocol: COBS between zero bytes, with a CRC-32. See docs/protocol.md. */
#ifndef SR_FRAMES_H
#define SR_FRAMES_H

#include "sr_board.h"

#define SR_PROTOCOL_VERSION 1
#define SR_MAX_PAYLOAD 2048
#define SR_FRAME_HEADER 4 /* version, kind, sequence */
#define SR_FRAME_CRC 4
#define SR_MAX_BODY (SR_FRAME_HEADER + SR_MAX_PAYLOAD + SR_FRAME_CRC)

/* The most that a frame takes on the line: its body, a code for every 254 bytes and one more, and two zeros. */
#define SR_ENCODED(payload) ((payload) + SR_FRAME_HEADER + SR_FRAME_CRC + (payload) / 254 + 4)

typedef struct {
    uint8_t version, kind;
    uint16_t sequence;
    const uint8_t *payload;
    uint32_t size;
    uint32_t crc; /* of one that was received */
} sr_frame;

/* Zero it to reset. */
typedef struct {
    uint8_t body[SR_MAX_BODY];
    uint32_t size;
    uint8_t code, left; /* the last COBS code, or 0 between frames; and the bytes still to come under it */
    uint8_t too_long;
} sr_decoder;

typedef enum { SR_NOTHING_YET, SR_WHOLE_FRAME, SR_DAMAGED_FRAME } sr_decoded;

/* Take one byte. A whole frame's payload is good until the next. */
sr_decoded sr_decode(sr_decoder *decoder, uint8_t byte, sr_frame *frame);

/* Encoded frames that wait for the line. Give it `bytes` and their `size`, a power of two, and zero the rest. */
typedef struct {
    uint8_t *bytes;
    uint32_t size;
    uint32_t added, sent;
} sr_outbox;

static inline uint32_t sr_outbox_waiting(const sr_outbox *outbox)
{
    return outbox->added - outbox->sent;
}

/* A frame that would not leave `reserve` bytes free is lost. */
void sr_outbox_add(sr_outbox *outbox, const sr_frame *frame, uint32_t reserve);

/* Forget what waits, apart from the rest of a frame that has begun to go. */
void sr_outbox_clear(sr_outbox *outbox);

/* Give the board as much as it takes. */
void sr_outbox_send(sr_outbox *outbox, const sr_board *board);

#endif
