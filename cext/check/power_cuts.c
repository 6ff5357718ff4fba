/* Cut the power in the middle of every write and erase of a busy spell, at every byte, and see what is left.
 * It needs the profile.h of a small store, with its trigger off and no analyser. */
#include <setjmp.h>

#include "host.h"
#include "profile.h"

#define SECTOR_BYTES 512
#define RECORDS 8 /* enough to fill the store, and to use its slots again */
#define ERASE_STEPS 8 /* places at which an erase can be cut */

/* What the host may believe of each record, by its number. */
static enum { UNKNOWN, STORED, BEING_ACKNOWLEDGED, ACKNOWLEDGED } fate[RECORDS + 2];

static sr_board sound; /* the memory board's own functions */
static jmp_buf dark;
static long steps_left;
static uint32_t chance = 1;

static uint8_t random_byte(void)
{
    chance = chance * 1664525 + 1013904223;
    return (uint8_t)(chance >> 24);
}

/* Each byte is a step. In the one that is cut, only some of the bits are cleared. */
static void program(void *context, uint32_t address, const uint8_t *bytes, size_t n)
{
    if (steps_left >= (long)n) {
        steps_left -= (long)n;
        sound.program(context, address, bytes, n);
        return;
    }
    sound.program(context, address, bytes, (size_t)steps_left);
    ((memory_board *)context)->flash[address + steps_left] |= (uint8_t)~bytes[steps_left] & random_byte();
    ((memory_board *)context)->flash_written = ((memory_board *)context)->flash_bytes;
    longjmp(dark, 1);
}

/* A cut erase leaves some bits set: at random all over the sector, or in a stretch from either end. */
static void erase(void *context, uint32_t address)
{
    uint8_t *cells = ((memory_board *)context)->flash + address;
    if (steps_left >= ERASE_STEPS) {
        steps_left -= ERASE_STEPS;
        sound.erase(context, address);
        return;
    }
    const int edge = steps_left < 5 ? 4 : SR_INFO_BYTES;
    for (int i = 0; i < SECTOR_BYTES; i++)
        cells[i] &= steps_left < 3 ? random_byte() : (i < edge) == (steps_left % 2) ? 0 : 0xFF;
    longjmp(dark, 1);
}

static void play(memory_board *board, uint32_t samples)
{
    for (uint32_t i = 0; i < samples; i++) {
        const uint64_t at = board->device.recorder.samples;
        const int32_t counts[] = {count_of(&profile, at, 0), count_of(&profile, at, 1), count_of(&profile, at, 2)};
        memory_board_sample(board, counts, 1, 1);
    }
}

static uint32_t record(memory_board *board)
{
    play(board, profile.pre_samples);
    const uint8_t *cursor = ask(board, SR_TRIGGER, 0, 0, 0, 0);
    const uint32_t number = sr_get_u32(&cursor);
    play(board, profile.record_samples - profile.pre_samples);
    return number;
}

/* List the store, require that every record in it is whole, and give each one's CRC. 0 is an absent one's. */
static void take_stock(memory_board *board, uint32_t crc[RECORDS + 2])
{
    uint8_t listing[1 + 8 * SR_INFO_BYTES];
    const uint8_t *cursor = ask(board, SR_LIST, 4, 0, 0, 0);
    for (size_t i = 0; i < sizeof listing; i++)
        listing[i] = cursor[i];
    for (int i = 0; i < RECORDS + 2; i++)
        crc[i] = 0;
    for (int i = 0; i < listing[0]; i++) {
        cursor = listing + 1 + i * SR_INFO_BYTES;
        const uint32_t number = sr_get_u32(&cursor);
        const uint64_t first = sr_get(&cursor, 8) / profile.period_ns;
        REQUIRE(number <= RECORDS + 1 && sr_get_u32(&cursor) == profile.record_samples);
        require_samples(board, number, profile.record_samples, first);
        cursor += 12;
        crc[number] = sr_get_u32(&cursor);
    }
}

static void acknowledge(memory_board *board, uint32_t number, uint32_t crc)
{
    fate[number] = BEING_ACKNOWLEDGED;
    ask(board, SR_ACKNOWLEDGE, 8, number, crc, 0);
    fate[number] = ACKNOWLEDGED;
}

/* The host comes by after every fourth record, and leaves the first where it is. */
static void busy_spell(memory_board *board)
{
    uint32_t crc[RECORDS + 2];
    for (int i = 1; i <= RECORDS; i++) {
        const uint32_t number = record(board);
        if (sr_store_find(&board->device.recorder.store, number) != SR_NO_SLOT)
            fate[number] = STORED;
        if (i % 4 != 0)
            continue;
        take_stock(board, crc);
        for (uint32_t each = 2; each <= number; each++)
            if (crc[each])
                acknowledge(board, each, crc[each]);
    }
}

static void inspect(memory_board *board)
{
    uint32_t crc[RECORDS + 2];
    board->board = sound;
    memory_board_restart(board);
    take_stock(board, crc);
    for (uint32_t number = 1; number <= RECORDS; number++) {
        REQUIRE(fate[number] != STORED || crc[number]);
        REQUIRE(fate[number] != ACKNOWLEDGED || !crc[number]);
        if (crc[number] && number > 1)
            ask(board, SR_ACKNOWLEDGE, 8, number, crc[number], 0);
    }
    const uint32_t number = record(board); /* and it still works */
    take_stock(board, crc);
    REQUIRE(crc[number] && board->broken_rules == 0);
}

int main(void)
{
    static long cut;
    static memory_board *board;
    for (;; cut++) {
        board = memory_board_new(&profile, SECTOR_BYTES, 1, LINE_BYTES);
        sound = board->board;
        board->board.program = program;
        board->board.erase = erase;
        for (int i = 0; i < RECORDS + 2; i++)
            fate[i] = UNKNOWN;
        steps_left = cut;
        if (!setjmp(dark)) {
            busy_spell(board);
            break;
        }
        inspect(board);
        memory_board_free(board);
    }
    REQUIRE(board->device.recorder.records_lost > 0 && fate[1] == STORED && fate[5] == ACKNOWLEDGED);
    memory_board_free(board);
    printf("%ld cuts\n", cut);
}
