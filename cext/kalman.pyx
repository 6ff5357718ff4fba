# cython: boundscheck=False, wraparound=False
"""Bindings for the inversion's Kalman filter. kalman_filter.h gives the shapes."""

import numpy as np


cdef extern from "kalman_filter.h" nogil:
    enum: KALMAN_MAX_STATES

    ctypedef struct kalman_filter:
        size_t bands, states, records
        double *steps

    size_t kalman_doubles(const kalman_filter *)
    void kalman_prepare(const kalman_filter *, const double *, const double *, const double *, const double *, double *)
    int kalman_apply(const kalman_filter *, int, const double *, double *, size_t)
    int kalman_products(const double *, size_t, size_t, size_t, const ptrdiff_t *, double *)
    int kalman_knot_products(const kalman_filter *, const double *, size_t, const ptrdiff_t *, double *)


cdef class KalmanFilter:
    cdef kalman_filter filter
    cdef double[::1] steps
    cdef readonly object scale

    def __init__(self, size, decay, independent, used):
        bands, states, records = size.shape
        if states > KALMAN_MAX_STATES or not size.size:
            raise ValueError(f"a filter takes some bands and records, and 1 to {KALMAN_MAX_STATES} states")
        if decay.shape != size.shape or not independent.shape == used.shape == (bands, records):
            raise ValueError("the arrays differ in their bands or records")
        self.filter = kalman_filter(bands, states, records, NULL)
        self.steps, self.scale = np.empty(kalman_doubles(&self.filter)), np.empty((bands, records))
        self.filter.steps = &self.steps[0]
        cdef const double[:, :, ::1] sizes = size, decays = decay
        cdef double[:, ::1] scale = self.scale
        cdef const double[:, ::1] variance = np.ascontiguousarray(independent, float)
        cdef const double[:, ::1] weight = np.ascontiguousarray(used, float)
        kalman_prepare(&self.filter, &sizes[0, 0, 0], &decays[0, 0, 0], &variance[0, 0], &weight[0, 0], &scale[0, 0])

    def apply(self, values, bint transposed):
        cdef const double[:, :, ::1] given = np.ascontiguousarray(values, float)
        if values.shape[::2] != self.scale.shape:
            raise ValueError("the values differ from the filter in their bands or records")
        result = np.empty(values.shape)
        cdef double[:, :, ::1] out = result
        if not kalman_apply(&self.filter, transposed, &given[0, 0, 0], &out[0, 0, 0], given.shape[1]):
            raise MemoryError
        return result

    def knot_products(self, place, size_t knots, group):
        cdef const double[:, ::1] given = np.ascontiguousarray(place, float)
        cdef const Py_ssize_t[::1] places = group
        if place.shape != self.scale.shape or knots < 2:
            raise ValueError("each band needs a place among two knots or more")
        result = zero_sums(group, self.filter.records, knots)
        cdef double[:, :, ::1] sums = result
        if not kalman_knot_products(&self.filter, &given[0, 0], knots, <const ptrdiff_t *>&places[0], &sums[0, 0, 0]):
            raise MemoryError
        return result


def products(values, group):
    cdef const double[:, :, ::1] given = np.ascontiguousarray(values, float)
    cdef const Py_ssize_t[::1] places = group
    bands, columns, records = values.shape
    result = zero_sums(group, records, columns)
    cdef double[:, :, ::1] sums = result
    if not kalman_products(&given[0, 0, 0], bands, columns, records, <const ptrdiff_t *>&places[0], &sums[0, 0, 0]):
        raise MemoryError
    return result


cdef zero_sums(group, records, columns):
    if len(group) != records or group.min() < 0:
        raise ValueError("each record needs a group, counted from 0")
    return np.zeros((group.max() + 1, columns, columns))
