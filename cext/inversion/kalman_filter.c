/* Each lane does the same arithmetic in the same order, so wider vectors give the same bits. */
#include "kalman_filter.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define WIDEST __attribute__((target_clones("avx2", "default")))
#else
#define WIDEST
#endif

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

INLINE void scatter(const lanes *tile, double *array, size_t rows, size_t first, size_t records)
{
    const size_t width = tile_width(first, records);
    for (size_t row = 0; row < rows; row++) {
        double *to = array + row * records + first;
        if (width == KALMAN_LANES)
            *(lanes *)to = tile[row];
        else
            memcpy(to, tile + row, width * sizeof(double));
    }
}

INLINE void prepare_tile(const kalman_filter *filter, size_t states, size_t first, const double *sizes,
                         const double *decays, const double *independent, const double *used, double *scale)
{
    const size_t records = filter->records;
    /* The identity less the states' covariance. Starting from zero keeps it exact where little is learnt. */
    lanes learnt[KALMAN_MAX_STATES][KALMAN_MAX_STATES] = {{{0}}};
    for (size_t b = 0; b < filter->bands; b++) {
        lanes size[KALMAN_MAX_STATES], decay[KALMAN_MAX_STATES], seen[KALMAN_MAX_STATES];
        lanes variance, precision, predicted = {0}, *step = step_of(filter, first, b);
        gather(size, sizes + b * states * records, states, first, records);
        gather(decay, decays + b * states * records, states, first, records);
        gather(&variance, independent + b * records, 1, first, records);
        gather(&precision, used + b * records, 1, first, records);
        for (size_t i = 0; i < states; i++) {
            seen[i] = size[i];
            for (size_t j = 0; j < states; j++) {
                learnt[i][j] *= decay[i] * decay[j];
                seen[i] -= learnt[i][j] * size[j];
            }
            predicted += seen[i] * size[i];
        }
        for (int r = 0; r < KALMAN_LANES; r++) {
            const double total = (predicted[r] > 0 ? predicted[r] : 0) + variance[r];
            precision[r] = precision[r] != 0 ? precision[r] / total : 0;
            step[PARTS * states][r] = sqrt(precision[r]);
        }
        scatter(step + PARTS * states, scale + b * records, 1, first, records);
        for (size_t i = 0; i < states; i++) {
            step[PARTS * i + SIZE] = size[i];
            step[PARTS * i + DECAY] = decay[i];
            step[PARTS * i + GAIN] = seen[i] * precision;
            for (size_t j = 0; j < states; j++)
                learnt[i][j] += seen[i] * precision * seen[j];
        }
    }
}

WIDEST void kalman_prepare(const kalman_filter *filter, const double *size, const double *decay,
                           const double *independent, const double *used, double *scale)
{
    for (size_t first = 0; first < filter->records; first += KALMAN_LANES) {
#define PREPARE(states) prepare_tile(filter, states, first, size, decay, independent, used, scale)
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

/* The arrays are walked a band at a time over a stretch of tiles, so that they are read in order. */
#define STRETCH (16 * KALMAN_LANES)

WIDEST int kalman_apply(const kalman_filter *filter, int transposed, const double *in, double *out, size_t columns)
{
    const size_t records = filter->records, of_tile = columns * filter->states;
    const size_t state_bytes = STRETCH / KALMAN_LANES * of_tile * sizeof(lanes);
    lanes *values = malloc(columns * sizeof(lanes) + state_bytes), *all_states = values + columns;
    if (!values)
        return 0;
    for (size_t start = 0; start < records; start += STRETCH) {
        memset(all_states, 0, state_bytes);
        for (size_t done = 0; done < filter->bands; done++) {
            const size_t b = transposed ? filter->bands - 1 - done : done;
            lanes *state = all_states;
            for (size_t first = start; first < start + STRETCH && first < records; first += KALMAN_LANES) {
                const lanes *step = step_of(filter, first, b);
                gather(values, in + b * columns * records, columns, first, records);
#define APPLY(states) (transposed ? transpose_band(step, states, values, state, columns) \
                                  : whiten_band(step, states, values, state, columns))
                WITH_CONSTANT(filter->states, APPLY)
                scatter(values, out + b * columns * records, columns, first, records);
                state += of_tile;
            }
        }
    }
    free(values);
    return 1;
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

WIDEST int kalman_products(const double *in, size_t bands, size_t columns, size_t records, const ptrdiff_t *group,
                           double *sums)
{
    lanes *tile = malloc(bands * columns * sizeof *tile);
    if (!tile)
        return 0;
    for (size_t first = 0; first < records; first += KALMAN_LANES) {
        gather(tile, in, bands * columns, first, records);
        add_products(tile, bands, columns, NULL, tile_width(first, records), group + first, sums);
    }
    mirror(sums, columns, group, records);
    free(tile);
    return 1;
}

WIDEST int kalman_knot_products(const kalman_filter *filter, const double *place, size_t knots, const ptrdiff_t *group,
                                double *sums)
{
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
                const double at = place[b * records + first + r];
                const size_t left = at >= knots - 1 ? knots - 2 : at > 0 ? (size_t)at : 0;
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
