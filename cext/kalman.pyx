# cython: boundscheck=False, wraparound=False
"""Bindings for the inversion's Kalman filter. kalman_filter.h gives the shapes."""

import numpy as np


cdef extern from "kalman_filter.h" nogil:
    enum: KALMAN_MAX_STATES

    ctypedef struct kalman_filter:
        size_t bands, states, records
        const double *size
        const double *decay
        double *gain
        double *scale

    void kalman_prepare(const kalman_filter *, const double *, const double *)
    void kalman_whiten(const kalman_filter *, const double *, double *, size_t)
    void kalman_transpose(const kalman_filter *, const double *, double *, size_t)
    void kalman_products(const double *, size_t, size_t, size_t, const ptrdiff_t *, double *)


cdef class KalmanFilter:
    cdef kalman_filter filter
    cdef const double[:, :, ::1] size, decay
    cdef double[:, :, ::1] gain
    cdef readonly object scale

    def __init__(self, size, decay, independent, used):
        bands, states, records = size.shape
        if states > KALMAN_MAX_STATES or not size.size:
            raise ValueError(f"a filter takes some bands and records, and 1 to {KALMAN_MAX_STATES} states")
        if decay.shape != size.shape or not independent.shape == used.shape == (bands, records):
            raise ValueError("the arrays differ in their bands or records")
        self.size, self.decay = size, decay
        self.gain, self.scale = np.empty(size.shape), np.empty((bands, records))
        cdef double[:, ::1] scale = self.scale
        cdef const double[:, ::1] variance = np.ascontiguousarray(independent, float)
        cdef const double[:, ::1] weight = np.ascontiguousarray(used, float)
        self.filter = kalman_filter(
            bands, states, records, &self.size[0, 0, 0], &self.decay[0, 0, 0], &self.gain[0, 0, 0], &scale[0, 0]
        )
        kalman_prepare(&self.filter, &variance[0, 0], &weight[0, 0])

    def apply(self, values, bint transposed):
        cdef const double[:, :, ::1] given = np.ascontiguousarray(values, float)
        if values.shape[::2] != self.scale.shape:
            raise ValueError("the values differ from the filter in their bands or records")
        result = np.empty(values.shape)
        cdef double[:, :, ::1] out = result
        if transposed:
            kalman_transpose(&self.filter, &given[0, 0, 0], &out[0, 0, 0], given.shape[1])
        else:
            kalman_whiten(&self.filter, &given[0, 0, 0], &out[0, 0, 0], given.shape[1])
        return result


def products(values, group):
    cdef const double[:, :, ::1] given = np.ascontiguousarray(values, float)
    cdef const Py_ssize_t[::1] places = group
    if len(group) != given.shape[2] or group.min() < 0:
        raise ValueError("each record needs a group, counted from 0")
    result = np.zeros((group.max() + 1, given.shape[1], given.shape[1]))
    cdef double[:, :, ::1] sums = result
    kalman_products(
        &given[0, 0, 0], given.shape[0], given.shape[1], given.shape[2], <const ptrdiff_t *>&places[0], &sums[0, 0, 0]
    )
    return result
