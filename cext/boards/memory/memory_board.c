#include "memory_board.h"

#include <stdlib.h>
#include <string.h>

#define ERASED 0xFF

static size_t receive(void *context, uint8_t *bytes, size_t most)
{
    memory_board *board = context;
    const size_t n = board->incoming_bytes < most ? board->incoming_bytes : most;
    if (n > 0) {
        memcpy(bytes, board->incoming, n);
        board->incoming += n;
        board->incoming_bytes -= n;
    }
    return n;
}

static size_t send(void *context, const uint8_t *bytes, size_t most)
{
    memory_board *board = context;
    const size_t n = board->outgoing_room < most ? board->outgoing_room : most;
    if (n > 0) {
        memcpy(board->outgoing, bytes, n);
        board->outgoing += n;
        board->outgoing_room -= n;
    }
    return n;
}

static int obeys(memory_board *board, int rule)
{
    board->broken_rules += !rule;
    return rule;
}

static void read_flash(void *context, uint32_t address, uint8_t *bytes, size_t n)
{
    memory_board *board = context;
    if (!obeys(board, address + n <= board->flash_bytes) || address >= board->flash_written) {
        memset(bytes, ERASED, n);
        return;
    }
    const uint8_t *cells = board->flash + address;
    for (size_t i = 0; i < n; i++)
        bytes[i] = (uint8_t)~cells[i];
}

static void program(void *context, uint32_t address, const uint8_t *bytes, size_t n)
{
    memory_board *board = context;
    uint8_t set_again = 0;
    if (!obeys(board, address + n <= board->flash_bytes && address % SR_FLASH_PAGE + n <= SR_FLASH_PAGE))
        return;
    uint8_t *cells = board->flash + address;
    for (size_t i = 0; i < n; i++) {
        set_again |= cells[i] & bytes[i];
        cells[i] |= (uint8_t)~bytes[i];
    }
    obeys(board, !set_again);
    if (address + n > board->flash_written)
        board->flash_written = address + n;
}

static void erase(void *context, uint32_t address)
{
    memory_board *board = context;
    const uint32_t size = board->board.sector_bytes;
    if (obeys(board, address % size == 0 && address < board->flash_bytes) && address < board->flash_written)
        memset(board->flash + address, 0, size);
}

/* The analogue model reads the gain from the settings. */
static void set_gain(void *context, double gain)
{
    (void)context, (void)gain;
}

static void report(void *context, sr_board_status *status)
{
    *status = ((memory_board *)context)->status;
}

memory_board *memory_board_new(const sr_profile *profile, uint32_t sector_bytes, uint32_t most_loaded,
                               uint32_t outbox_bytes)
{
    memory_board *board = calloc(1, sizeof *board);
    if (!board)
        return NULL;
    board->board = (sr_board){board, receive, send, sector_bytes, read_flash, program, erase, set_gain, report};
    board->flash_bytes = sr_store_bytes(profile, sector_bytes);
    board->flash = board->flash_bytes <= UINT32_MAX ? calloc(board->flash_bytes, 1) : NULL;
    const sr_memory memory = {
        .delay = calloc((size_t)sr_traces(profile) * profile->pre_samples, sizeof(int32_t)),
        .numbers = calloc(sr_store_slots(profile), sizeof(uint32_t)),
        .loaded = malloc((size_t)most_loaded * SR_COMPONENTS * sr_count_bytes(profile)),
        .most_loaded = most_loaded,
        .outbox = malloc(outbox_bytes),
        .outbox_bytes = outbox_bytes,
    };
    board->device.profile = profile;
    board->device.memory = memory;
    if (!(board->flash && memory.delay && memory.numbers && memory.loaded && memory.outbox)) {
        memory_board_free(board);
        return NULL;
    }
    memory_board_restart(board);
    return board;
}

void memory_board_free(memory_board *board)
{
    if (!board)
        return;
    free(board->device.memory.delay);
    free(board->device.memory.numbers);
    free(board->device.memory.loaded);
    free(board->device.memory.outbox);
    free(board->flash);
    free(board);
}

void memory_board_restart(memory_board *board)
{
    const sr_memory memory = board->device.memory;
    board->incoming_bytes = board->outgoing_room = 0;
    sr_device_start(&board->device, board->device.profile, &board->board, &memory);
    if (sr_bank_avx2())
        board->device.path = sr_bank_avx2();
}

void memory_board_sample(memory_board *board, const int32_t *rows, size_t stride, size_t n)
{
    for (size_t start = 0; start < n; start += SR_RING_SAMPLES) {
        const size_t stop = n - start < SR_RING_SAMPLES ? n : start + SR_RING_SAMPLES;
        for (size_t i = start; i < stop; i++)
            sr_device_sample(&board->device, rows[i], rows[stride + i], rows[2 * stride + i]);
        sr_device_poll(&board->device);
    }
}

void memory_board_write(memory_board *board, const uint8_t *bytes, size_t n)
{
    board->incoming = bytes;
    board->incoming_bytes = n;
    sr_device_poll(&board->device);
}

size_t memory_board_read(memory_board *board, uint8_t *bytes, size_t room)
{
    board->outgoing = bytes;
    board->outgoing_room = room;
    sr_device_poll(&board->device);
    room -= board->outgoing_room;
    board->outgoing_room = 0;
    return room;
}
