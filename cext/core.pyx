# cython: boundscheck=False, wraparound=False
"""Bindings for the firmware and its kernels. They check sizes, allocate outputs and release the GIL."""

from libc.stdint cimport int32_t, uint32_t, uint64_t

import numpy as np


cdef extern from "sr_measure.h" nogil:
    enum: SR_MAX_BANDS, SR_WORD_BITS, SR_COEFF_BITS

    ctypedef struct sr_u128:
        uint64_t low, high

    ctypedef struct sr_bank_coeffs:
        int32_t f[SR_MAX_BANDS]
        int32_t k[SR_MAX_BANDS]
        int32_t g[SR_MAX_BANDS]
        uint32_t bands, rest

    ctypedef struct sr_bank_state:
        int32_t min[SR_MAX_BANDS]
        int32_t max[SR_MAX_BANDS]
        sr_u128 energy[SR_MAX_BANDS]

    ctypedef void (*sr_bank_path)(const sr_bank_coeffs *, sr_bank_state *, const int32_t *, size_t) noexcept

    ctypedef size_t (*sr_bank_triple)(const sr_bank_coeffs *, sr_bank_state **, const int32_t **, size_t, int) noexcept

    ctypedef struct sr_record:
        const int32_t *component[3]
        int32_t bits, clip_low, clip_high

    ctypedef struct sr_window:
        uint32_t start, length, taper, noise_length
        int32_t weight[3]

    ctypedef struct sr_measurement:
        uint32_t peak_to_peak[SR_MAX_BANDS]
        uint32_t duration[SR_MAX_BANDS]
        sr_u128 energy[SR_MAX_BANDS]
        sr_u128 noise_energy[SR_MAX_BANDS]
        uint32_t noise_samples, clipped, saturations

    void sr_bank_portable(const sr_bank_coeffs *, sr_bank_state *, const int32_t *, size_t)
    sr_bank_path sr_bank_avx2()
    sr_bank_triple sr_bank_avx512()
    size_t sr_bank_counts(const sr_bank_coeffs *, sr_bank_state *, sr_bank_path, const int32_t *, size_t,
                          int, int32_t *)
    void sr_measure(const sr_bank_coeffs *, sr_bank_path, const sr_record *, const sr_window *,
                    sr_measurement *)


cdef extern from "sr_trigger.h" nogil:
    enum: SR_TRIGGER_BITS, SR_RATIO_BITS

    ctypedef struct sr_trigger_config:
        int32_t mean_rate, sta_rate, lta_rate, on_ratio, off_ratio, floor
        uint32_t arm_after
        int32_t bits

    ctypedef struct sr_trigger_state:
        pass

    size_t sr_trigger_run(const sr_trigger_config *, sr_trigger_state *, const int32_t *, size_t)


cdef extern from "sr_cascade.h" nogil:
    enum: SR_MAX_SECTIONS, SR_SCALE_BITS

    ctypedef struct sr_cascade_coeffs:
        int32_t section[SR_MAX_SECTIONS][5]
        uint32_t sections, rest
        int32_t scale, bits

    ctypedef struct sr_cascade_state:
        pass

    size_t sr_cascade_run(const sr_cascade_coeffs *, sr_cascade_state *, const int32_t *, int32_t *, size_t)


cdef extern from "sr_fir.h" nogil:
    enum: SR_FIR_TAP_SUM

    ctypedef struct sr_fir:
        const int32_t *taps
        int32_t *past
        uint32_t length, factor

    size_t sr_fir_run(sr_fir *, const int32_t *, int32_t *, size_t)


cdef extern from "sr_output.h" nogil:
    ctypedef struct sr_output:
        int32_t rate, bits, limit

    size_t sr_output_run(sr_output *, const int32_t *, int32_t *, size_t)


