/* The whole firmware. A board calls sr_device_start once, sr_device_sample from its converter's interrupt,
 * and sr_device_poll for ever. Nothing is allocated: the board gives all the memory. */
#ifndef SR_DEVICE_H
#define SR_DEVICE_H

#include "sr_frames.h"
#include "sr_recorder.h"
#include "sr_ring.h"

#define SR_MAX_LOADED 65536
#define SR_STREAM_HEADER 16 /* the first sample's index and time */
#define SR_STREAM_BYTES 252

/* The arrays whose sizes depend on the profile, or on what the board can spare. */
typedef struct {
    int32_t *delay;    /* pre_samples counts for each trace */
    uint32_t *numbers; /* one more than the profile's records */
    uint8_t *loaded;   /* `most_loaded` samples of three components, as on the wire */
    uint32_t most_loaded;
    uint8_t *outbox;
    uint32_t outbox_bytes; /* a power of two, and at least 4096 */
} sr_memory;

/* What the firmware remembers of its host. */
typedef struct {
    sr_decoder decoder;
    sr_outbox outbox;
    uint32_t loaded; /* samples */

    /* The last request and its reply, in case the request comes again. */
    int answered;
    sr_frame request, reply;
    uint8_t reply_payload[SR_MAX_PAYLOAD];

    int streaming;
    uint16_t stream_sequence;
    uint32_t streamed; /* samples in the payload */
    uint8_t stream_payload[SR_STREAM_HEADER + SR_STREAM_BYTES];
} sr_link;

typedef struct {
    const sr_profile *profile;
    const sr_board *board;
    sr_memory memory;
    sr_bank_path path; /* sr_bank_portable, unless the board sets a faster one after the start */
    sr_ring ring;
    int32_t block[SR_MAX_TRACES][SR_BLOCK];
    sr_recorder recorder;
    sr_link link;
} sr_device;

/* The profile, the board and the arrays must last as long as the device. */
void sr_device_start(sr_device *device, const sr_profile *profile, const sr_board *board, const sr_memory *memory);

/* Say when the first sample is taken, since 1970, UTC. Until then it is 0. */
static inline void sr_device_set_clock(sr_device *device, int64_t start_ns)
{
    device->recorder.start_ns = start_ns;
}

/* One sample of each component, within the converter's range. It is the only function for an interrupt. */
static inline void sr_device_sample(sr_device *device, int32_t z, int32_t n, int32_t e)
{
    sr_ring_push(&device->ring, z, n, e);
}

/* Do all that there is to do: record, answer and send. */
void sr_device_poll(sr_device *device);

/* Record and stream the samples that wait. A long answer calls this as it goes, so that it costs none. */
void sr_device_keep_up(sr_device *device);

/* Forget the host: its request, its stream, its loaded samples and whatever waits to be sent. */
void sr_device_hang_up(sr_device *device);

#endif
