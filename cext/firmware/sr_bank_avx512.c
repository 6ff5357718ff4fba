/* The filter banks of three components at once, eight bands to a vector. The same bits as sr_bank_portable.
 * One component alone would gain nothing over AVX2, since each band must wait for its own last output. */
#include "sr_bank_steps.h"

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

#define AVX512 __attribute__((target("avx512f")))
#define LANES 8
#define VECTORS 4
#define FRAMES 16
#define GROUP 10 /* bands at a time: a vector for eight of each component, and one more for two of each */

typedef struct {
    int64_t f[VECTORS * LANES], k[VECTORS * LANES], g[VECTORS * LANES], low[VECTORS * LANES], band[VECTORS * LANES];
    uint64_t lower[VECTORS * LANES], upper[VECTORS * LANES]; /* the sums of each half of the bursts' squares */
    int32_t min[VECTORS * LANES], max[VECTORS * LANES];      /* each pair of vectors interleaved in one */
} group;

static inline uint32_t lane_of(uint32_t c, uint32_t b)
{
    return b < LANES ? LANES * c + b : 3 * LANES + 4 * (b - LANES) + c;
}

static inline uint32_t interleaved(uint32_t lane) { return lane / 16 * 16 + lane % LANES * 2 + lane / LANES % 2; }

/* See sr_bank_avx2.c for the logical shifts and the rounding offset.
 * `next` holds the addresses of the next chunk's counts, which are fetched meanwhile. */
AVX512 static void run_group(group *at, int32_t (*d)[SR_BANK_CHUNK], size_t n, const uintptr_t next[3])
{
    const __m512i half = _mm512_set1_epi64((int64_t)1 << (SR_COEFF_BITS - 1)), mask = _mm512_set1_epi64(UINT32_MAX);
    __m512i low[VECTORS], band[VECTORS], y[VECTORS], min[VECTORS / 2], max[VECTORS / 2];
    /* The last vector's inputs are gathered ahead by scalar moves, which leave the vector units free. */
    int32_t frames[FRAMES][8] __attribute__((aligned(32))) = {{0}};
    for (int i = 0; i < FRAMES / 2; i++)
        for (int c = 0; c < 3; c++)
            frames[i][2 * c] = d[c][i];

#define LOAD(name) _mm512_loadu_si512((__m512i *)at->name + v)
#define STORE(name, value) _mm512_storeu_si512((__m512i *)at->name + v, value)
    for (int v = 0; v < VECTORS / 2; v++)
        min[v] = LOAD(min), max[v] = LOAD(max);
    for (int v = 0; v < VECTORS; v++) {
        low[v] = _mm512_add_epi64(LOAD(low), half);
        band[v] = _mm512_add_epi64(LOAD(band), half);
        y[v] = _mm512_srli_epi64(band[v], SR_COEFF_BITS);
    }

    for (size_t start = 0; start < n; start += SR_BANK_BURST) {
        const size_t stop = n - start < SR_BANK_BURST ? n : start + SR_BANK_BURST;
        __m512i squares[VECTORS] = {{0}};
        for (int c = 0; c < 3; c++)
            __builtin_prefetch((const void *)(next[c] + start * sizeof(int32_t)));
        for (size_t i = start; i < stop; i++) {
            __m512i input[VECTORS];
            for (int c = 0; c < 3; c++)
                input[c] = _mm512_set1_epi32(d[c][i]);
            input[3] = _mm512_broadcast_i64x4(_mm256_loadu_si256((const __m256i *)frames[i % FRAMES]));
            for (int c = 0; c < 3; c++)
                frames[(i + FRAMES / 2) % FRAMES][2 * c] = ((volatile int32_t *)d[c])[(i + FRAMES / 2) % SR_BANK_CHUNK];
            for (int v = 0; v < VECTORS; v++) {
                low[v] = _mm512_sub_epi64(low[v], _mm512_mul_epi32(input[v], LOAD(g)));
                low[v] = _mm512_add_epi64(low[v], _mm512_mul_epi32(y[v], LOAD(f)));
                band[v] = _mm512_sub_epi64(band[v], _mm512_mul_epi32(y[v], LOAD(k)));
                const __m512i word = _mm512_srli_epi64(low[v], SR_COEFF_BITS);
                band[v] = _mm512_sub_epi64(band[v], _mm512_mul_epi32(word, LOAD(f)));
                y[v] = _mm512_srli_epi64(band[v], SR_COEFF_BITS);
                squares[v] = _mm512_add_epi64(squares[v], _mm512_mul_epi32(y[v], y[v]));
            }
            for (int v = 0; v < VECTORS / 2; v++) {
                const __m512i both = _mm512_mask_shuffle_epi32(y[2 * v], 0xaaaa, y[2 * v + 1], _MM_PERM_CCAA);
                min[v] = _mm512_min_epi32(min[v], both);
                max[v] = _mm512_max_epi32(max[v], both);
            }
        }
        for (int v = 0; v < VECTORS; v++) {
            STORE(lower, _mm512_add_epi64(LOAD(lower), _mm512_and_si512(squares[v], mask)));
            STORE(upper, _mm512_add_epi64(LOAD(upper), _mm512_srli_epi64(squares[v], 32)));
        }
    }

    for (int v = 0; v < VECTORS / 2; v++)
        STORE(min, min[v]), STORE(max, max[v]);
    for (int v = 0; v < VECTORS; v++) {
        STORE(low, _mm512_sub_epi64(low[v], half));
        STORE(band, _mm512_sub_epi64(band[v], half));
    }
}

