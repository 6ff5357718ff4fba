#include "sr_delay.h"

void sr_delay_push(sr_delay *delay, const int32_t *counts, size_t n)
{
    for (size_t done = n > delay->length ? n - delay->length : 0; done < n;) {
        const size_t to_end = delay->length - delay->next, take = n - done < to_end ? n - done : to_end;
        int32_t *cells = delay->cells + delay->next;
        for (size_t i = 0; i < take; i++)
            cells[i] = counts[done + i];
        delay->next = take == to_end ? 0 : delay->next + take;
        done += take;
    }
}

void sr_delay_read(const sr_delay *delay, int32_t *out)
{
    for (size_t i = delay->next; i < delay->length; i++)
        *out++ = delay->cells[i];
    for (size_t i = 0; i < delay->next; i++)
        *out++ = delay->cells[i];
}