FIR_TAP_SUM = SR_FIR_TAP_SUM
MAX_SECTIONS = SR_MAX_SECTIONS
SCALE_BITS = SR_SCALE_BITS
MAX_BANDS = SR_MAX_BANDS
WORD_BITS = SR_WORD_BITS
COEFF_BITS = SR_COEFF_BITS
TRIGGER_BITS = SR_TRIGGER_BITS
RATIO_BITS = SR_RATIO_BITS


cdef sr_bank_path find_path(str name) noexcept:
    if name == "avx2" or (name == "avx512" and sr_bank_avx512() != NULL):
        return sr_bank_avx2()
    if name == "portable":
        return sr_bank_portable
    return NULL


def code_paths():
    """The code paths that this processor can run, the fastest first."""
    return tuple(name for name in ("avx512", "avx2", "portable") if find_path(name) != NULL)


cdef list whole(const sr_u128 *sums, uint32_t n):
    return [(int(sums[b].high) << 64) | sums[b].low for b in range(n)]


cdef int checked_bits(int bits) except -1:
    if not 4 <= bits <= 32:
        raise ValueError(f"bits={bits} must be from 4 to 32")
    return bits


cdef class Bank:
    """The filter bank of one component."""

    cdef sr_bank_coeffs coeffs
    cdef sr_bank_state state
    cdef sr_bank_path path
    cdef int bits

    def __init__(self, coefficients, uint32_t rest, int bits, str path):
        if not 0 < len(coefficients) <= SR_MAX_BANDS or rest == 0:
            raise ValueError(f"a bank needs 1 to {SR_MAX_BANDS} bands and a positive rest time")
        self.path = find_path(path)
        if self.path == NULL:
            raise ValueError(f"code path {path!r} cannot run here; choose from {', '.join(code_paths())}")
        cdef int b
        for b, (f, k, g) in enumerate(coefficients):
            self.coeffs.f[b], self.coeffs.k[b], self.coeffs.g[b] = f, k, g
        self.coeffs.bands = len(coefficients)
        self.coeffs.rest = rest
        self.bits = checked_bits(bits)

    def run(self, const int32_t[::1] counts, int32_t[:, ::1] out=None):
        cdef size_t n = counts.shape[0], saturated
        cdef int32_t *outputs = NULL
        if n == 0:
            return 0
        if out is not None:
            if <size_t>out.shape[0] != n or out.shape[1] != self.coeffs.bands:
                raise ValueError("out must be shaped (samples, bands)")
            outputs = &out[0, 0]
        with nogil:
            saturated = sr_bank_counts(&self.coeffs, &self.state, self.path, &counts[0], n, self.bits, outputs)
        return saturated

    def run_with(self, Bank second not None, Bank third not None, const int32_t[:, ::1] counts):
        """Run three like banks by AVX-512, on one row each."""
        cdef sr_bank_triple triple = sr_bank_avx512()
        cdef sr_bank_state *states[3]
        cdef const int32_t *rows[3]
        cdef size_t saturated
        if triple == NULL or counts.shape[0] != 3:
            raise ValueError("this needs AVX-512, and counts shaped (3, samples)")
        states[0], states[1], states[2] = &self.state, &second.state, &third.state
        rows[0], rows[1], rows[2] = &counts[0, 0], &counts[1, 0], &counts[2, 0]
        with nogil:
            saturated = triple(&self.coeffs, states, rows, counts.shape[1], self.bits)
        return saturated

    def minimum(self):
        return [self.state.min[b] for b in range(self.coeffs.bands)]

    def maximum(self):
        return [self.state.max[b] for b in range(self.coeffs.bands)]

    def energy(self):
        return whole(self.state.energy, self.coeffs.bands)

    def measure(self, const int32_t[:, ::1] counts, clip_levels, uint32_t start, uint32_t length,
                uint32_t taper, uint32_t noise_length, weights):
        cdef sr_record record
        cdef sr_window window
        cdef sr_measurement result
        cdef uint64_t n = counts.shape[1]
        cdef int c
        if counts.shape[0] != 3 or length == 0 or <uint64_t>start + length > n or noise_length > n:
            raise ValueError(f"the window and the noise span must lie within the record's {n} samples")
        for c in range(3):
            record.component[c] = &counts[c, 0]
            window.weight[c] = weights[c]
        record.bits = self.bits
        record.clip_low, record.clip_high = clip_levels
        window.start, window.length, window.taper, window.noise_length = start, length, taper, noise_length
        with nogil:
            sr_measure(&self.coeffs, self.path, &record, &window, &result)
        cdef uint32_t bands = self.coeffs.bands
        return {
            "peak_to_peak": tuple([result.peak_to_peak[b] for b in range(bands)]),
            "duration": tuple([result.duration[b] for b in range(bands)]),
            "energy": tuple(whole(result.energy, bands)),
            "noise_energy": tuple(whole(result.noise_energy, bands)),
            "noise_samples": result.noise_samples,
            "clipped": result.clipped,
            "saturations": result.saturations,
        }


