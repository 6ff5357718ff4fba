# cython: boundscheck=False, wraparound=False, cdivision=True
"""The analogue stages and the converter: the only floating point in the instrument.

Arrays are shaped (3, samples), except noise, which is (samples, 3) so that a random stream
gives the same values however it is cut. The three components run side by side, which hides
the latency of the recursions.
"""

from libc.math cimport fabs
from libc.stdint cimport int32_t

import numpy as np

cdef enum:
    MAX_SECTIONS = 8

# Keeps a decaying state out of the subnormal range, where arithmetic is very slow.
cdef double TRICKLE = 1e-60


cdef struct Sections:
    int count
    double coeff[MAX_SECTIONS][6]
    double state[MAX_SECTIONS][2][3]


cdef int load(Sections *sections, const double[:, ::1] sos) except -1:
    cdef int s, j
    if sos.shape[0] > MAX_SECTIONS or sos.shape[1] != 6:
        raise ValueError(f"a filter takes up to {MAX_SECTIONS} second-order sections")
    sections.count = sos.shape[0]
    for s in range(sections.count):
        for j in range(6):
            sections.coeff[s][j] = sos[s, j]
    return 0


cdef inline void step(Sections *sections, double *value) noexcept nogil:
    cdef int s, c
    cdef double x, y
    cdef double *k
    for s in range(sections.count):
        k = sections.coeff[s]
        for c in range(3):
            x = value[c]
            y = k[0] * x + sections.state[s][0][c]
            sections.state[s][0][c] = (k[1] * x + sections.state[s][1][c]) - k[4] * y
            sections.state[s][1][c] = (k[2] * x + TRICKLE) - k[5] * y
            value[c] = y


cdef class Filter:
    """Second-order sections in SciPy's layout, on three components."""

    cdef Sections sections

    def __init__(self, sos):
        load(&self.sections, sos)

    def run(self, const double[:, ::1] signal):
        if signal.shape[0] != 3:
            raise ValueError("the signal must be shaped (3, samples)")
        result = np.empty((3, signal.shape[1]))
        cdef double[:, ::1] out = result
        cdef double value[3]
        cdef Py_ssize_t i, c
        with nogil:
            for i in range(signal.shape[1]):
                for c in range(3):
                    value[c] = signal[c, i]
                step(&self.sections, value)
                for c in range(3):
                    out[c, i] = value[c]
        return result


cdef inline double clip(double value, double limit) noexcept nogil:
    return limit if value > limit else value if value > -limit else -limit


cdef class Amplifier:
    """Gain, noise, saturation and the anti-alias filter, down to the sampling instants."""

    cdef Sections anti_alias
    cdef Py_ssize_t oversample
    cdef double limit_v, retained
    cdef double before[3]
    cdef double stored[3]
    cdef readonly unsigned long long saturations

    def __init__(self, sos, Py_ssize_t oversample, double limit_v, double retained):
        """`retained` is the share of an overload's offset that lasts from one step to the next."""
        self.retained = retained
        load(&self.anti_alias, sos)
        self.oversample = oversample
        self.limit_v = limit_v

    cdef double overloaded(self, Py_ssize_t c, double level) noexcept nogil:
        """The excess over the limit, up to as much again, is stored and then leaks away."""
        cdef double excess = level - clip(level, self.limit_v)
        self.stored[c] = self.stored[c] * self.retained if fabs(self.stored[c]) > TRICKLE else 0
        if excess != 0:
            self.saturations += 1
            if fabs(excess) > fabs(self.stored[c]) and self.retained > 0:
                self.stored[c] = clip(excess, self.limit_v)
        return clip(level + self.stored[c], self.limit_v)

    def run(self, const double[:, ::1] volts, const double[::1] gains, const double[:, ::1] input_noise_v):
        """Return the voltage at each sample, and its change over the last step before it."""
        cdef Py_ssize_t n = volts.shape[1] // self.oversample, i, j, c, at
        if not (volts.shape[0] == gains.shape[0] == input_noise_v.shape[1] == 3
                and volts.shape[1] == input_noise_v.shape[0] == n * self.oversample):
            raise ValueError("the signal and the noise do not fit each other")
        result = np.empty((2, 3, n))
        cdef double[:, :, ::1] out = result
        cdef double value[3]
        cdef double level
        with nogil:
            for i in range(n):
                for j in range(self.oversample):
                    at = i * self.oversample + j
                    for c in range(3):
                        level = gains[c] * (volts[c, at] + input_noise_v[at, c])
                        if not fabs(level) <= self.limit_v or self.stored[c] != 0:
                            level = self.overloaded(c, level)
                        value[c] = level
                    step(&self.anti_alias, value)
                    for c in range(3):
                        if j == 0:
                            out[0, c, i] = value[c]
                            out[1, c, i] = value[c] - self.before[c]
                        self.before[c] = value[c]
        return result[0], result[1]


def quantise(const double[:, ::1] volts, double counts_per_v, double offset_counts,
             const double[:, ::1] noise_counts, int bits):
    """Return the counts, and how many of them were saturated."""
    cdef Py_ssize_t n = volts.shape[1], i, c, saturations = 0
    if not (volts.shape[0] == noise_counts.shape[1] == 3 and noise_counts.shape[0] == n and 0 < bits < 32):
        raise ValueError("the signal and the noise do not fit each other")
    result = np.empty((3, n), np.int32)
    cdef int32_t[:, ::1] out = result
    cdef double level, half = 1 << (bits - 1)
    with nogil:
        for c in range(3):
            for i in range(n):
                # Counted from the lower rail the level is positive, so the cast rounds it down.
                level = volts[c, i] * counts_per_v + offset_counts + noise_counts[i, c] + (half + 0.5)
                if not 0 <= level < 2 * half:
                    level = 2 * half - 1 if level > 0 else 0
                    saturations += 1
                out[c, i] = <int32_t>level - <int32_t>half
    return result, saturations
