/* The records, in NOR flash.
 *
 * The flash is cut into slots of whole sectors, one more than the store holds, which are used in turn.
 * A slot's first page is its header. Its counts follow, packed at the converter's width with the traces interleaved.
 *
 * A record exists if its header passes a CRC. That is what makes a power cut safe:
 *  - The header is written last, so a record that was under way is not there.
 *  - Acknowledging zeroes the whole header, so neither that write nor a later erase can stop at a valid one. */
#ifndef SR_STORE_H
#define SR_STORE_H

#include "sr_board.h"
#include "sr_profile.h"

#define SR_INFO_BYTES 32
#define SR_NO_SLOT UINT32_MAX

typedef struct {
    uint32_t number; /* from 1 */
    int64_t start_ns;
    uint32_t samples, trigger;
    double gain;
    uint32_t crc; /* of the samples, as they are packed for the wire */
} sr_record_info;

typedef struct {
    const sr_profile *profile;
    const sr_board *board;
    uint32_t *numbers; /* of the record in each slot, or 0 */
    uint32_t slot_bytes, held;

    /* The record under way, or else the last. */
    uint32_t slot, address, crc;
    uint64_t spare;      /* bits that do not yet fill a byte */
    uint32_t spare_bits;
    uint8_t page[SR_FLASH_PAGE];
    uint32_t page_bytes;
} sr_store;

static inline uint32_t sr_store_slots(const sr_profile *profile)
{
    return profile->records + 1;
}

/* How much flash a profile needs. */
uint64_t sr_store_bytes(const sr_profile *profile, uint32_t sector_bytes);

/* Find the records that the flash holds, and return the highest number. `numbers` has an entry for each slot. */
uint32_t sr_store_open(sr_store *store, const sr_profile *profile, const sr_board *board, uint32_t *numbers);

/* Write a record. One that is never committed leaves its slot free. */
void sr_store_begin(sr_store *store);
void sr_store_append(sr_store *store, const int32_t *rows, size_t stride, uint32_t samples);
/* This fills in the CRC. It returns 0, and keeps nothing, if the store is full. */
int sr_store_commit(sr_store *store, sr_record_info *info);

/* The slot of the record with that number, or of the first after it; or SR_NO_SLOT. */
uint32_t sr_store_find(const sr_store *store, uint32_t number);
uint32_t sr_store_after(const sr_store *store, uint32_t number);

void sr_store_info(const sr_store *store, uint32_t slot, sr_record_info *info);
/* Read the first `traces` of some samples into rows that lie `stride` apart. */
void sr_store_read(const sr_store *store, uint32_t slot, uint32_t first, uint32_t samples, uint32_t traces,
                   int32_t *rows, size_t stride);
void sr_store_remove(sr_store *store, uint32_t slot);

/* In flash as on the wire. */
void sr_put_info(uint8_t **cursor, const sr_record_info *info);

#endif
