#include "sr_bytes.h"

/* A CRC is linear, so a byte's entry is the sum of those of its bits. */
#define IF_BIT(byte, bit, entry) (((byte) >> (bit) & 1) ? (entry) : 0u)
#define ENTRY(b)                                                                                                   \
    (IF_BIT(b, 0, 0x77073096u) ^ IF_BIT(b, 1, 0xEE0E612Cu) ^ IF_BIT(b, 2, 0x076DC419u) ^ IF_BIT(b, 3, 0x0EDB8832u) ^ \
     IF_BIT(b, 4, 0x1DB71064u) ^ IF_BIT(b, 5, 0x3B6E20C8u) ^ IF_BIT(b, 6, 0x76DC4190u) ^ IF_BIT(b, 7, 0xEDB88320u))
#define FOUR(b) ENTRY(b), ENTRY(b + 1), ENTRY(b + 2), ENTRY(b + 3)
#define SIXTEEN(b) FOUR(b), FOUR(b + 4), FOUR(b + 8), FOUR(b + 12)
#define SIXTY_FOUR(b) SIXTEEN(b), SIXTEEN(b + 16), SIXTEEN(b + 32), SIXTEEN(b + 48)

static const uint32_t table[256] = {SIXTY_FOUR(0), SIXTY_FOUR(64), SIXTY_FOUR(128), SIXTY_FOUR(192)};

uint32_t sr_crc32(uint32_t crc, const uint8_t *bytes, size_t n)
{
    crc = ~crc;
    for (size_t i = 0; i < n; i++)
        crc = table[(crc ^ bytes[i]) & 0xFF] ^ crc >> 8;
    return ~crc;
}
