"""Passes over the entries of a sparse matrix, for its assembly, scaling and structure."""

from libc.math cimport fabs, sqrt

from sparsewlcp.kernels.arithmetic cimport larger
from sparsewlcp.kernels.csr cimport Csr
from sparsewlcp.kernels.sparsity cimport Sparsity, require_length, require_rows

import numpy as np


def with_diagonal(Csr A not None):
    """The data, indices and indptr of a canonical A with zeros put on its diagonal, and that."""
    cdef Sparsity pattern = A.pattern
    require_length("a row", pattern.width, pattern.rows)
    cdef Py_ssize_t i, e, k = 0, room = pattern.size + pattern.rows
    if room >> 31:
        raise MemoryError(f"a matrix cannot have {room:,} entries")
    data, indices, indptr = np.empty(room), np.empty(room, np.intc), np.zeros_like(pattern.indptr)
    places = np.empty(pattern.rows, np.intp)
    cdef double[::1] values = data
    cdef int[::1] columns = indices, starts = indptr
    cdef Py_ssize_t[::1] diagonal = places
    with nogil:
        for i in range(pattern.rows):
            e = pattern.starts[i]
            while e < pattern.starts[i + 1] and pattern.columns[e] < i:
                values[k], columns[k] = A.values[e], pattern.columns[e]
                e, k = e + 1, k + 1
            diagonal[i] = k
            if e == pattern.starts[i + 1] or pattern.columns[e] != i:
                values[k], columns[k] = 0, i
                k += 1
            while e < pattern.starts[i + 1]:
                values[k], columns[k] = A.values[e], pattern.columns[e]
                e, k = e + 1, k + 1
            starts[i + 1] = k
    return data[:k], indices[:k], indptr, places


def transposed(Csr A not None):
    """The data, indices and indptr of Aᵀ."""
    cdef Sparsity pattern = A.pattern
    data, indices = np.empty(pattern.size), np.empty(pattern.size, np.intc)
    indptr = np.zeros(pattern.width + 2, np.intc)
    cdef double[::1] values = data
    cdef int[::1] rows = indices, ends = indptr[1:]  # so far, of each column
    cdef Py_ssize_t i, j, e
    with nogil:
        for e in range(pattern.size):
            ends[pattern.columns[e] + 1] += 1
        for j in range(pattern.width):
            ends[j + 1] += ends[j]
        for i in range(pattern.rows):
            for e in range(pattern.starts[i], pattern.starts[i + 1]):
                j = pattern.columns[e]
                values[ends[j]], rows[ends[j]] = A.values[e], i
                ends[j] += 1
    return data, indices, indptr[: pattern.width + 1]


def scaled(Csr A not None, const double[::1] left not None, const double[::1] right not None):
    """The values of diag(left) A diag(right), which is exactly symmetric if all three are alike."""
    cdef Sparsity pattern = A.pattern
    require_length("left", left.shape[0], pattern.rows)
    require_length("right", right.shape[0], pattern.width)
    result = np.empty(pattern.size)
    cdef double[::1] values = result
    cdef Py_ssize_t i, e
    with nogil:
        for i in range(pattern.rows):
            for e in range(pattern.starts[i], pattern.starts[i + 1]):
                values[e] = left[i] * right[pattern.columns[e]] * A.values[e]
    return result


def maxima(Csr A not None, const double[::1] left not None, const double[::1] right not None):
    """The largest of left_i |A_ij| right_j in each row and in each column, or 0."""
    cdef Sparsity pattern = A.pattern
    require_length("left", left.shape[0], pattern.rows)
    require_length("right", right.shape[0], pattern.width)
    result = np.empty(pattern.rows), np.zeros(pattern.width)
    cdef double[::1] rows = result[0], columns = result[1]
    cdef Py_ssize_t i, j, e
    cdef double entry, largest
    with nogil:
        for i in range(pattern.rows):
            largest = 0
            for e in range(pattern.starts[i], pattern.starts[i + 1]):
                j = pattern.columns[e]
                entry = left[i] * (fabs(A.values[e]) * right[j])
                largest = max(largest, entry)
                columns[j] = max(columns[j], entry)
            rows[i] = largest
    return result


