/* Each lane does the same arithmetic in the same order, so wider vectors give the same bits. */
#include "kalman_filter.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "sr_widths.h"

#define INLINE static inline __attribute__((always_inline))

/* With the number of states as a constant, a band's step stays in registers. */
#define WITH_CONSTANT(states, call)     \
    switch (states) {                   \
    case 1: call(1); break;             \
    case 2: call(2); break;             \
    case 3: call(3); break;             \
    case 4: call(4); break;             \
    case 5: call(5); break;             \
    default: call(KALMAN_MAX_STATES);   \
    }

#define SAFE_PRODUCT 1e100 /* a running product past this, or under its inverse, moves into a sum of logarithms */

typedef double lanes __attribute__((vector_size(KALMAN_LANES * sizeof(double)), aligned(sizeof(double))));
enum { SIZE, DECAY, GAIN, PARTS }; /* of each state in a step. The scale follows the last. */

INLINE size_t tile_width(size_t first, size_t records)
{
    return records - first < KALMAN_LANES ? records - first : KALMAN_LANES;
}

INLINE lanes *step_of(const kalman_filter *filter, size_t first, size_t band)
{
    return (lanes *)filter->steps + (first / KALMAN_LANES * filter->bands + band) * (PARTS * filter->states + 1);
}

/* Take one tile of some rows. Lanes past the last record are zero. */
INLINE void gather(lanes *tile, const double *array, size_t rows, size_t first, size_t records)
{
    const size_t width = tile_width(first, records);
    for (size_t row = 0; row < rows; row++) {
        const double *from = array + row * records + first;
        if (width == KALMAN_LANES) {
            tile[row] = *(const lanes *)from;
        } else {
            tile[row] = (lanes){0};
            memcpy(tile + row, from, width * sizeof(double));
        }
    }
}

INLINE void gather_field(lanes *tile, const kalman_field *field, size_t band, size_t first, size_t records)
{
    const double *row = field->values + (field->by_band ? band * records : 0);
    if (field->by_record)
        gather(tile, row, 1, first, records);
    else
        *tile = (lanes){0} + *row;
}

INLINE void prepare_tile(const kalman_filter *filter, size_t states, size_t first, const kalman_errors *errors,
                         double *log_determinant)
{
    const size_t records = filter->records, width = tile_width(first, records);
    /* The identity less the states' covariance. Starting from zero keeps it exact where little is learnt. */
    lanes learnt[KALMAN_MAX_STATES][KALMAN_MAX_STATES] = {{{0}}};
    lanes determinant = (lanes){0} + 1, logarithm = {0};
    for (size_t b = 0; b < filter->bands; b++) {
        lanes size[KALMAN_MAX_STATES], decay[KALMAN_MAX_STATES], seen[KALMAN_MAX_STATES];
        lanes variance, used = {0}, *step = step_of(filter, first, b);
        for (size_t i = 0; i < states; i++) {
            gather_field(size + i, errors->size + i, b, first, records);
            gather_field(decay + i, errors->decay + i, b, first, records);
        }
        gather_field(&variance, &errors->independent, b, first, records);
        for (size_t r = 0; r < width; r++)
            used[r] = errors->used[b * records + first + r];

        lanes predicted = {0};
        for (size_t i = 0; i < states; i++)
            for (size_t j = 0; j <= i; j++)
                learnt[j][i] = learnt[i][j] *= decay[i] * decay[j];
        for (size_t i = 0; i < states; i++) {
            seen[i] = size[i];
            for (size_t j = 0; j < states; j++)
                seen[i] -= learnt[i][j] * size[j];
            predicted += seen[i] * size[i];
        }

        lanes total, scale;
        for (int r = 0; r < KALMAN_LANES; r++)
            total[r] = used[r] != 0 ? (predicted[r] > 0 ? predicted[r] : 0) + variance[r] : 1;
        const lanes precision = used / total;
        for (int r = 0; r < KALMAN_LANES; r++)
            scale[r] = sqrt(precision[r]);
        determinant *= total;
        for (int r = 0; r < KALMAN_LANES; r++)
            if (determinant[r] > SAFE_PRODUCT || determinant[r] < 1 / SAFE_PRODUCT) {
                logarithm[r] += log(determinant[r]);
                determinant[r] = 1;
            }

        step[PARTS * states] = scale;
        for (size_t i = 0; i < states; i++) {
            const lanes gain = seen[i] * precision;
            step[PARTS * i + SIZE] = size[i];
            step[PARTS * i + DECAY] = decay[i];
            step[PARTS * i + GAIN] = gain;
            for (size_t j = 0; j <= i; j++)
                learnt[i][j] += gain * seen[j];
        }
    }
    for (size_t r = 0; r < width; r++)
        log_determinant[first + r] = logarithm[r] + log(determinant[r]);
}

