/* The ring that takes samples from an interrupt to the main loop, on one processor core and without a lock.
 *
 * Each counter has one writer. Once the ring has overrun, samples are dropped until the main loop has
 * emptied it and noted how many, so the place and the length of every gap are known. */
#ifndef SR_RING_H
#define SR_RING_H

#include "sr_profile.h"

#define SR_RING_SAMPLES 1024 /* a power of two */

/* Zero it to reset. */
typedef struct {
    volatile int32_t counts[SR_COMPONENTS][SR_RING_SAMPLES];
    volatile uint32_t pushed, dropped; /* by the interrupt */
    volatile uint32_t taken, noted;    /* by the main loop */
} sr_ring;

static inline uint32_t sr_ring_room(const sr_ring *ring)
{
    return SR_RING_SAMPLES - (ring->pushed - ring->taken);
}

static inline void sr_ring_push(sr_ring *ring, int32_t z, int32_t n, int32_t e)
{
    const uint32_t pushed = ring->pushed, at = pushed % SR_RING_SAMPLES;
    if (ring->dropped != ring->noted || sr_ring_room(ring) == 0) {
        ring->dropped++;
        return;
    }
    ring->counts[0][at] = z;
    ring->counts[1][at] = n;
    ring->counts[2][at] = e;
    ring->pushed = pushed + 1;
}

/* Move up to `most` samples into three rows that lie `stride` apart, and return how many. */
static inline uint32_t sr_ring_take(sr_ring *ring, int32_t *rows, size_t stride, uint32_t most)
{
    const uint32_t taken = ring->taken, held = ring->pushed - taken, n = held < most ? held : most;
    for (int c = 0; c < SR_COMPONENTS; c++, rows += stride)
        for (uint32_t i = 0; i < n; i++)
            rows[i] = ring->counts[c][(taken + i) % SR_RING_SAMPLES];
    ring->taken = taken + n;
    return n;
}

/* How many samples were dropped after the last that was taken. None are told of while earlier ones wait. */
static inline uint32_t sr_ring_gap(sr_ring *ring)
{
    const uint32_t dropped = ring->dropped, gap = dropped - ring->noted;
    if (ring->pushed != ring->taken)
        return 0;
    ring->noted = dropped;
    return gap;
}

#endif
