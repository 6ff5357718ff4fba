/* The delay memory: a ring that holds the latest `length` counts of one component. */
#ifndef SR_DELAY_H
#define SR_DELAY_H

#include "sr_fixed.h"

/* Caller-owned, as are the cells. Zero the cells and `next` to reset. */
typedef struct {
    int32_t *cells;
    size_t length, next;
} sr_delay;

void sr_delay_push(sr_delay *delay, const int32_t *counts, size_t n);

/* Copy out all `length` counts, oldest first. */
void sr_delay_read(const sr_delay *delay, int32_t *out);

#endif
