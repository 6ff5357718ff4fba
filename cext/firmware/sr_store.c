#include "sr_store.h"

#include "sr_bytes.h"

#define HEADER_BYTES (SR_INFO_BYTES + 4)
#define READ_BYTES 64
#define CRC_BATCH_BYTES 128

static uint64_t slot_bytes(const sr_profile *profile, uint32_t sector_bytes)
{
    const uint64_t bits = (uint64_t)profile->record_samples * sr_traces(profile) * (uint32_t)profile->bits;
    const uint64_t bytes = SR_FLASH_PAGE + (bits + 7) / 8;
    return (bytes + sector_bytes - 1) / sector_bytes * sector_bytes;
}

uint64_t sr_store_bytes(const sr_profile *profile, uint32_t sector_bytes)
{
    return sr_store_slots(profile) * slot_bytes(profile, sector_bytes);
}

void sr_put_info(uint8_t **cursor, const sr_record_info *info)
{
    const sr_double gain = {.value = info->gain};
    sr_put(cursor, info->number, 4);
    sr_put(cursor, (uint64_t)info->start_ns, 8);
    sr_put(cursor, info->samples, 4);
    sr_put(cursor, info->trigger, 4);
    sr_put(cursor, gain.bits, 8);
    sr_put(cursor, info->crc, 4);
}

/* It begins from the layout, so that no firmware takes the records of another profile for its own. */
static uint32_t header_crc(const sr_store *store, const uint8_t *header)
{
    const uint32_t layout = store->profile->record_samples << 10 ^ sr_traces(store->profile) << 6;
    return sr_crc32(layout ^ (uint32_t)store->profile->bits, header, SR_INFO_BYTES);
}

/* Returns whether the header is sound. */
static int read_header(const sr_store *store, uint32_t slot, sr_record_info *info)
{
    uint8_t header[HEADER_BYTES];
    const uint8_t *cursor = header;
    store->board->read(store->board->context, slot * store->slot_bytes, header, HEADER_BYTES);
    info->number = sr_get_u32(&cursor);
    info->start_ns = (int64_t)sr_get(&cursor, 8);
    info->samples = sr_get_u32(&cursor);
    info->trigger = sr_get_u32(&cursor);
    info->gain = (sr_double){.bits = sr_get(&cursor, 8)}.value;
    info->crc = sr_get_u32(&cursor);
    const int possible = info->number != 0 && info->samples <= store->profile->record_samples;
    return possible && sr_get_u32(&cursor) == header_crc(store, header);
}

uint32_t sr_store_open(sr_store *store, const sr_profile *profile, const sr_board *board, uint32_t *numbers)
{
    uint32_t highest = 0;
    *store = (sr_store){.profile = profile, .board = board, .numbers = numbers};
    store->slot_bytes = (uint32_t)slot_bytes(profile, board->sector_bytes);
    store->slot = sr_store_slots(profile) - 1;
    for (uint32_t slot = 0; slot < sr_store_slots(profile); slot++) {
        sr_record_info info;
        /* One slot stays free whatever the flash holds. */
        numbers[slot] = store->held < profile->records && read_header(store, slot, &info) ? info.number : 0;
        store->held += numbers[slot] != 0;
        if (numbers[slot] > highest) {
            highest = numbers[slot];
            store->slot = slot;
        }
    }
    return highest;
}

void sr_store_begin(sr_store *store)
{
    do
        store->slot = (store->slot + 1) % sr_store_slots(store->profile);
    while (store->numbers[store->slot] != 0);
    store->board->erase(store->board->context, store->slot * store->slot_bytes);
    store->address = store->slot * store->slot_bytes + SR_FLASH_PAGE;
    store->spare = store->spare_bits = store->page_bytes = store->crc = 0;
}

/* Sectors are erased as they are reached, so that no one wait is long. */
static void write_page(sr_store *store)
{
    const sr_board *board = store->board;
    if (store->address % board->sector_bytes == 0)
        board->erase(board->context, store->address);
    board->program(board->context, store->address, store->page, store->page_bytes);
    store->address += SR_FLASH_PAGE;
    store->page_bytes = 0;
}

static void pack(sr_store *store, const int32_t *rows, size_t stride, uint32_t samples)
{
    const uint32_t bits = (uint32_t)store->profile->bits, traces = sr_traces(store->profile);
    const uint32_t mask = UINT32_MAX >> (32 - bits);
    uint64_t spare = store->spare;
    uint32_t spare_bits = store->spare_bits, page_bytes = store->page_bytes;
    for (uint32_t i = 0; i < samples; i++)
        for (uint32_t t = 0; t < traces; t++) {
            spare |= (uint64_t)((uint32_t)rows[t * stride + i] & mask) << spare_bits;
            for (spare_bits += bits; spare_bits >= 8; spare_bits -= 8, spare >>= 8) {
                store->page[page_bytes++] = (uint8_t)spare;
                if (page_bytes == SR_FLASH_PAGE) {
                    store->page_bytes = page_bytes;
                    write_page(store);
                    page_bytes = 0;
                }
            }
        }
    store->spare = spare;
    store->spare_bits = spare_bits;
    store->page_bytes = page_bytes;
}

