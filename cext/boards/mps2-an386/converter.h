/* The board has no converter, so its place is taken by memory that QEMU shares with the analogue model.
 * firmware_sim/qemu.py has the same layout. Left as zeros, it gives no samples. */
#ifndef CONVERTER_H
#define CONVERTER_H

#include "hardware.h"
#include "sr_profile.h"

#define CONVERTER_SAMPLES 65536

typedef struct {
    /* From the analogue model */
    int64_t start_ns;
    uint64_t amplifier_saturations, converter_saturations;
    uint32_t finished;
    uint32_t offered; /* samples so far */
    uint32_t hang_ups; /* each stands for a cable that was pulled */

    /* From the board, whenever it has caught up */
    uint32_t capturing;
    double gain, settings[SR_SETTINGS];
    uint32_t stack_bytes;
    uint32_t bytes_sent;
    uint32_t samples_done, bytes_done, hang_ups_done, running;

    int32_t counts[CONVERTER_SAMPLES][SR_COMPONENTS];
} converter;

#define CONVERTER ((volatile converter *)CONVERTER_ADDRESS)

#endif
