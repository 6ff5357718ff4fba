/* Text without a C library. It is written in one pass, of which one stretch is kept. */
#ifndef SR_TEXT_H
#define SR_TEXT_H

#include <stdint.h>

#define SR_EVERY_DECIMAL 96

/* Set the first three members, and zero the rest. */
typedef struct {
    uint8_t *kept;
    uint32_t from, room;       /* the stretch to keep */
    uint32_t size, length, crc; /* of what was kept, and of all that was written */
} sr_text;

void sr_text_char(sr_text *text, char character);
void sr_text_string(sr_text *text, const char *string);
void sr_text_whole(sr_text *text, uint32_t number);

/* Cut off after that many decimals. With SR_EVERY_DECIMAL, any size from 2^-44 to 2^32 is exact.
 * A larger one, or what is no number, is written as "?". */
void sr_text_number(sr_text *text, double number, int decimals);

#endif
