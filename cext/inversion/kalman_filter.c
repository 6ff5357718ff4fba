#include "kalman_filter.h"

#include <math.h>

/* Records go through in tiles, whose states stay in the nearest cache. Each lane does the same arithmetic in the
 * same order, so wider vectors give the same bits. */
#define TILE 32
#define FOR_LANES for (size_t r = 0; r < lanes; r++)

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define WIDEST __attribute__((target_clones("avx2", "default")))
#else
#define WIDEST
#endif

static size_t lanes_from(size_t first, size_t records) { return records - first < TILE ? records - first : TILE; }

WIDEST void kalman_prepare(const kalman_filter *filter, const double *independent, const double *used)
{
    const size_t states = filter->states, records = filter->records;
    for (size_t first = 0; first < records; first += TILE) {
        const size_t lanes = lanes_from(first, records);
        /* The identity less the states' covariance. Starting from zero keeps it exact where little is learnt. */
        double learnt[KALMAN_MAX_STATES][KALMAN_MAX_STATES][TILE] = {{{0}}};
        for (size_t b = 0; b < filter->bands; b++) {
            const size_t at = b * states * records + first, band = b * records + first;
            const double *size = filter->size + at, *decay = filter->decay + at;
            double seen[KALMAN_MAX_STATES][TILE], predicted[TILE] = {0}, precision[TILE];
            for (size_t i = 0; i < states; i++) {
                FOR_LANES seen[i][r] = size[i * records + r];
                for (size_t j = 0; j < states; j++)
                    FOR_LANES {
                        learnt[i][j][r] *= decay[i * records + r] * decay[j * records + r];
                        seen[i][r] -= learnt[i][j][r] * size[j * records + r];
                    }
                FOR_LANES predicted[r] += seen[i][r] * size[i * records + r];
            }
            FOR_LANES precision[r] = used[band + r] / ((predicted[r] > 0 ? predicted[r] : 0) + independent[band + r]);
            FOR_LANES filter->scale[band + r] = sqrt(precision[r]);
            for (size_t i = 0; i < states; i++) {
                FOR_LANES filter->gain[at + i * records + r] = seen[i][r] * precision[r];
                for (size_t j = 0; j < states; j++)
                    FOR_LANES learnt[i][j][r] += seen[i][r] * precision[r] * seen[j][r];
            }
        }
    }
}

WIDEST void kalman_whiten(const kalman_filter *filter, const double *in, double *restrict out, size_t columns)
{
    const size_t states = filter->states, records = filter->records;
    for (size_t first = 0; first < records; first += TILE) {
        const size_t lanes = lanes_from(first, records);
        for (size_t c = 0; c < columns; c++) {
            double state[KALMAN_MAX_STATES][TILE] = {{0}}, surprise[TILE];
            for (size_t b = 0; b < filter->bands; b++) {
                const size_t at = b * states * records + first, value = (b * columns + c) * records + first;
                FOR_LANES surprise[r] = in[value + r];
                for (size_t i = 0; i < states; i++)
                    FOR_LANES {
                        state[i][r] *= filter->decay[at + i * records + r];
                        surprise[r] -= state[i][r] * filter->size[at + i * records + r];
                    }
                for (size_t i = 0; i < states; i++)
                    FOR_LANES state[i][r] += filter->gain[at + i * records + r] * surprise[r];
                FOR_LANES out[value + r] = surprise[r] * filter->scale[b * records + first + r];
            }
        }
    }
}

WIDEST void kalman_transpose(const kalman_filter *filter, const double *in, double *restrict out, size_t columns)
{
    const size_t states = filter->states, records = filter->records;
    for (size_t first = 0; first < records; first += TILE) {
        const size_t lanes = lanes_from(first, records);
        for (size_t c = 0; c < columns; c++) {
            double state[KALMAN_MAX_STATES][TILE] = {{0}}, sum[TILE];
            for (size_t b = filter->bands; b-- > 0;) {
                const size_t at = b * states * records + first, value = (b * columns + c) * records + first;
                FOR_LANES sum[r] = in[value + r] * filter->scale[b * records + first + r];
                for (size_t i = 0; i < states; i++)
                    FOR_LANES sum[r] += state[i][r] * filter->gain[at + i * records + r];
                for (size_t i = 0; i < states; i++)
                    FOR_LANES {
                        state[i][r] -= filter->size[at + i * records + r] * sum[r];
                        state[i][r] *= filter->decay[at + i * records + r];
                    }
                FOR_LANES out[value + r] = sum[r];
            }
        }
    }
}

WIDEST void kalman_products(const double *in, size_t bands, size_t columns, size_t records, const ptrdiff_t *group,
                            double *restrict sums)
{
    for (size_t first = 0; first < records; first += TILE) {
        const size_t lanes = lanes_from(first, records);
        for (size_t i = 0; i < columns; i++)
            for (size_t j = 0; j <= i; j++) {
                double product[TILE] = {0};
                for (size_t b = 0; b < bands; b++) {
                    const double *band = in + b * columns * records + first;
                    FOR_LANES product[r] += band[i * records + r] * band[j * records + r];
                }
                FOR_LANES {
                    double *own = sums + (size_t)group[first + r] * columns * columns;
                    own[j * columns + i] = own[i * columns + j] += product[r];
                }
            }
    }
}
