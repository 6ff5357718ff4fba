/* Numbers as little-endian bytes, and zlib's CRC-32. The put and get functions move their cursor on. */
#ifndef SR_BYTES_H
#define SR_BYTES_H

#include <stddef.h>
#include <stdint.h>

/* Continue a CRC, which begins as 0. */
uint32_t sr_crc32(uint32_t crc, const uint8_t *bytes, size_t n);

static inline void sr_put(uint8_t **cursor, uint64_t value, uint32_t bytes)
{
    uint8_t *at = *cursor;
    for (; bytes > 0; bytes--, value >>= 8)
        *at++ = (uint8_t)value;
    *cursor = at;
}

static inline uint64_t sr_get(const uint8_t **cursor, uint32_t bytes)
{
    uint64_t value = 0;
    for (uint32_t i = bytes; i > 0; i--)
        value = value << 8 | (*cursor)[i - 1];
    *cursor += bytes;
    return value;
}

static inline uint32_t sr_get_u32(const uint8_t **cursor)
{
    return (uint32_t)sr_get(cursor, 4);
}

/* The signed number in the lowest `bits` of a value. */
static inline int32_t sr_signed(uint32_t value, uint32_t bits)
{
    return (int32_t)(value << (32 - bits)) >> (32 - bits);
}

typedef union {
    double value;
    uint64_t bits;
} sr_double;

#endif
