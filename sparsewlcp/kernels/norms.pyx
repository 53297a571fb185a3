"""Sums and maxima over vectors. Each takes one pass, in an order that is the same everywhere."""

from libc.stdint cimport int64_t

from sparsewlcp.kernels cimport arithmetic
from sparsewlcp.kernels.arithmetic cimport from_magnitude, magnitude, simd_double
from sparsewlcp.kernels.vectors cimport NPY_DOUBLE, array_is_vector, floats, import_numpy

from numpy import ascontiguousarray

import_numpy()


def dot(left, right):
    """Never by threaded BLAS: NumPy, SciPy and CHOLMOD each bring one, and idle threads spin."""
    left, right = _plain(left), _plain(right)
    cdef Py_ssize_t n = len(left)
    cdef const double *a = floats("left", left, n)
    cdef const double *b = floats("right", right, n)
    cdef double total
    with nogil:
        total = _dot(a, b, n)
    return total


def largest(vector, divisor=None):
    """The maximum norm of the vector, or of vector / divisor. NaN if any entry is."""
    vector = _plain(vector)
    cdef Py_ssize_t n = len(vector)
    cdef const double *v = floats("vector", vector, n)
    cdef const double *by = NULL
    cdef double result
    if divisor is not None:
        divisor = _plain(divisor)
        by = floats("divisor", divisor, n)
    with nogil:
        result = _largest(v, by, n)
    return result


cdef inline _plain(vector):
    return vector if array_is_vector(vector, NPY_DOUBLE) else ascontiguousarray(vector, float)


cdef simd_double _dot(const double *a, const double *b, Py_ssize_t n) noexcept nogil:
    return arithmetic.dot(a, b, n)


cdef simd_double _largest(const double *v, const double *divisor, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    cdef int64_t most = 0
    for i in range(n):
        most = max(most, magnitude(v[i] / divisor[i] if divisor else v[i]))
    return from_magnitude(most)
