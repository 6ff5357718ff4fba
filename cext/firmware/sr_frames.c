#include "sr_frames.h"

#include "sr_bytes.h"

#define FULL_RUN 0xFF /* the code of 254 bytes that no zero follows */

static int parse(const sr_decoder *decoder, sr_frame *frame)
{
    const uint8_t *cursor = decoder->body;
    if (decoder->too_long || decoder->left > 0 || decoder->size < SR_FRAME_HEADER + SR_FRAME_CRC)
        return 0;
    frame->version = *cursor++;
    frame->kind = *cursor++;
    frame->sequence = (uint16_t)sr_get(&cursor, 2);
    frame->payload = cursor;
    frame->size = decoder->size - SR_FRAME_HEADER - SR_FRAME_CRC;
    cursor += frame->size;
    frame->crc = sr_get_u32(&cursor);
    return frame->crc == sr_crc32(0, decoder->body, decoder->size - SR_FRAME_CRC);
}

static void keep(sr_decoder *decoder, uint8_t byte)
{
    if (decoder->size < SR_MAX_BODY)
        decoder->body[decoder->size++] = byte;
    else
        decoder->too_long = 1;
}

sr_decoded sr_decode(sr_decoder *decoder, uint8_t byte, sr_frame *frame)
{
    if (byte == 0) {
        if (decoder->code == 0)
            return SR_NOTHING_YET;
        const sr_decoded outcome = parse(decoder, frame) ? SR_WHOLE_FRAME : SR_DAMAGED_FRAME;
        decoder->size = decoder->code = decoder->left = decoder->too_long = 0;
        return outcome;
    }
    if (decoder->left > 0) {
        keep(decoder, byte);
        decoder->left--;
    } else {
        if (decoder->code != 0 && decoder->code != FULL_RUN)
            keep(decoder, 0);
        decoder->code = byte;
        decoder->left = byte - 1;
    }
    return SR_NOTHING_YET;
}

static uint8_t *place(const sr_outbox *outbox, uint32_t count)
{
    return outbox->bytes + (count & (outbox->size - 1));
}

/* `code_at` is the place that waits for the length of the run under way. */
static void end_run(sr_outbox *outbox, uint32_t *code_at)
{
    *place(outbox, *code_at) = (uint8_t)(outbox->added - *code_at);
    *code_at = outbox->added++;
}

static void stuff(sr_outbox *outbox, uint32_t *code_at, const uint8_t *bytes, uint32_t n)
{
    for (uint32_t i = 0; i < n; i++) {
        if (bytes[i] != 0)
            *place(outbox, outbox->added++) = bytes[i];
        if (bytes[i] == 0 || outbox->added - *code_at == FULL_RUN)
            end_run(outbox, code_at);
    }
}

void sr_outbox_add(sr_outbox *outbox, const sr_frame *frame, uint32_t reserve)
{
    uint8_t header[SR_FRAME_HEADER] = {frame->version, frame->kind}, crc[SR_FRAME_CRC], *cursor = header + 2;
    if (sr_outbox_waiting(outbox) + SR_ENCODED(frame->size) + reserve > outbox->size)
        return;
    sr_put(&cursor, frame->sequence, 2);
    cursor = crc;
    sr_put(&cursor, sr_crc32(sr_crc32(0, header, SR_FRAME_HEADER), frame->payload, frame->size), SR_FRAME_CRC);

    *place(outbox, outbox->added++) = 0;
    uint32_t code_at = outbox->added++;
    stuff(outbox, &code_at, header, SR_FRAME_HEADER);
    stuff(outbox, &code_at, frame->payload, frame->size);
    stuff(outbox, &code_at, crc, SR_FRAME_CRC);
    end_run(outbox, &code_at);
    *place(outbox, code_at) = 0;
}

void sr_outbox_clear(sr_outbox *outbox)
{
    uint32_t end = outbox->sent;
    while (end != outbox->added && *place(outbox, end) != 0)
        end++;
    /* That zero closes a frame, or opens one. Alone, it does no harm. */
    outbox->added = end == outbox->added ? end : end + 1;
}

void sr_outbox_send(sr_outbox *outbox, const sr_board *board)
{
    size_t taken = 1;
    while (taken > 0 && sr_outbox_waiting(outbox) > 0) {
        const uint32_t to_wrap = outbox->size - (outbox->sent & (outbox->size - 1));
        const uint32_t n = sr_outbox_waiting(outbox) < to_wrap ? sr_outbox_waiting(outbox) : to_wrap;
        taken = board->send(board->context, place(outbox, outbox->sent), n);
        outbox->sent += (uint32_t)taken;
    }
}
