/* The three components run side by side in one vector, and the stages in one loop,
 * which hides the latency of their recursions. */
#include "analog_chain.h"

#include <math.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))
#define TRICKLE 1e-60 /* keeps a decaying state out of the subnormal range, where arithmetic is very slow */
#define CHUNK 256

typedef double lanes __attribute__((vector_size(32)));
typedef int64_t mask __attribute__((vector_size(32)));
typedef struct { lanes k[6], state[2]; } section;

INLINE void load(section *sections, const analog_filter *filter, int count)
{
    for (int s = 0; s < count; s++) {
        for (int j = 0; j < 6; j++)
            sections[s].k[j] = (lanes){0} + filter->coeff[s][j];
        for (int j = 0; j < 2; j++) {
            const double *state = filter->state[s][j];
            sections[s].state[j] = (lanes){state[0], state[1], state[2], state[3]};
        }
    }
}

INLINE void save(const section *sections, analog_filter *filter, int count)
{
    for (int s = 0; s < count; s++)
        for (int c = 0; c < 4; c++) {
            filter->state[s][0][c] = sections[s].state[0][c];
            filter->state[s][1][c] = sections[s].state[1][c];
        }
}

INLINE void step(section *sections, int count, lanes *value)
{
    for (section *s = sections; s < sections + count; s++) {
        const lanes x = *value, y = s->k[0] * x + s->state[0];
        s->state[0] = (s->k[1] * x + s->state[1]) - s->k[4] * y;
        s->state[1] = (s->k[2] * x + TRICKLE) - s->k[5] * y;
        *value = y;
    }
}

SR_EVERY_WIDTH void analog_filter_run(analog_filter *filter, const double *in, double *out, size_t n)
{
    section sections[ANALOG_MAX_SECTIONS];
    const int count = filter->count;
    load(sections, filter, count);
    for (size_t i = 0; i < n; i++) {
        lanes value = {in[i], in[n + i], in[2 * n + i], 0};
        step(sections, count, &value);
        for (int c = 0; c < 3; c++)
            out[c * n + i] = value[c];
    }
    save(sections, filter, count);
}

INLINE double clip(double value, double limit) { return value > limit ? limit : value > -limit ? value : -limit; }

/* The excess over the limit, up to as much again, is stored and then leaks away. */
INLINE double limited(analog_amplifier *amplifier, int c, double level)
{
    const double excess = level - clip(level, amplifier->limit_v);
    double *stored = amplifier->stored + c;
    *stored = fabs(*stored) > TRICKLE ? *stored * amplifier->retained : 0;
    if (excess != 0) {
        amplifier->saturations[c]++;
        if (fabs(excess) > fabs(*stored) && amplifier->retained > 0)
            *stored = clip(excess, amplifier->limit_v);
    }
    return clip(level + *stored, amplifier->limit_v);
}

/* Take some steps of one chunk. Unless `careful`, assume that nothing overloads: if that was wrong,
 * change no state and return 0. */
INLINE int run_chunk(analog_amplifier *amplifier, analog_filter *sensor, int sensor_count, int filter_count,
                     int careful, const double *gains, const double *in, size_t stride, const double *noise,
                     lanes *out, size_t steps)
{
    section first[ANALOG_MAX_SECTIONS], last[ANALOG_MAX_SECTIONS];
    const lanes gain = {gains[0], gains[1], gains[2], 0}, limit = (lanes){0} + amplifier->limit_v;
    mask within = {-1, -1, -1, -1};
    load(first, sensor, sensor_count);
    load(last, &amplifier->anti_alias, filter_count);
    for (size_t i = 0; i < steps; i++) {
        lanes value = {in[i], in[stride + i], in[2 * stride + i], 0}, added;
        memcpy(&added, noise + 3 * i, sizeof added);
        step(first, sensor_count, &value);
        value = gain * (value + added);
        if (careful)
            value = (lanes){limited(amplifier, 0, value[0]), limited(amplifier, 1, value[1]),
                            limited(amplifier, 2, value[2]), 0};
        else
            within &= (lanes)((mask)value & INT64_MAX) <= limit;
        step(last, filter_count, &value);
        out[i] = value;
    }
    if (!(within[0] && within[1] && within[2]))
        return 0;
    save(first, sensor, sensor_count);
    save(last, &amplifier->anti_alias, filter_count);
    return 1;
}

SR_EVERY_WIDTH void analog_amplify(analog_amplifier *amplifier, analog_filter *sensor, analog_noise *noise,
                                       double noise_v, const double *gains, const double *in, double *levels,
                                       double *changes, size_t n)
{
    const size_t total = n * amplifier->oversample;
    const int sensors = sensor ? sensor->count : 0, filters = amplifier->anti_alias.count;
    double added[3 * CHUNK + 1] = {0};
    lanes out[CHUNK + 1]; /* the first is the last of the chunk before */
    size_t sample = 0;
    memcpy(out, amplifier->before, sizeof *out);
    for (size_t start = 0; start < total; start += CHUNK) {
        const size_t steps = total - start < CHUNK ? total - start : CHUNK;
        const int recovering = amplifier->stored[0] != 0 || amplifier->stored[1] != 0 || amplifier->stored[2] != 0;
        analog_normal(noise, noise_v, added, 3 * steps);
#define RUN(sensors, filters, careful) \
    run_chunk(amplifier, sensor, sensors, filters, careful, gains, in + start, total, added, out + 1, steps)
        /* With the usual counts as constants, the filters' state stays in registers. */
        if (recovering || !(sensors == 1 && filters == 2 ? RUN(1, 2, 0) : RUN(sensors, filters, 0)))
            RUN(sensors, filters, 1);
        for (size_t at; (at = sample * amplifier->oversample - start) < steps; sample++)
            for (int c = 0; c < 3; c++) {
                levels[c * n + sample] = out[at + 1][c];
                if (changes)
                    changes[c * n + sample] = out[at + 1][c] - out[at][c];
            }
        out[0] = out[steps];
    }
    memcpy(amplifier->before, out, sizeof *out);
}

SR_EVERY_WIDTH size_t analog_quantise(const double *volts, double counts_per_v, double offset, const double *noise,
                                          int bits, int32_t *counts, size_t n)
{
    const int32_t half = (int32_t)1 << (bits - 1);
    const double top = 2.0 * half;
    size_t saturations = 0;
    for (size_t c = 0; c < 3; c++)
        for (size_t i = 0; i < n; i++) {
            /* Counted from the lower rail the level is positive, so the cast rounds it down. */
            const double level = volts[c * n + i] * counts_per_v + offset + noise[3 * i + c] + (half + 0.5);
            const double positive = level > 0 ? level : 0;
            saturations += !((level >= 0) & (level < top));
            counts[c * n + i] = (int32_t)(positive < top - 1 ? positive : top - 1) - half;
        }
    return saturations;
}
