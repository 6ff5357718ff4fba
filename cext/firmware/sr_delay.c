#include "sr_delay.h"

void sr_delay_push(sr_delay *delay, const int32_t *counts, size_t n)
{
    size_t next = delay->next;
    for (size_t i = n > delay->length ? n - delay->length : 0; i < n; i++) {
        delay->cells[next] = counts[i];
        next = next + 1 == delay->length ? 0 : next + 1;
    }
    delay->next = next;
}

void sr_delay_read(const sr_delay *delay, int32_t *out)
{
    for (size_t i = delay->next; i < delay->length; i++)
        *out++ = delay->cells[i];
    for (size_t i = 0; i < delay->next; i++)
        *out++ = delay->cells[i];
}
