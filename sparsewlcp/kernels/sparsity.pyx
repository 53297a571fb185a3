"""The index arrays of a CSR matrix, which other kernels may trust."""

cimport cython

from sparsewlcp.kernels.vectors cimport (
    NPY_INT, array_data, array_is_vector, array_length, import_numpy
)

import numpy as np

import_numpy()

cdef object INDEX = np.dtype(np.intc), frombuffer = np.frombuffer
cdef Py_ssize_t MAX_INDEX = np.iinfo(INDEX).max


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
        cdef Py_ssize_t i, k
        with nogil:
            for i in range(self.rows):
                for k in range(other.starts[i], other.starts[i + 1]):
                    entries[k] = self.search(i, other.columns[k])
        return found

    cdef Py_ssize_t search(self, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
        cdef Py_ssize_t half, e = self.starts[row], count = self.starts[row + 1] - e
        while count > 1:  # a binary search with no branch to mispredict
            half = count >> 1
            e += half * (self.columns[e + half] <= column)
            count -= half
        return e if count and self.columns[e] == column else -1

    def mirrors(self):
        """For each entry (i, j), the entry (j, i); or None unless it is symmetric and canonical."""
        if self.rows != self.width or not self.is_canonical:
            return None
        found = np.empty(self.size, np.intc)
        cdef int[::1] mirrors = found, unmatched = self.indptr.copy()  # each row's next entry
        cdef const int[::1] starts = self.starts, columns = self.columns
        cdef Py_ssize_t i, j, e, mirror
        cdef bint is_symmetric = True
        with nogil:
            for i in range(self.rows):
                for e in range(starts[i], starts[i + 1]):
                    j = columns[e]
                    mirrors[e] = mirror = unmatched[j]
                    is_symmetric &= mirror < starts[j + 1] and columns[mirror] == i
                    unmatched[j] += 1
                if not is_symmetric:
                    break
        self.is_known_symmetric = is_symmetric
        return found if is_symmetric else None

    def is_symmetric(self):
        """And canonical."""
        return self.is_known_symmetric or self.mirrors() is not None

    def offsets(self, Py_ssize_t most):
        """Column − row of each diagonal that has an entry, or None if there are over `most`."""
        found = np.zeros(self.rows + self.width, bool)
        cdef unsigned char[::1] used = found
        cdef const int[::1] starts = self.starts, columns = self.columns
        cdef Py_ssize_t i, e, k, count = 0, rows = self.rows
        with nogil:
            for i in range(rows):
                for e in range(starts[i], starts[i + 1]):
                    k = columns[e] - i + rows
                    if not used[k]:
                        used[k] = True
                        count += 1
                if count > most:
                    break
        return found.nonzero()[0] - rows if count <= most else None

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


cdef _frozen(name, array):
    if not array_is_vector(array, NPY_INT):
        array = _narrowed(name, np.asarray(array))
    cdef char *start = <char *>array_data(array)
    return frombuffer(start[: array_length(array) * sizeof(int)], INDEX)


cdef _narrowed(name, array):
    if array.ndim != 1 or array.dtype.kind not in "iu":
        raise ValueError(f"{name} must be a vector of integers")
    narrow = array.astype(INDEX, order="C")
    if (narrow != array).any():
        raise ValueError(f"{name} must lie from 0 to {MAX_INDEX}")
    return narrow
