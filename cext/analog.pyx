# cython: boundscheck=False, wraparound=False, cdivision=True
"""Bindings for the analogue stages and the converter: the only floating point in the instrument.

Arrays are shaped (3, samples), except noise, which is (samples, 3) so that a random stream
gives the same values however it is cut.
"""

from libc.stdint cimport int32_t, uint32_t, uint64_t

import numpy as np


cdef extern from "analog_chain.h" nogil:
    enum: ANALOG_MAX_SECTIONS, ANALOG_NOISE_LANES

    ctypedef struct analog_filter:
        int count
        double coeff[ANALOG_MAX_SECTIONS][6]

    ctypedef struct analog_amplifier:
        analog_filter anti_alias
        size_t oversample
        double limit_v, retained
        uint64_t saturations[3]

    ctypedef struct analog_noise:
        uint32_t state[4][ANALOG_NOISE_LANES]

    void analog_normal(analog_noise *, double, double *, size_t)
    void analog_filter_run(analog_filter *, const double *, double *, size_t)
    void analog_amplify(analog_amplifier *, analog_filter *, analog_noise *, double, const double *, const double *,
                        double *, double *, size_t)
    size_t analog_quantise(const double *, double, double, const double *, int, int32_t *, size_t)


cdef int load(analog_filter *sections, const double[:, ::1] sos) except -1:
    cdef int s, j
    if sos.shape[0] > ANALOG_MAX_SECTIONS or sos.shape[1] != 6:
        raise ValueError(f"a filter takes up to {ANALOG_MAX_SECTIONS} second-order sections")
    sections.count = sos.shape[0]
    for s in range(sections.count):
        for j in range(6):
            sections.coeff[s][j] = sos[s, j]
    return 0


cdef class Noise:
    """White Gaussian noise on three components, seeded from a NumPy generator."""

    cdef analog_noise noise

    def __init__(self, rng):
        cdef uint32_t[:, ::1] words = rng.integers(1, 2**32, (4, ANALOG_NOISE_LANES), np.uint32)
        cdef int i, lane
        for i in range(4):
            for lane in range(ANALOG_NOISE_LANES):
                self.noise.state[i][lane] = words[i, lane]

    def draw(self, double sigma, size_t samples):
        result = np.empty((samples, 3))
        cdef double[:, ::1] out = result
        with nogil:
            analog_normal(&self.noise, sigma, &out[0, 0], 3 * samples)
        return result


cdef class Filter:
    """Second-order sections in SciPy's layout, on three components."""

    cdef analog_filter sections

    def __init__(self, sos):
        load(&self.sections, sos)

    def run(self, const double[:, ::1] signal):
        if signal.shape[0] != 3:
            raise ValueError("the signal must be shaped (3, samples)")
        result = np.empty((3, signal.shape[1]))
        cdef double[:, ::1] out = result
        with nogil:
            analog_filter_run(&self.sections, &signal[0, 0], &out[0, 0], signal.shape[1])
        return result


cdef class Amplifier:
    """Gain, noise, saturation and the anti-alias filter, down to the sampling instants."""

    cdef analog_amplifier amplifier
    cdef Noise noise
    cdef double noise_v

    def __init__(self, sos, size_t oversample, double limit_v, double retained, Noise noise not None, double noise_v):
        load(&self.amplifier.anti_alias, sos)
        self.amplifier.oversample = max(oversample, 1)
        self.amplifier.limit_v, self.amplifier.retained = limit_v, retained
        self.noise, self.noise_v = noise, noise_v

    @property
    def saturations(self):
        """Of each component."""
        return list(self.amplifier.saturations)

    def run(self, const double[:, ::1] signal, const double[::1] gains, Filter sensor, bint with_changes):
        """Return the voltage at each sample, followed if asked by its change over the step before."""
        cdef size_t n = signal.shape[1] // self.amplifier.oversample
        if not (signal.shape[0] == gains.shape[0] == 3 and <size_t>signal.shape[1] == n * self.amplifier.oversample):
            raise ValueError("the signal must be shaped (3, samples × oversample)")
        result = np.empty((1 + with_changes, 3, n))
        cdef double[:, :, ::1] out = result
        cdef analog_filter *sections = NULL if sensor is None else &sensor.sections
        with nogil:
            analog_amplify(&self.amplifier, sections, &self.noise.noise, self.noise_v, &gains[0], &signal[0, 0],
                           &out[0, 0, 0], &out[1, 0, 0] if with_changes else NULL, n)
        return result


def quantise(const double[:, ::1] volts, double counts_per_v, double offset_counts,
             const double[:, ::1] noise_counts, int bits):
    """Return the counts, and how many of them were saturated."""
    cdef size_t saturations
    if not (volts.shape[0] == noise_counts.shape[1] == 3 and noise_counts.shape[0] == volts.shape[1] and 0 < bits < 32):
        raise ValueError("the signal and the noise do not fit each other")
    result = np.empty((3, volts.shape[1]), np.int32)
    cdef int32_t[:, ::1] out = result
    with nogil:
        saturations = analog_quantise(&volts[0, 0], counts_per_v, offset_counts, &noise_counts[0, 0], bits,
                                      &out[0, 0], volts.shape[1])
    return result, saturations
