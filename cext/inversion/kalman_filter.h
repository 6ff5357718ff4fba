/* The inversion's Kalman filter along frequency, run for many records side by side. It is host code.
 *
 * A record's errors are a few states of unit variance, each with a size in every band and a memory of the last
 * band, plus an independent part. Arrays are C-contiguous, with records along the last axis. */
#ifndef KALMAN_FILTER_H
#define KALMAN_FILTER_H

#include <stddef.h>

#define KALMAN_MAX_STATES 6

typedef struct {
    size_t bands, states, records;
    const double *size, *decay; /* (bands, states, records) */
    double *gain;               /* (bands, states, records) */
    double *scale;              /* (bands, records): one over the standard deviation of each band's surprise */
} kalman_filter;

/* Fill in gain and scale. independent is a variance, and used is 1, or 0 for padding; both are (bands, records). */
void kalman_prepare(const kalman_filter *filter, const double *independent, const double *used);

/* Apply the inverse of the covariance's Cholesky factor, or its transpose, to (bands, columns, records). */
void kalman_whiten(const kalman_filter *filter, const double *in, double *out, size_t columns);
void kalman_transpose(const kalman_filter *filter, const double *in, double *out, size_t columns);

/* Add the products of each pair of columns of (bands, columns, records) to sums[group[record]][columns][columns]. */
void kalman_products(const double *in, size_t bands, size_t columns, size_t records, const ptrdiff_t *group,
                     double *sums);

#endif
