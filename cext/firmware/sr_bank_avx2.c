/* The filter bank with four bands to a vector. The same bits as sr_bank_portable. */
#include "sr_bank.h"

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))
#define LANES 4
#define VECTORS 3 /* enough independent work to hide the latency of one band's loop */

AVX2 static inline __m256i widen(const int32_t *values)
{
    return _mm256_cvtepi32_epi64(_mm_loadu_si128((const __m128i *)values));
}

AVX2 static inline void narrow(int32_t *values, __m256i lanes)
{
    const __m256i packed = _mm256_permutevar8x32_epi32(lanes, _mm256_setr_epi32(0, 2, 4, 6, 0, 0, 0, 0));
    _mm_storeu_si128((__m128i *)values, _mm256_castsi256_si128(packed));
}

/* Only the lower half of each 64-bit lane is read as a word, so a logical shift serves as an
 * arithmetic one. The integrators carry the rounding offset while they are in registers. */
AVX2 static void run_group(const sr_bank_coeffs *coeffs, sr_bank_state *state, uint32_t first,
                           const int32_t *d, size_t n)
{
    const __m256i half = _mm256_set1_epi64x((int64_t)1 << (SR_COEFF_BITS - 1));
    __m256i f[VECTORS], k[VECTORS], g[VECTORS], low[VECTORS], band[VECTORS], y[VECTORS];
    __m256i min[VECTORS], max[VECTORS];

    for (int v = 0; v < VECTORS; v++) {
        const uint32_t b = first + LANES * v;
        f[v] = widen(coeffs->f + b);
        k[v] = widen(coeffs->k + b);
        g[v] = widen(coeffs->g + b);
        min[v] = widen(state->min + b);
        max[v] = widen(state->max + b);
        low[v] = _mm256_add_epi64(_mm256_loadu_si256((const __m256i *)(state->low + b)), half);
        band[v] = _mm256_add_epi64(_mm256_loadu_si256((const __m256i *)(state->band + b)), half);
        y[v] = _mm256_srli_epi64(band[v], SR_COEFF_BITS);
    }

    for (size_t start = 0; start < n; start += SR_BANK_BURST) {
        const size_t stop = n - start < SR_BANK_BURST ? n : start + SR_BANK_BURST;
        __m256i squares[VECTORS] = {{0}};
        for (size_t i = start; i < stop; i++) {
            const __m256i input = _mm256_set1_epi32(d[i]);
            for (int v = 0; v < VECTORS; v++) {
                low[v] = _mm256_sub_epi64(low[v], _mm256_mul_epi32(g[v], input));
                low[v] = _mm256_add_epi64(low[v], _mm256_mul_epi32(f[v], y[v]));
                band[v] = _mm256_sub_epi64(band[v], _mm256_mul_epi32(k[v], y[v]));
                band[v] = _mm256_sub_epi64(
                    band[v], _mm256_mul_epi32(f[v], _mm256_srli_epi64(low[v], SR_COEFF_BITS)));
                y[v] = _mm256_srli_epi64(band[v], SR_COEFF_BITS);
                min[v] = _mm256_min_epi32(min[v], y[v]);
                max[v] = _mm256_max_epi32(max[v], y[v]);
                squares[v] = _mm256_add_epi64(squares[v], _mm256_mul_epi32(y[v], y[v]));
            }
        }
        uint64_t sums[VECTORS * LANES];
        for (int v = 0; v < VECTORS; v++)
            _mm256_storeu_si256((__m256i *)(sums + LANES * v), squares[v]);
        for (int lane = 0; lane < VECTORS * LANES; lane++)
            sr_add_u128(&state->energy[first + lane], sums[lane]);
    }

    for (int v = 0; v < VECTORS; v++) {
        const uint32_t b = first + LANES * v;
        narrow(state->min + b, min[v]);
        narrow(state->max + b, max[v]);
        _mm256_storeu_si256((__m256i *)(state->low + b), _mm256_sub_epi64(low[v], half));
        _mm256_storeu_si256((__m256i *)(state->band + b), _mm256_sub_epi64(band[v], half));
    }
}

static void run(const sr_bank_coeffs *coeffs, sr_bank_state *state, const int32_t *d, size_t n)
{
    for (uint32_t first = 0; first < coeffs->bands; first += VECTORS * LANES)
        run_group(coeffs, state, first, d, n);
}

sr_bank_path sr_bank_avx2(void) { return __builtin_cpu_supports("avx2") ? run : NULL; }

#else
sr_bank_path sr_bank_avx2(void) { return NULL; }
#endif
