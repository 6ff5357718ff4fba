#include "sr_bytes.h"
#include "sr_requests.h"

#define RECEIVED_BYTES 64

void sr_device_start(sr_device *device, const sr_profile *profile, const sr_board *board, const sr_memory *memory)
{
    device->profile = profile;
    device->board = board;
    device->memory = *memory;
    device->path = sr_bank_portable;
    device->ring.pushed = device->ring.dropped = device->ring.taken = device->ring.noted = 0;
    sr_recorder_start(&device->recorder, profile, board, memory->delay, memory->numbers);
    sr_device_hang_up(device);
}

void sr_device_hang_up(sr_device *device)
{
    device->link = (sr_link){.outbox = {device->memory.outbox, device->memory.outbox_bytes, 0, 0}};
}

static uint32_t sample_bytes(const sr_profile *profile)
{
    return sr_traces(profile) * sr_count_bytes(profile);
}

/* A stream that the line cannot carry loses frames, but always leaves room for a reply. */
static void send_stream(sr_device *device)
{
    sr_link *link = &device->link;
    if (link->streamed == 0)
        return;
    const uint32_t size = SR_STREAM_HEADER + link->streamed * sample_bytes(device->profile);
    const sr_frame frame = {SR_PROTOCOL_VERSION, SR_SAMPLES, link->stream_sequence++, link->stream_payload, size, 0};
    sr_outbox_add(&link->outbox, &frame, SR_ENCODED(SR_MAX_PAYLOAD));
    link->streamed = 0;
}

/* The block holds the last n samples. */
static void stream(sr_device *device, uint32_t n)
{
    const sr_profile *profile = device->profile;
    sr_link *link = &device->link;
    for (uint32_t i = 0; i < n; i++) {
        uint8_t *cursor = link->stream_payload;
        if (link->streamed == 0) {
            const uint64_t index = device->recorder.samples - n + i;
            sr_put(&cursor, index, 8);
            sr_put(&cursor, (uint64_t)sr_recorder_time_ns(&device->recorder, index), 8);
        }
        cursor = link->stream_payload + SR_STREAM_HEADER + link->streamed++ * sample_bytes(profile);
        for (uint32_t t = 0; t < sr_traces(profile); t++)
            sr_put(&cursor, (uint32_t)device->block[t][i], sr_count_bytes(profile));
        if ((link->streamed + 1) * sample_bytes(profile) > SR_STREAM_BYTES)
            send_stream(device);
    }
}

void sr_device_keep_up(sr_device *device)
{
    uint32_t n;
    while ((n = sr_ring_take(&device->ring, (int32_t *)device->block, SR_BLOCK, SR_BLOCK)) > 0) {
        sr_recorder_feed(&device->recorder, device->block, n);
        if (device->link.streaming)
            stream(device, n);
        sr_outbox_send(&device->link.outbox, device->board);
    }
    const uint32_t missed = sr_ring_gap(&device->ring);
    if (missed > 0 || device->link.streamed >= device->profile->stream_batch)
        send_stream(device);
    if (missed > 0)
        sr_recorder_skip(&device->recorder, missed);
    sr_outbox_send(&device->link.outbox, device->board);
}

static int repeats(const sr_frame *request, const sr_frame *last)
{
    return request->sequence == last->sequence && request->size == last->size && request->crc == last->crc;
}

static void serve(sr_device *device, const sr_frame *request)
{
    sr_link *link = &device->link;
    /* A terminal left in echo mode returns the device's own replies; answering them would loop. */
    if (request->kind >= SR_REPLY)
        return;
    if (!link->answered || !repeats(request, &link->request))
        sr_answer(device, request);
    link->answered = 1;
    link->request = *request;
    sr_outbox_add(&link->outbox, &link->reply, 0);
}

void sr_device_poll(sr_device *device)
{
    uint8_t bytes[RECEIVED_BYTES];
    sr_decoded last = SR_NOTHING_YET;
    size_t n;
    do {
        sr_device_keep_up(device);
        n = device->board->receive(device->board->context, bytes, RECEIVED_BYTES);
        for (size_t i = 0; i < n; i++) {
            sr_frame request;
            const sr_decoded decoded = sr_decode(&device->link.decoder, bytes[i], &request);
            last = decoded == SR_NOTHING_YET ? last : decoded;
            if (decoded == SR_WHOLE_FRAME)
                serve(device, &request);
        }
    } while (n > 0);
    if (last == SR_DAMAGED_FRAME) {
        sr_outbox_add(&device->link.outbox, &(sr_frame){.version = SR_PROTOCOL_VERSION, .kind = SR_NAK}, 0);
        sr_outbox_send(&device->link.outbox, device->board);
    }
}
