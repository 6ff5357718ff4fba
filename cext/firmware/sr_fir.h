/* One stage of decimation: an FIR filter on words, of whose outputs one in `factor` is kept.
 *
 * Products are summed whole and rounded once. The absolute sum of the taps must be under 16, so
 * that the sum fits 63 bits. The output saturates at SR_WORD_LIMIT.
 * Results do not depend on block boundaries. */
#ifndef SR_FIR_H
#define SR_FIR_H

#include "sr_fixed.h"

#define SR_FIR_TAP_SUM 16

/* Caller-owned, as are the arrays. Zero `past`, `newest` and `skip` to reset. */
typedef struct {
    const int32_t *taps; /* coeffs; the first multiplies the newest word */
    int32_t *past;       /* 2 * length words. Each is held twice, so that the latest lie in one run. */
    uint32_t length, factor;
    uint32_t newest; /* index in `past` */
    uint32_t skip;   /* words to go before the next that gives an output */
} sr_fir;

/* Take n words, and return how many came out. `out` may be `in`. */
size_t sr_fir_run(sr_fir *fir, const int32_t *in, int32_t *out, size_t n);

#endif