SR_EVERY_WIDTH void kalman_prepare(const kalman_filter *filter, const kalman_errors *errors, double *log_determinant)
{
    for (size_t first = 0; first < filter->records; first += KALMAN_LANES) {
#define PREPARE(states) prepare_tile(filter, states, first, errors, log_determinant)
        WITH_CONSTANT(filter->states, PREPARE)
    }
}

/* One band of some columns, in place. The columns do not depend on each other, which hides the latency of each. */
INLINE void whiten_band(const lanes *restrict step, size_t states, lanes *restrict values, lanes *restrict state,
                        size_t columns)
{
    for (size_t c = 0; c < columns; c++, state += states) {
        lanes surprise = values[c], decayed[KALMAN_MAX_STATES];
        for (size_t i = 0; i < states; i++) {
            decayed[i] = state[i] * step[PARTS * i + DECAY];
            surprise -= decayed[i] * step[PARTS * i + SIZE];
        }
        for (size_t i = 0; i < states; i++)
            state[i] = decayed[i] + step[PARTS * i + GAIN] * surprise;
        values[c] = surprise * step[PARTS * states];
    }
}

INLINE void transpose_band(const lanes *restrict step, size_t states, lanes *restrict values, lanes *restrict state,
                           size_t columns)
{
    for (size_t c = 0; c < columns; c++, state += states) {
        lanes sum = values[c] * step[PARTS * states];
        for (size_t i = 0; i < states; i++)
            sum += state[i] * step[PARTS * i + GAIN];
        for (size_t i = 0; i < states; i++)
            state[i] = (state[i] - step[PARTS * i + SIZE] * sum) * step[PARTS * i + DECAY];
        values[c] = sum;
    }
}

/* Apply L⁻¹, or its transpose, to a tile of (bands, columns) in place. L is the covariance's Cholesky factor. */
INLINE void filter_tile(const kalman_filter *filter, int transposed, size_t first, lanes *tile, size_t columns,
                        lanes *state)
{
    memset(state, 0, columns * filter->states * sizeof *state);
    for (size_t done = 0; done < filter->bands; done++) {
        const size_t b = transposed ? filter->bands - 1 - done : done;
        const lanes *step = step_of(filter, first, b);
#define APPLY(states) (transposed ? transpose_band(step, states, tile + b * columns, state, columns) \
                                  : whiten_band(step, states, tile + b * columns, state, columns))
        WITH_CONSTANT(filter->states, APPLY)
    }
}

/* A tile is (bands, columns). A column counts from its `first_band` on, which must not fall from one to the next.
 * Only the lower triangle of each group's sums is added to. */
INLINE void add_products(const lanes *tile, size_t bands, size_t columns, const size_t *first_band, size_t width,
                         const ptrdiff_t *group, double *sums)
{
    for (size_t i = 0; i < columns; i++)
        for (size_t j = 0; j <= i; j++) {
            lanes product = {0};
            for (size_t b = first_band ? first_band[i] : 0; b < bands; b++)
                product += tile[b * columns + i] * tile[b * columns + j];
            for (size_t r = 0; r < width; r++)
                sums[((size_t)group[r] * columns + i) * columns + j] += product[r];
        }
}

static void mirror(double *sums, size_t columns, const ptrdiff_t *group, size_t records)
{
    ptrdiff_t last = 0;
    for (size_t r = 0; r < records; r++)
        last = group[r] > last ? group[r] : last;
    for (; last >= 0; last--, sums += columns * columns)
        for (size_t i = 0; i < columns; i++)
            for (size_t j = 0; j < i; j++)
                sums[j * columns + i] = sums[i * columns + j];
}

/* The first of the two knots that a band lies between. */
INLINE size_t left_knot(double place, size_t knots)
{
    return place >= knots - 1 ? knots - 2 : place > 0 ? (size_t)place : 0;
}

