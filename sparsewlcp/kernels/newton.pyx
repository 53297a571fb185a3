"""The vector work around a solve of (M + D) Δx = rhs, in which D may be infinite or capped."""

from libc.math cimport INFINITY

from sparsewlcp.kernels.arithmetic cimport simd_void
from sparsewlcp.kernels.vectors cimport data, floats, import_numpy, new_vector

import_numpy()


def remainder(rhs, image, D, dx):
    """rhs − image − D Δx, for the image M Δx; and 0 where D is infinite."""
    cdef Py_ssize_t n = len(rhs)
    cdef const double *b = floats("rhs", rhs, n)
    cdef const double *y = floats("image", image, n)
    cdef const double *d = floats("D", D, n)
    cdef const double *x = floats("dx", dx, n)
    result = new_vector(n)
    cdef double *r = data(result)
    with nogil:
        _remainder(b, y, d, x, r, n)
    return result


def without_capped(rhs, capped, D):
    """rhs, with 0 where `capped` is less than D."""
    cdef Py_ssize_t n = len(rhs)
    cdef const double *b = floats("rhs", rhs, n)
    cdef const double *c = floats("capped", capped, n)
    cdef const double *d = floats("D", D, n)
    result = new_vector(n)
    cdef double *rest = data(result)
    with nogil:
        _without_capped(b, c, d, rest, n)
    return result


def uncapped(dx, rhs, capped, D):
    """Δx, with (capped Δx + rhs) / D where `capped` is less than D."""
    cdef Py_ssize_t n = len(rhs)
    cdef const double *x = floats("dx", dx, n)
    cdef const double *b = floats("rhs", rhs, n)
    cdef const double *c = floats("capped", capped, n)
    cdef const double *d = floats("D", D, n)
    result = new_vector(n)
    cdef double *true_x = data(result)
    with nogil:
        _uncapped(x, b, c, d, true_x, n)
    return result


cdef simd_void _remainder(
    const double *b, const double *y, const double *d, const double *x, double *r, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double value
    for i in range(n):
        value = b[i] - y[i] - d[i] * x[i]
        r[i] = 0 if d[i] == INFINITY else value


cdef simd_void _without_capped(
    const double *b, const double *c, const double *d, double *rest, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double value
    for i in range(n):
        value = b[i]
        rest[i] = 0 if c[i] < d[i] else value


cdef simd_void _uncapped(
    const double *x, const double *b, const double *c, const double *d, double *y, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double value
    for i in range(n):
        value = (c[i] * x[i] + b[i]) / d[i] + 0.0  # which turns −0 into 0
        y[i] = value if c[i] < d[i] else x[i]
