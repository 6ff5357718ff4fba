/* Number formats shared by the kernels.
 *
 * count  An A/D output of `bits` bits (4 to 32), in an int32_t.
 * word   Q3.28 in units of full scale: count * 2^(29 - bits), rounded down if bits > 29.
 * coeff  Q2.30.
 *
 * Every rounding is to nearest, with ties towards plus infinity. The kernels
 * assume that >> on a negative integer is arithmetic, as GCC and Clang define it. */
#ifndef SR_FIXED_H
#define SR_FIXED_H

#include <stddef.h>
#include <stdint.h>

#include "sr_widths.h"

#define SR_WORD_BITS 29
#define SR_COEFF_BITS 30
#define SR_WORD_LIMIT ((int32_t)1 << SR_WORD_BITS) /* twice full scale */

/* Hints, which change no result. */
#ifdef __GNUC__
#define SR_RARELY(condition) __builtin_expect(condition, 0)
#define SR_OWN_REGISTERS __attribute__((noinline))
#else
#define SR_RARELY(condition) (condition)
#define SR_OWN_REGISTERS
#endif
#if defined(__GNUC__) && defined(__thumb2__)
#define SR_UNROLLED _Pragma("GCC unroll 16")
#else
#define SR_UNROLLED
#endif

typedef struct { uint64_t low, high; } sr_u128;

static inline int64_t sr_round(int64_t value, int shift)
{
    return (value + ((int64_t)1 << (shift - 1))) >> shift;
}

/* Modulo 2^64. Left to itself, GCC regroups such sums until they no longer fit ARM's one instruction for them. */
static inline int64_t sr_add_product(int64_t sum, int32_t a, int32_t b)
{
#if defined(__GNUC__) && defined(__thumb2__)
    __asm__("smlal %Q0, %R0, %1, %2" : "+r"(sum) : "r"(a), "r"(b));
    return sum;
#else
    return (int64_t)((uint64_t)sum + (uint64_t)((int64_t)a * b));
#endif
}

static inline int32_t sr_clamp(int32_t value, int32_t low, int32_t high)
{
    return value < low ? low : value > high ? high : value;
}

static inline int32_t sr_highest_count(int bits)
{
    return (int32_t)(((uint32_t)1 << (bits - 1)) - 1);
}

/* Saturate a count to the converter's range. */
static inline int32_t sr_clamp_count(int32_t count, int bits)
{
    return sr_clamp(count, -sr_highest_count(bits) - 1, sr_highest_count(bits));
}

/* The count must be within the converter's range. */
static inline int32_t sr_word(int32_t count, int bits)
{
    return (int32_t)((uint32_t)count << (32 - bits)) >> (32 - SR_WORD_BITS);
}

/* denominator > 0 */
static inline int64_t sr_divide(int64_t numerator, int64_t denominator)
{
    const int64_t shifted = numerator + denominator / 2;
    return shifted / denominator - (shifted % denominator < 0);
}

/* No sum of squared words can fill 128 bits: that would take 2^68 samples. */
static inline void sr_add_u128(sr_u128 *sum, uint64_t term)
{
    sum->low += term;
    sum->high += sum->low < term;
}

#endif
