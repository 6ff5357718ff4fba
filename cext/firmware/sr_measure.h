/* Measure one window of a three-component record through the filter bank.
 *
 * The components are combined with the given weights, the mean of the noise span is
 * taken off, and the result is gated to the window with a linear ramp at each end.
 * The combination is kept as a word, so rotation loses no resolution. It saturates at
 * SR_WORD_LIMIT. */
#ifndef SR_MEASURE_H
#define SR_MEASURE_H

#include "sr_bank.h"

#define SR_NOISE_GATES 8
#define SR_DURATION_LEVEL 181 /* Q.8: half power */

typedef struct {
    const int32_t *component[3];
    int32_t bits;
    int32_t clip_low, clip_high; /* a count at or beyond either one is clipped */
} sr_record;

#define SR_MEASURE_CHUNK 64

/* A record that is not at hand as three arrays, such as one in flash. */
typedef struct {
    /* Give n <= SR_MEASURE_CHUNK samples of Z, N and E, from sample `first` on. */
    void (*read)(const void *context, uint32_t first, uint32_t n, int32_t counts[3][SR_MEASURE_CHUNK]);
    /* Unless it is NULL, this is called at least every 256 samples, so that other work can go on. */
    void (*pause)(const void *context);
    const void *context;
    int32_t bits, clip_low, clip_high;
} sr_source;

/* The caller checks that both spans lie within the record, and that length > 0. */
typedef struct {
    uint32_t start, length, taper;
    uint32_t noise_length; /* the noise span begins with the record */
    int32_t weight[3];     /* coeffs */
} sr_window;

typedef struct {
    uint32_t peak_to_peak[SR_MAX_BANDS]; /* words, within the window */
    /* Samples from the first to the last in the window at SR_DURATION_LEVEL of the peak or more. */
    uint32_t duration[SR_MAX_BANDS];
    sr_u128 energy[SR_MAX_BANDS]; /* ring-out included */
    /* Summed over as many gates of the window's length as fit in the noise span, the latest first,
     * up to SR_NOISE_GATES. A span shorter than the window is one gate, with ramps in proportion. */
    sr_u128 noise_energy[SR_MAX_BANDS];
    uint32_t noise_samples;
    uint32_t clipped;     /* counts in the window, on components of non-zero weight */
    uint32_t saturations; /* words in the window */
} sr_measurement;

void sr_measure(const sr_bank_coeffs *coeffs, sr_bank_path path, const sr_record *record,
                const sr_window *window, sr_measurement *result);

void sr_measure_source(const sr_bank_coeffs *coeffs, sr_bank_path path, const sr_source *source,
                       const sr_window *window, sr_measurement *result);

#endif