static uint32_t wire_crc(const sr_store *store, const int32_t *rows, size_t stride, uint32_t samples)
{
    const uint32_t width = sr_count_bytes(store->profile), traces = sr_traces(store->profile);
    uint8_t batch[CRC_BATCH_BYTES + 4 * SR_MAX_TRACES], *cursor = batch;
    uint32_t crc = store->crc;
    for (uint32_t i = 0; i < samples; i++) {
        for (uint32_t t = 0; t < traces; t++)
            sr_put(&cursor, (uint32_t)rows[t * stride + i], width);
        if (cursor - batch >= CRC_BATCH_BYTES || i == samples - 1) {
            crc = sr_crc32(crc, batch, (size_t)(cursor - batch));
            cursor = batch;
        }
    }
    return crc;
}

void sr_store_append(sr_store *store, const int32_t *rows, size_t stride, uint32_t samples)
{
    pack(store, rows, stride, samples);
    store->crc = wire_crc(store, rows, stride, samples);
}

int sr_store_commit(sr_store *store, sr_record_info *info)
{
    uint8_t header[HEADER_BYTES], *cursor = header;
    if (store->held == store->profile->records)
        return 0;
    if (store->spare_bits > 0)
        store->page[store->page_bytes++] = (uint8_t)store->spare;
    if (store->page_bytes > 0)
        write_page(store);
    info->crc = store->crc;
    sr_put_info(&cursor, info);
    sr_put(&cursor, header_crc(store, header), 4);
    store->board->program(store->board->context, store->slot * store->slot_bytes, header, HEADER_BYTES);
    store->numbers[store->slot] = info->number;
    store->held++;
    return 1;
}

uint32_t sr_store_find(const sr_store *store, uint32_t number)
{
    for (uint32_t slot = 0; number != 0 && slot < sr_store_slots(store->profile); slot++)
        if (store->numbers[slot] == number)
            return slot;
    return SR_NO_SLOT;
}

uint32_t sr_store_after(const sr_store *store, uint32_t number)
{
    uint32_t next = SR_NO_SLOT;
    for (uint32_t slot = 0; slot < sr_store_slots(store->profile); slot++)
        if (store->numbers[slot] > number && (next == SR_NO_SLOT || store->numbers[slot] < store->numbers[next]))
            next = slot;
    return next;
}

void sr_store_info(const sr_store *store, uint32_t slot, sr_record_info *info)
{
    read_header(store, slot, info);
}

void sr_store_read(const sr_store *store, uint32_t slot, uint32_t first, uint32_t samples, uint32_t traces,
                   int32_t *rows, size_t stride)
{
    const uint32_t bits = (uint32_t)store->profile->bits, stored_traces = sr_traces(store->profile);
    const uint64_t first_bit = (uint64_t)first * stored_traces * bits;
    const uint32_t slot_end = (slot + 1) * store->slot_bytes;
    uint32_t address = slot * store->slot_bytes + SR_FLASH_PAGE + (uint32_t)(first_bit / 8);
    uint32_t skipped = first_bit % 8, spare_bits = 0, at = 0, held = 0;
    uint8_t bytes[READ_BYTES];
    uint64_t spare = 0;
    for (uint32_t i = 0; i < samples; i++)
        for (uint32_t t = 0; t < stored_traces; t++) {
            while (spare_bits < bits) {
                if (at == held) {
                    held = slot_end - address < READ_BYTES ? slot_end - address : READ_BYTES;
                    store->board->read(store->board->context, address, bytes, held);
                    address += held;
                    at = 0;
                }
                spare |= (uint64_t)(bytes[at++] >> skipped) << spare_bits;
                spare_bits += 8 - skipped;
                skipped = 0;
            }
            if (t < traces)
                rows[t * stride + i] = sr_signed((uint32_t)spare, bits);
            spare >>= bits;
            spare_bits -= bits;
        }
}

void sr_store_remove(sr_store *store, uint32_t slot)
{
    static const uint8_t zeros[HEADER_BYTES];
    store->board->program(store->board->context, slot * store->slot_bytes, zeros, HEADER_BYTES);
    store->numbers[slot] = 0;
    store->held--;
}
