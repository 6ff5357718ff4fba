/* The last stage of a converter with digital filters: from words to counts, through an optional high-pass.
 *
 * The high-pass takes off a running mean:
 *
 *     d     = x - round(mean)
 *     mean += rate * d
 *     y     = d - rate * d / 2
 *
 * which is the bilinear transform of one pole. The mean keeps every product whole (Q.58) and stays
 * within its input's range, so it cannot overflow, and a constant input gives exactly zero in the end. */
#ifndef SR_OUTPUT_H
#define SR_OUTPUT_H

#include "sr_fixed.h"

/* Caller-owned. Zero `mean` to reset. */
typedef struct {
    int32_t rate;  /* coeff, from 0 for no high-pass up to 1 */
    int32_t bits;  /* of a count, up to 24 */
    int32_t limit; /* counts saturate at -limit and limit - 1, before the high-pass and after it; at most 2^bits */
    int64_t mean;
} sr_output;

/* Returns how many counts were saturated. `counts` may be `words`. */
size_t sr_output_run(sr_output *output, const int32_t *words, int32_t *counts, size_t n);

#endif
