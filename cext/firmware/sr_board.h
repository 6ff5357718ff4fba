/* All that the firmware asks of the hardware. docs/firmware.md says how to port it.
 *
 * Samples go the other way: the converter's interrupt calls sr_device_sample. Everything here is called
 * from sr_device_start and sr_device_poll, and never from an interrupt. */
#ifndef SR_BOARD_H
#define SR_BOARD_H

#include <stddef.h>
#include <stdint.h>

#define SR_FLASH_PAGE 256 /* no write crosses a multiple of this */

/* What only the board can know. */
typedef struct {
    uint64_t amplifier_saturations, converter_saturations;
    uint32_t finished; /* whether an emulator has played all its ground motion */
} sr_board_status;

typedef struct {
    void *context; /* passed to every function */

    /* The serial line. Neither waits: each returns how many bytes it moved, which may be none. */
    size_t (*receive)(void *context, uint8_t *bytes, size_t most);
    size_t (*send)(void *context, const uint8_t *bytes, size_t n);

    /* NOR flash for the records, addressed from 0. Each returns when it is done. */
    uint32_t sector_bytes; /* a multiple of SR_FLASH_PAGE */
    void (*read)(void *context, uint32_t address, uint8_t *bytes, size_t n);
    void (*program)(void *context, uint32_t address, const uint8_t *bytes, size_t n); /* can only clear bits */
    void (*erase)(void *context, uint32_t address);                                   /* sets all of one sector's */

    void (*set_gain)(void *context, double gain); /* of the vertical's amplifier, in V/V */
    void (*report)(void *context, sr_board_status *status); /* which comes zeroed */
} sr_board;

#endif