cdef class Trigger:
    cdef sr_trigger_config config
    cdef sr_trigger_state state

    def __init__(self, config):
        self.configure(config)

    def configure(self, config):
        checked_bits(config["bits"])
        self.config = config

    def run(self, const int32_t[::1] counts):
        """Return the indices at which the trigger turns on."""
        cdef size_t n = counts.shape[0], at = 0
        onsets = []
        while at < n:
            with nogil:
                at += sr_trigger_run(&self.config, &self.state, &counts[at], n - at)
            if at < n:
                onsets.append(at)
            at += 1
        return onsets


cdef class Cascade:
    cdef sr_cascade_coeffs coeffs
    cdef sr_cascade_state state

    def __init__(self, sections, uint32_t rest, int32_t scale, int bits):
        if len(sections) > SR_MAX_SECTIONS:
            raise ValueError(f"a channel takes up to {SR_MAX_SECTIONS} sections")
        cdef int s, j
        for s in range(len(sections)):
            for j in range(5):
                self.coeffs.section[s][j] = sections[s][j]
        self.coeffs.sections, self.coeffs.rest, self.coeffs.scale = len(sections), rest, scale
        self.coeffs.bits = checked_bits(bits)

    def run(self, const int32_t[::1] counts):
        result = np.empty(counts.shape[0], np.int32)
        cdef int32_t[::1] out = result
        if counts.shape[0]:
            with nogil:
                sr_cascade_run(&self.coeffs, &self.state, &counts[0], &out[0], counts.shape[0])
        return result


cdef class Fir:
    cdef sr_fir fir
    cdef int32_t[::1] taps, past

    def __init__(self, taps, uint32_t factor):
        self.taps = np.array(taps, np.int32)
        if not (factor and 0 < np.abs(np.asarray(self.taps, float)).sum() < SR_FIR_TAP_SUM * 2.0**SR_COEFF_BITS):
            raise ValueError(f"a stage needs a positive factor, and taps whose absolute sum is under {SR_FIR_TAP_SUM}")
        self.past = np.zeros(2 * len(taps), np.int32)
        self.fir.taps, self.fir.past = &self.taps[0], &self.past[0]
        self.fir.length, self.fir.factor = len(taps), factor

    def run(self, int32_t[::1] words):
        """Filter in place, and return how many words came out."""
        cdef size_t made = 0
        if words.shape[0]:
            with nogil:
                made = sr_fir_run(&self.fir, &words[0], &words[0], words.shape[0])
        return made


cdef class Output:
    cdef sr_output output

    def __init__(self, int32_t rate, int32_t bits, int32_t limit):
        if not (0 <= rate <= 1 << SR_COEFF_BITS and 4 <= bits <= 24 and 0 < limit <= 1 << bits):
            raise ValueError("the rate, the width or the limit is out of range")
        self.output.rate, self.output.bits, self.output.limit = rate, bits, limit

    def run(self, int32_t[::1] words):
        """Turn words into counts in place, and return how many saturated."""
        return sr_output_run(&self.output, &words[0], &words[0], words.shape[0]) if words.shape[0] else 0


include "board.pxi"
