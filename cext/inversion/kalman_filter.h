/* The inversion's Kalman filter along frequency, run for many records side by side. It is host code.
 *
 * A record's errors are a few states of unit variance, each with a size in every band and a memory of the last
 * band, plus an independent part. Arrays are C-contiguous, with records along the last axis.
 * Functions that return int give 0 if they could not get their working memory. */
#ifndef KALMAN_FILTER_H
#define KALMAN_FILTER_H

#include <stddef.h>

#define KALMAN_MAX_STATES 6
#define KALMAN_LANES 4 /* records in a tile, which go through as one vector */

typedef struct {
    size_t bands, states, records;
    double *steps; /* kalman_doubles of them: by tile and band, each state's size, decay and gain, and the scale */
} kalman_filter;

static inline size_t kalman_doubles(const kalman_filter *filter)
{
    return (filter->records + KALMAN_LANES - 1) / KALMAN_LANES * KALMAN_LANES * filter->bands * (3 * filter->states + 1);
}

/* size and decay are (bands, states, records). independent is a variance, and used is 1, or 0 for padding. Those two
 * are (bands, records), as is scale, which gets one over the standard deviation of each band's surprise. */
void kalman_prepare(const kalman_filter *filter, const double *size, const double *decay, const double *independent,
                    const double *used, double *scale);

/* Apply the inverse of the covariance's Cholesky factor, or its transpose, to (bands, columns, records). */
int kalman_apply(const kalman_filter *filter, int transposed, const double *in, double *out, size_t columns);

/* Add the products of each pair of columns of (bands, columns, records) to sums[group[record]][columns][columns]. */
int kalman_products(const double *in, size_t bands, size_t columns, size_t records, const ptrdiff_t *group,
                    double *sums);

/* The same for the whitened weights of linear interpolation between knots, which are never held all at once.
 * place is (bands, records): where each band lies among the knots, counted from 0. */
int kalman_knot_products(const kalman_filter *filter, const double *place, size_t knots, const ptrdiff_t *group,
                         double *sums);

#endif
