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

/* A value for each band and record. It is (bands, records), (records), or one number. */
typedef struct {
    const double *values;
    int by_band, by_record;
} kalman_field;

typedef struct {
    kalman_field size[KALMAN_MAX_STATES], decay[KALMAN_MAX_STATES];
    kalman_field independent;  /* a variance */
    const unsigned char *used; /* (bands, records): 1, or 0 for padding */
} kalman_errors;

/* Curves that are linear between knots. Each knot's weights in the bands count as a column. */
typedef struct {
    size_t count;
    const double *place; /* (bands, records): where each band lies among the knots, counted from 0 */
} kalman_knots;

/* Columns that depend on frequency alone. */
typedef struct {
    size_t count;
    const double *table;  /* (frequencies, count) */
    const ptrdiff_t *row; /* (bands, records): of the table */
} kalman_shapes;

/* Fill in the steps, and give the logarithm of the determinant of each record's covariance. */
void kalman_prepare(const kalman_filter *filter, const kalman_errors *errors, double *log_determinant);

/* Every product below is x' C⁻¹ y, for two columns of one record and its covariance C, and is added to its place.
 *
 * `in` is (bands, columns, records). Its columns' products with each other go to sums[group[record]][columns][columns],
 * those with any knots to at_knots[record][columns][knots], and those with any shapes to with_shapes likewise. */
int kalman_products(const kalman_filter *filter, const double *in, size_t columns, const ptrdiff_t *group,
                    double *sums, const kalman_knots *knots, double *at_knots, const kalman_shapes *shapes,
                    double *with_shapes);

/* The knots' products with each other, to sums[group[record]][knots][knots]. */
int kalman_knot_products(const kalman_filter *filter, const kalman_knots *among, const ptrdiff_t *group, double *sums);

#endif
