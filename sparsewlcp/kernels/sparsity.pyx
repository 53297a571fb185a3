"""The index arrays of a CSR matrix, which other kernels may trust."""

cimport cython

import numpy as np

MAX_INDEX = np.iinfo(np.intc).max


@cython.final
cdef class Sparsity:
    """A checked copy of `indptr` and `indices`, kept in `bytes` so that nothing can change it.

    It `is_canonical` if the columns of each row rise, so that none is stored twice.
    """

    def __cinit__(self, indptr, indices, Py_ssize_t width):
        self.indptr = _frozen("indptr", indptr)
        self.indices = _frozen("indices", indices)
        self.starts, self.columns = self.indptr, self.indices
        self.rows = self.starts.shape[0] - 1
        self.size = self.columns.shape[0]
        self.width = width
        if not 0 <= width <= MAX_INDEX:
            raise ValueError(f"a matrix cannot have {width} columns")
        if self.rows < 0 or self.starts[0] != 0 or self.starts[self.rows] != self.size:
            raise ValueError(f"indptr must go from 0 to the number of indices, {self.size}")

        cdef const int[::1] starts = self.starts, columns = self.columns
        cdef Py_ssize_t i, e, descents = 0
        cdef int negative = 0, outside = 0, last = width - 1
        with nogil:
            for i in range(self.rows):
                negative |= starts[i + 1] < starts[i]
            for e in range(self.size):
                outside |= (columns[e] < 0) | (columns[e] > last)
        if negative:
            raise ValueError("indptr must not fall")
        if outside:
            raise ValueError(f"indices must lie from 0 to {last}")

        # Only the first entry of a row may be a descent. Two flat loops beat a nested one.
        with nogil:
            for e in range(1, self.size):
                descents += columns[e] <= columns[e - 1]
            for i in range(1, self.rows):
                e = starts[i]
                if 0 < e < starts[i + 1]:
                    descents -= columns[e] <= columns[e - 1]
        self.is_canonical = descents == 0

    def __reduce__(self):
        return Sparsity, (self.indptr, self.indices, self.width)

    def find(self, Sparsity other not None):
        """For each entry of `other`, the one in the same place here, or −1.

        It may miss an entry unless this pattern `is_canonical`.
        """
        require_length("a column of the other pattern", other.rows, self.rows)
        found = np.empty(other.size, np.intc)
        cdef int[::1] entries = found
        cdef const int[::1] columns = self.columns
        cdef Py_ssize_t i, k, e, half, count
        cdef int column
        with nogil:
            for i in range(self.rows):
                for k in range(other.starts[i], other.starts[i + 1]):
                    column = other.columns[k]
                    e = self.starts[i]
                    count = self.starts[i + 1] - e
                    while count > 1:  # a binary search with no branch to mispredict
                        half = count >> 1
                        e += half * (columns[e + half] <= column)
                        count -= half
                    entries[k] = e if count and columns[e] == column else -1
        return found

    def nonzero(self, const double[::1] values not None):
        """The `indptr` of the entries whose value is not 0, and those entries."""
        require_length("values", values.shape[0], self.size)
        indptr, found = np.zeros(self.rows + 1, np.intc), np.empty(self.size + 1, np.intp)
        cdef int[::1] ends = indptr[1:]
        cdef Py_ssize_t[::1] entries = found
        cdef const int[::1] starts = self.starts
        cdef Py_ssize_t i, e, count = 0
        with nogil:
            for i in range(self.rows):
                for e in range(starts[i], starts[i + 1]):
                    entries[count] = e
                    count += values[e] != 0
                ends[i] = count
        return indptr, found[:count]

    def filled_columns(self):
        """Whether each column has an entry."""
        found = np.zeros(self.width, np.uint8)
        cdef unsigned char[::1] filled = found
        cdef const int[::1] columns = self.columns
        cdef Py_ssize_t e
        with nogil:
            for e in range(self.size):
                filled[columns[e]] = True
        return found.view(bool)


def _frozen(name, array):
    array = np.asarray(array)
    if array.ndim != 1 or array.dtype.kind not in "iu":
        raise ValueError(f"{name} must be a vector of integers")
    narrow = array.astype(np.intc, copy=False)
    if array.dtype != narrow.dtype and (array != narrow).any():
        raise ValueError(f"{name} must lie from 0 to {MAX_INDEX}")
    return np.frombuffer(narrow.tobytes(), np.intc)
