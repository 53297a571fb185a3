"""Copies of arguments that are as they should be. None says that one needs a closer look."""

from libc.math cimport INFINITY, fabs

from sparsewlcp.kernels.arithmetic cimport simd_count

import numpy as np

cdef object ARRAY = np.ndarray, FLOAT = np.dtype(float)
cdef long long MOST_ENTRIES = 2**31 - 1


def plain_vector(value, Py_ssize_t n, bint finite):
    """From a number or from n floats, if none is NaN, nor infinite where they must be `finite`."""
    cdef double[::1] entries
    cdef double number
    if type(value) is float or (type(value) is int and abs(value) <= MOST_ENTRIES):
        number = value
        entries = copy = np.empty(n)
        entries[:] = number
    elif _holds_floats(value) and value.shape == (n,):
        entries = copy = value.copy()
    else:
        return None
    return copy if _is_plain(entries, INFINITY if finite else -1, -1) else None


def plain_entries(data, Py_ssize_t n):
    """From n floats that are finite and not 0."""
    if not (_holds_floats(data) and data.shape == (n,)):
        return None
    copy = data.copy()
    return copy if _is_plain(copy, INFINITY, 0) else None


def are_read_only(*vectors):
    """Or None."""
    for vector in vectors:
        if vector is not None and vector.flags.writeable:
            return False
    return True


def all_finite(const double[::1] values not None):
    return _is_plain(values, INFINITY, -1)


def compressed(const double[:, :] A not None):
    """The data, indices and indptr of the entries that are not 0, if they are fewer than 2³¹."""
    cdef Py_ssize_t i, j, e = 0, count = 0
    with nogil:
        for i in range(A.shape[0]):
            for j in range(A.shape[1]):
                count += A[i, j] != 0
    if count > MOST_ENTRIES:
        return None
    arrays = np.empty(count), np.empty(count, np.intc), np.zeros(A.shape[0] + 1, np.intc)
    cdef double[::1] values = arrays[0]
    cdef int[::1] columns = arrays[1], starts = arrays[2]
    with nogil:
        for i in range(A.shape[0]):
            for j in range(A.shape[1]):
                if e < count:  # the next entry takes the place of a zero
                    values[e] = A[i, j]
                    columns[e] = j
                    e += A[i, j] != 0
            starts[i + 1] = e
    return arrays


cdef inline bint _holds_floats(value):
    return type(value) is ARRAY and value.dtype is FLOAT


cdef bint _is_plain(const double[::1] v, double banned, double floor) noexcept:
    """Whether each magnitude is above the `floor`, and is not the `banned` one."""
    cdef Py_ssize_t count
    with nogil:
        count = _count_plain(v, banned, floor)
    return count == v.shape[0]


cdef simd_count _count_plain(const double[::1] v, double banned, double floor) noexcept nogil:
    cdef Py_ssize_t i, count = 0
    for i in range(v.shape[0]):
        count += (fabs(v[i]) > floor) & (fabs(v[i]) != banned)
    return count