def group_maxima(const double[::1] values not None, const Py_ssize_t[::1] groups not None, count):
    """The largest value in each of so many groups, or 0. NaN if any is."""
    require_length("groups", groups.shape[0], values.shape[0])
    result = np.zeros(count)
    cdef double[::1] largest = result
    cdef Py_ssize_t i
    for i in range(values.shape[0]):
        if not 0 <= groups[i] < largest.shape[0]:
            raise ValueError(f"there is no group {groups[i]}")
        largest[groups[i]] = larger(largest[groups[i]], values[i])
    return result


def mirror_signs(
    Csr A not None,
    const double[::1] mirror not None,
    const double[::1] diagonal not None,
    double noise,
    bint semidefinite,
):
    """For each entry, 1 if it equals its `mirror` entry and −1 if it is the opposite; or None.

    That is to within `noise` (|A_ij| + √|A_ii A_jj|). Where both hold, the nearer counts. If A is
    to be `semidefinite`, equality counts instead, and no 2 × 2 minor of A + Aᵀ may be negative. The
    second result is whether each row has an entry off the diagonal with the sign 1.
    """
    cdef Sparsity pattern = A.pattern
    require_length("a row", pattern.width, pattern.rows)
    require_length("mirror", mirror.shape[0], pattern.size)
    require_length("diagonal", diagonal.shape[0], pattern.rows)
    result = np.empty(pattern.size), np.empty(pattern.rows, bool)
    cdef double[::1] signs = result[0], roots = np.empty(pattern.rows)
    cdef unsigned char[::1] is_coupled = result[1]
    cdef Py_ssize_t i, e
    cdef double bound, allowed, difference, total
    cdef bint is_equal, coupled, fits = True
    with nogil:
        for i in range(pattern.rows):
            roots[i] = sqrt(fabs(diagonal[i]))
        for i in range(pattern.rows):
            coupled = False
            for e in range(pattern.starts[i], pattern.starts[i + 1]):
                bound = roots[i] * roots[pattern.columns[e]]
                allowed = noise * (fabs(A.values[e]) + bound)
                difference, total = fabs(A.values[e] - mirror[e]), fabs(A.values[e] + mirror[e])
                is_equal = difference <= (allowed if semidefinite else total)
                fits &= min(difference, total) <= allowed
                fits &= not semidefinite or total <= 2 * (bound + allowed)
                signs[e] = 1 if is_equal else -1
                coupled |= is_equal & (pattern.columns[e] != i)
            is_coupled[i] = coupled
            if not fits:
                break
    return result if fits else None


def is_opposed(Csr A not None, Py_ssize_t i):
    """Whether each entry in row i of a canonical A has a mirror entry of the opposite sign."""
    cdef Sparsity pattern = A.pattern
    require_length("a row", pattern.width, pattern.rows)
    require_rows(pattern, i, i + 1)
    cdef Py_ssize_t e, mirror
    for e in range(pattern.starts[i], pattern.starts[i + 1]):
        mirror = pattern.search(pattern.columns[e], i)
        if mirror < 0 or (A.values[e] > 0) == (A.values[mirror] > 0):
            return False
    return True


def unfit_for_monotone(
    Csr A not None,
    const double[::1] mirror not None,
    const double[::1] diagonal not None,
    double noise,
):
    """In each row, the number of entries that no P*(κ) matrix has, whatever its units.

    Those are a negative diagonal; one with A_ij A_ji > (1 + noise) A_ii A_jj; and beside a zero
    diagonal, one whose `mirror` entry has not the opposite sign.
    """
    cdef Sparsity pattern = A.pattern
    require_length("a row", pattern.width, pattern.rows)
    require_length("mirror", mirror.shape[0], pattern.size)
    require_length("diagonal", diagonal.shape[0], pattern.rows)
    result = np.empty(pattern.rows)
    cdef double[::1] counts = result
    cdef Py_ssize_t i, e, count
    cdef double a, b, other
    cdef bint is_opposed
    with nogil:
        for i in range(pattern.rows):
            count = diagonal[i] < 0
            for e in range(pattern.starts[i], pattern.starts[i + 1]):
                a, b, other = A.values[e], mirror[e], diagonal[pattern.columns[e]]
                is_opposed = ((a > 0) == (b < 0)) & ((a < 0) == (b > 0))
                count += (a * b > diagonal[i] * other * (1 + noise)) | (
                    ((diagonal[i] == 0) | (other == 0)) & (not is_opposed)
                )
            counts[i] = count
    return result
