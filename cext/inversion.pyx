# cython: boundscheck=False, wraparound=False
"""Bindings for the inversion's inner loops. Their headers give the shapes."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer

import numpy as np


cdef extern from "kalman_filter.h" nogil:
    enum: KALMAN_MAX_STATES

    ctypedef struct kalman_filter:
        size_t bands, states, records
        double *steps

    ctypedef struct kalman_field:
        const double *values
        int by_band, by_record

    ctypedef struct kalman_errors:
        kalman_field size[KALMAN_MAX_STATES]
        kalman_field decay[KALMAN_MAX_STATES]
        kalman_field independent
        const unsigned char *used

    ctypedef struct kalman_knots:
        size_t count
        const double *place

    ctypedef struct kalman_shapes:
        size_t count
        const double *table
        const ptrdiff_t *row

    size_t kalman_doubles(const kalman_filter *)
    void kalman_prepare(const kalman_filter *, const kalman_errors *, double *)
    int kalman_products(
        const kalman_filter *, const double *, size_t, const ptrdiff_t *, double *,
        const kalman_knots *, double *, const kalman_shapes *, double *,
    )
    int kalman_knot_products(const kalman_filter *, const kalman_knots *, const ptrdiff_t *, double *)


cdef extern from "soft_step.h" nogil:
    void soft_step_of "soft_step"(const double *, size_t, double *, double *)


def soft_step(z):
    """ln(1 + e^z) and its slope."""
    cdef list held = []
    value, slope = np.empty(np.shape(z)), np.empty(np.shape(z))
    soft_step_of(<const double *>address(z, float, held), value.size, doubles(value), doubles(slope))
    return value, slope


cdef class KalmanFilter:
    cdef kalman_filter filter
    cdef object steps
    cdef tuple shape  # bands and records
    cdef readonly object log_determinant

    def __init__(self, states, independent, used):
        if not (1 <= len(states) <= KALMAN_MAX_STATES and used.size):
            raise ValueError(f"a filter takes some bands and records, and 1 to {KALMAN_MAX_STATES} states")
        self.shape = used.shape
        bands, records = self.shape
        self.filter = kalman_filter(bands, len(states), records, NULL)
        self.steps, self.log_determinant = np.empty(kalman_doubles(&self.filter)), np.empty(records)
        self.filter.steps = doubles(self.steps)

        cdef kalman_errors errors
        cdef list held = []
        for i, (size, decay) in enumerate(states):
            errors.size[i], errors.decay[i] = self.field(size, held), self.field(decay, held)
        errors.independent = self.field(independent, held)
        errors.used = <const unsigned char *>address(used, np.bool_, held)
        kalman_prepare(&self.filter, &errors, doubles(self.log_determinant))

    def products(self, values, group, knots, shapes):
        if values.ndim != 3 or values.shape[::2] != self.shape:
            raise ValueError("the values differ from the filter in their bands or records")
        cdef list held = []
        cdef kalman_knots among = self.knots(knots, held) if knots else kalman_knots(0, NULL)
        cdef kalman_shapes table = self.shapes(shapes, held) if shapes else kalman_shapes(0, NULL, NULL)
        records, columns = self.filter.records, values.shape[1]
        sums = zero_sums(group, records, columns)
        at_knots, with_shapes = np.zeros((records, columns, among.count)), np.zeros((records, columns, table.count))
        if not kalman_products(
            &self.filter, <const double *>address(values, float, held), columns,
            <const ptrdiff_t *>address(group, np.intp, held), doubles(sums),
            &among if knots else NULL, doubles(at_knots), &table if shapes else NULL, doubles(with_shapes),
        ):
            raise MemoryError
        return sums, at_knots, with_shapes

    def knot_products(self, knots, group):
        cdef list held = []
        cdef kalman_knots among = self.knots(knots, held)
        cdef const ptrdiff_t *groups = <const ptrdiff_t *>address(group, np.intp, held)
        sums = zero_sums(group, self.filter.records, among.count)
        if not kalman_knot_products(&self.filter, &among, groups, doubles(sums)):
            raise MemoryError
        return sums

    cdef kalman_field field(self, given, list held) except *:
        values = np.asarray(given, float)
        if values.shape not in ((), self.shape[1:], self.shape):
            raise ValueError("an array differs from the filter in its bands or records")
        return kalman_field(<const double *>address(values, float, held), values.ndim == 2, values.ndim > 0)

    cdef kalman_knots knots(self, given, list held) except *:
        place, count = given
        if place.shape != self.shape or count < 2:
            raise ValueError("each band needs a place among two knots or more")
        return kalman_knots(count, <const double *>address(place, float, held))

    cdef kalman_shapes shapes(self, given, list held) except *:
        table, row = given
        if row.shape != self.shape or table.ndim != 2 or row.min() < 0 or row.max() >= len(table):
            raise ValueError("each band needs a row of the table of shapes")
        return kalman_shapes(
            table.shape[1], <const double *>address(table, float, held), <const ptrdiff_t *>address(row, np.intp, held)
        )


cdef const void *address(values, kind, list held) except? NULL:
    """Of the values, in C order and of that type. It is good for as long as `held` is."""
    held.append(np.ascontiguousarray(values, kind))
    return start_of(held[len(held) - 1])


cdef double *doubles(array) except? NULL:
    return <double *>start_of(array)


cdef void *start_of(array) except? NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void *start = view.buf
    PyBuffer_Release(&view)
    return start


cdef zero_sums(group, records, columns):
    if len(group) != records or group.min() < 0:
        raise ValueError("each record needs a group, counted from 0")
    return np.zeros((group.max() + 1, columns, columns))
