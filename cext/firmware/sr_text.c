#include "sr_text.h"

#include "sr_bytes.h"

#define FRACTION_LIMBS 3 /* of 32 bits */
#define LIMB 4294967296.0

void sr_text_char(sr_text *text, char character)
{
    const uint8_t byte = (uint8_t)character;
    if (text->length++ >= text->from && text->size < text->room)
        text->kept[text->size++] = byte;
    text->crc = sr_crc32(text->crc, &byte, 1);
}

void sr_text_string(sr_text *text, const char *string)
{
    while (*string)
        sr_text_char(text, *string++);
}

void sr_text_whole(sr_text *text, uint32_t number)
{
    uint32_t place = 1;
    while (number / place >= 10)
        place *= 10;
    for (; place > 0; place /= 10)
        sr_text_char(text, (char)('0' + number / place % 10));
}

void sr_text_number(sr_text *text, double number, int decimals)
{
    uint32_t fraction[FRACTION_LIMBS], any = 0;
    if (!(number > -LIMB && number < LIMB)) {
        sr_text_char(text, '?');
        return;
    }
    if (number < 0) {
        sr_text_char(text, '-');
        number = -number;
    }
    sr_text_whole(text, (uint32_t)number);
    /* Taking off the whole part and scaling by a power of two are both exact. */
    for (int i = 0; i < FRACTION_LIMBS; i++) {
        number = (number - (uint32_t)number) * LIMB;
        any |= fraction[i] = (uint32_t)number;
    }
    if (any)
        sr_text_char(text, '.');
    for (; any && decimals > 0; decimals--) {
        uint64_t carry = 0;
        any = 0;
        for (int i = FRACTION_LIMBS - 1; i >= 0; i--, carry >>= 32) {
            carry += (uint64_t)fraction[i] * 10;
            any |= fraction[i] = (uint32_t)carry;
        }
        sr_text_char(text, (char)('0' + carry));
    }
}