static void run(const sr_bank_coeffs *coeffs, sr_bank_state *const states[3], int32_t (*d)[SR_BANK_CHUNK], size_t n,
                const uintptr_t next[3])
{
    for (uint32_t first = 0; first < coeffs->bands; first += GROUP) {
        const uint32_t last = first + GROUP < coeffs->bands ? first + GROUP : coeffs->bands;
        group at __attribute__((aligned(64))) = {0};
        for (uint32_t c = 0; c < 3; c++)
            for (uint32_t b = first; b < last; b++) {
                const uint32_t lane = lane_of(c, b - first);
                at.f[lane] = coeffs->f[b], at.k[lane] = coeffs->k[b], at.g[lane] = coeffs->g[b];
                at.low[lane] = states[c]->low[b], at.band[lane] = states[c]->band[b];
                at.min[interleaved(lane)] = states[c]->min[b], at.max[interleaved(lane)] = states[c]->max[b];
            }
        run_group(&at, d, n, next);
        for (uint32_t c = 0; c < 3; c++)
            for (uint32_t b = first; b < last; b++) {
                const uint32_t lane = lane_of(c, b - first);
                states[c]->low[b] = at.low[lane], states[c]->band[b] = at.band[lane];
                states[c]->min[b] = at.min[interleaved(lane)], states[c]->max[b] = at.max[interleaved(lane)];
                sr_add_u128(&states[c]->energy[b], at.lower[lane]);
                sr_add_u128(&states[c]->energy[b], at.upper[lane] << 32);
                states[c]->energy[b].high += at.upper[lane] >> 32;
            }
    }
}

AVX512 static size_t three(const sr_bank_coeffs *coeffs, sr_bank_state *const states[3], const int32_t *const counts[3],
                           size_t n, int bits)
{
    int32_t words[SR_BANK_CHUNK] __attribute__((aligned(64))), d[3][SR_BANK_CHUNK] __attribute__((aligned(64))) = {{0}};
    uintptr_t next[3];
    size_t saturated = 0;
    for (size_t start = 0, take; start < n; start += take) {
        take = n - start < SR_BANK_CHUNK ? n - start : SR_BANK_CHUNK;
        for (int c = 0; c < 3; c++)
            take = until_rest(coeffs, states[c], take);
        for (int c = 0; c < 3; c++) {
            saturated += to_words(counts[c] + start, take, bits, words);
            differences(states[c], words, take, d[c]);
            next[c] = (uintptr_t)(counts[c] + start + take);
        }
        run(coeffs, states, d, take, next);
        for (int c = 0; c < 3; c++)
            rest_if_quiet(coeffs, states[c], d[c], take);
    }
    return saturated;
}

sr_bank_triple sr_bank_avx512(void) { return __builtin_cpu_supports("avx512f") ? three : NULL; }

#else
sr_bank_triple sr_bank_avx512(void) { return NULL; }
#endif
