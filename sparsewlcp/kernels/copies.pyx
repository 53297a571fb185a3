"""Copies of arguments that are as they should be. None says that one needs a closer look."""

from libc.math cimport INFINITY, fabs

from sparsewlcp.kernels.arithmetic cimport simd_count
from sparsewlcp.kernels.vectors cimport (
    NPY_DOUBLE, NPY_INT, array_data, array_freeze, array_is_vector, array_is_writable, array_length,
    copy, data, floats, import_numpy, new_vector,
)

from numpy import ndarray

import_numpy()

cdef long long MOST_ENTRIES = 2**31 - 1


def frozen_vector(value, Py_ssize_t n, bint finite):
    """Read-only, from a number or n floats. None may be NaN, nor infinite if they are `finite`."""
    cdef Py_ssize_t i
    cdef double number
    cdef double *entries
    if type(value) is float or (type(value) is int and abs(value) <= MOST_ENTRIES):
        number, vector = value, new_vector(n)
        entries = data(vector)
        for i in range(n):
            entries[i] = number
    elif (vector := _copied(value, n)) is None:
        return None
    array_freeze(vector)
    return vector if _is_plain(data(vector), n, INFINITY if finite else -1, -1) else None


def plain_entries(values, Py_ssize_t n):
    """From n floats that are finite and not 0."""
    vector = _copied(values, n)
    return vector if vector is not None and _is_plain(data(vector), n, INFINITY, 0) else None


def are_read_only(*vectors):
    """Or None."""
    for vector in vectors:
        if vector is not None and (not isinstance(vector, ndarray) or array_is_writable(vector)):
            return False
    return True


def all_finite(values):
    return _is_plain(floats("values", values, len(values)), len(values), INFINITY, -1)


def compressed(const double[:, :] A not None):
    """The data, indices and indptr of the entries that are not 0, if they are fewer than 2³¹."""
    cdef Py_ssize_t i, j, e = 0, count
    with nogil:
        count = _count_nonzero(A)
    if count > MOST_ENTRIES:
        return None
    arrays = new_vector(count), new_vector(count, NPY_INT), new_vector(A.shape[0] + 1, NPY_INT)
    cdef double *values = data(arrays[0])
    cdef int *columns = <int *>array_data(arrays[1])
    cdef int *starts = <int *>array_data(arrays[2])
    cdef bint is_full = count == A.shape[0] * A.shape[1]
    with nogil:
        starts[0] = 0
        for i in range(A.shape[0]):
            for j in range(A.shape[1]):
                if is_full or e < count:  # the next entry takes the place of a zero
                    values[e] = A[i, j]
                    columns[e] = j
                    e += is_full or A[i, j] != 0
            starts[i + 1] = e
    return arrays


cdef _copied(value, Py_ssize_t n):
    is_plain = type(value) is ndarray and array_is_vector(value, NPY_DOUBLE)
    if not (is_plain and array_length(value) == n):
        return None
    vector = new_vector(n)
    copy(data(vector), data(value), n)
    return vector


cdef bint _is_plain(const double *v, Py_ssize_t n, double banned, double floor) noexcept:
    """Whether each magnitude is above the `floor`, and is not the `banned` one."""
    with nogil:
        return _count_plain(v, n, banned, floor) == n


cdef simd_count _count_plain(
    const double *v, Py_ssize_t n, double banned, double floor
) noexcept nogil:
    cdef Py_ssize_t i, count = 0
    for i in range(n):
        count += (fabs(v[i]) > floor) & (fabs(v[i]) != banned)
    return count


cdef simd_count _count_nonzero(const double[:, :] A) noexcept nogil:
    cdef Py_ssize_t i, j, count = 0
    for i in range(A.shape[0]):
        for j in range(A.shape[1]):
            count += A[i, j] != 0
    return count