/* `weighted` is a tile of (bands, columns), with the inverse covariance applied. */
INLINE void add_at_knots(const kalman_filter *filter, size_t first, const lanes *weighted, size_t columns,
                         const kalman_knots *knots, double *products)
{
    for (size_t r = 0; r < tile_width(first, filter->records); r++) {
        double *own = products + (first + r) * columns * knots->count;
        for (size_t b = 0; b < filter->bands; b++) {
            const double place = knots->place[b * filter->records + first + r];
            const size_t left = left_knot(place, knots->count);
            const double to_left = left + 1 - place, to_right = place - left;
            for (size_t c = 0; c < columns; c++) {
                own[c * knots->count + left] += to_left * weighted[b * columns + c][r];
                if (to_right != 0)
                    own[c * knots->count + left + 1] += to_right * weighted[b * columns + c][r];
            }
        }
    }
}

INLINE void add_with_shapes(const kalman_filter *filter, size_t first, const lanes *weighted, size_t columns,
                            const kalman_shapes *shapes, double *products)
{
    for (size_t r = 0; r < tile_width(first, filter->records); r++)
        for (size_t b = 0; b < filter->bands; b++) {
            const size_t row = (size_t)shapes->row[b * filter->records + first + r];
            const double *restrict values = shapes->table + row * shapes->count;
            for (size_t c = 0; c < columns; c++) {
                double *restrict own = products + ((first + r) * columns + c) * shapes->count;
                const double weight = weighted[b * columns + c][r];
                for (size_t s = 0; s < shapes->count; s++)
                    own[s] += weight * values[s];
            }
        }
}

SR_EVERY_WIDTH int kalman_products(const kalman_filter *filter, const double *in, size_t columns,
                                   const ptrdiff_t *group, double *sums, const kalman_knots *knots, double *at_knots,
                                   const kalman_shapes *shapes, double *with_shapes)
{
    const size_t bands = filter->bands, records = filter->records;
    lanes *tile = malloc((bands + filter->states) * columns * sizeof *tile);
    if (!tile)
        return 0;
    lanes *state = tile + bands * columns;
    for (size_t first = 0; first < records; first += KALMAN_LANES) {
        gather(tile, in, bands * columns, first, records);
        filter_tile(filter, 0, first, tile, columns, state);
        add_products(tile, bands, columns, NULL, tile_width(first, records), group + first, sums);
        if (knots || shapes)
            filter_tile(filter, 1, first, tile, columns, state);
        if (knots)
            add_at_knots(filter, first, tile, columns, knots, at_knots);
        if (shapes)
            add_with_shapes(filter, first, tile, columns, shapes, with_shapes);
    }
    mirror(sums, columns, group, records);
    free(tile);
    return 1;
}

SR_EVERY_WIDTH int kalman_knot_products(const kalman_filter *filter, const kalman_knots *among,
                                        const ptrdiff_t *group, double *sums)
{
    const size_t knots = among->count;
    const size_t bands = filter->bands, records = filter->records, vectors = (bands + filter->states) * knots;
    lanes *tile = malloc(vectors * sizeof *tile + knots * sizeof(size_t)), *state = tile + bands * knots;
    size_t *first_band = (size_t *)(tile + vectors);
    if (!tile)
        return 0;
    for (size_t first = 0; first < records; first += KALMAN_LANES) {
        size_t reached = 0; /* knots. Those beyond have had no weight yet, and so need no work. */
        memset(tile, 0, vectors * sizeof *tile);
        for (size_t b = 0; b < bands; b++) {
            lanes *weights = tile + b * knots;
            for (size_t r = 0; r < tile_width(first, records); r++) {
                const double at = among->place[b * records + first + r];
                const size_t left = left_knot(at, knots);
                weights[left][r] = left + 1 - at;
                weights[left + 1][r] = at - left;
                while (reached < left + 2)
                    first_band[reached++] = b;
            }
#define WHITEN(states) whiten_band(step_of(filter, first, b), states, weights, state, reached)
            WITH_CONSTANT(filter->states, WHITEN)
        }
        while (reached < knots)
            first_band[reached++] = bands;
        add_products(tile, bands, knots, first_band, tile_width(first, records), group + first, sums);
    }
    mirror(sums, knots, group, records);
    free(tile);
    return 1;
}
