/* A board whose line and flash are memory. The emulator runs on it, and so do the fuzzer and the power cuts. */
#ifndef MEMORY_BOARD_H
#define MEMORY_BOARD_H

#include "sr_device.h"

typedef struct {
    sr_board board;
    sr_device device;
    sr_board_status status;

    /* Bits are held inverted, so that pages which are never written cost no memory. */
    uint8_t *flash;
    uint64_t flash_bytes, flash_written;
    uint32_t broken_rules; /* uses of the flash that a real chip would not bear */

    const uint8_t *incoming;
    size_t incoming_bytes;
    uint8_t *outgoing;
    size_t outgoing_room;
} memory_board;

/* A started device with blank flash, or NULL if there is no memory. The profile must outlast it. */
memory_board *memory_board_new(const sr_profile *profile, uint32_t sector_bytes, uint32_t most_loaded,
                               uint32_t outbox_bytes);
void memory_board_free(memory_board *board);

/* As after a power cut: only the flash is as it was. */
void memory_board_restart(memory_board *board);

/* Deliver n samples of three rows that lie `stride` apart, and poll often enough that none is lost. */
void memory_board_sample(memory_board *board, const int32_t *rows, size_t stride, size_t n);

/* Bytes from the host, which are answered before this returns; and up to `room` bytes for the host. */
void memory_board_write(memory_board *board, const uint8_t *bytes, size_t n);
size_t memory_board_read(memory_board *board, uint8_t *bytes, size_t room);

#endif
