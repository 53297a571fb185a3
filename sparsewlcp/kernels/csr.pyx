"""Products with a sparse matrix.

Each row is summed from left to right, as SciPy sums it. So every layout gives the same bits.
"""

cimport cython
from libc.math cimport fabs
from libc.string cimport memcmp, memset

from sparsewlcp.kernels.arithmetic cimport (
    fma_void, product_error, simd_void, sum_error, with_error
)
from sparsewlcp.kernels.sparsity cimport Sparsity, require_length
from sparsewlcp.kernels.vectors cimport (
    NPY_DOUBLE, NPY_INT, array_data, array_is_vector, array_length, data, floats, import_numpy,
    new_table, new_vector,
)

import_numpy()

cdef Py_ssize_t BLOCK = 512  # rows, whose sums stay in the first cache while the diagonals pass


def laid_out(Sparsity pattern not None, values, double padding):
    """A canonical matrix, with a copy in a layout that suits vector instructions if it has one.

    That may store `padding` numbers for each entry.
    """
    if pattern.rows == pattern.width and pattern.is_canonical:
        if pattern.rows * pattern.width <= padding * pattern.size:
            return ByColumns(pattern, values)
        if (offsets := pattern.offsets(int(padding * pattern.size / pattern.rows))) is not None:
            return ByDiagonals(pattern, values, offsets)
    return Csr(pattern, values)


cdef class Csr:
    """A pattern and its values, which must not change."""

    def __cinit__(self, Sparsity pattern not None, values, *_):
        self.pattern, self.data, self.values = pattern, values, floats("data", values, pattern.size)

    def __reduce__(self):
        return Csr, (self.pattern, self.data)

    def times(self, x, bint magnitudes=False):
        """A x, or else |A| |x|."""
        cdef const double *given = floats("x", x, self.pattern.width)
        result = new_vector(self.pattern.rows)
        cdef double *y = data(result)
        with nogil:
            self.multiply(given, y, magnitudes)
        return result

    def transposed_magnitudes_times(self, y):
        """|A|ᵀ y."""
        cdef const double *given = floats("y", y, self.pattern.rows)
        result = new_vector(self.pattern.width)
        cdef double *sums = data(result)
        with nogil:
            self.multiply_transposed_magnitudes(given, sums)
        return result

    def affine(self, x, q):
        """A x + q, with an error of about ε |A x + q| + ε² |A| |x|."""
        cdef Py_ssize_t i, rows = self.pattern.rows, width = self.pattern.width
        cdef const double *given = floats("x", x, width)
        cdef const double *offset = floats("q", q, rows)
        result, scratch = new_vector(rows), new_vector(2 * rows + width)
        cdef Sums sums = Sums(data(result), data(scratch), data(scratch) + rows)
        cdef double *zeros = data(scratch) + 2 * rows
        with nogil:
            memset(zeros, 0, width * sizeof(double))
            self.multiply_exactly(given, zeros, sums)
            for i in range(rows):
                sums.rounded[i] = with_error(sums.rounded[i], offset[i], sums.error[i])
        return result

    def is_stored_as(self, indptr, indices, values):
        """Whether these arrays have the same types and bits as its own."""
        return (
            _same_bits(indptr, self.pattern.indptr, NPY_INT, sizeof(int))
            and _same_bits(indices, self.pattern.indices, NPY_INT, sizeof(int))
            and _same_bits(values, self.data, NPY_DOUBLE, sizeof(double))
        )

    cdef simd_void multiply(self, const double *x, double *y, bint magnitudes) noexcept nogil:
        cdef Py_ssize_t i, e
        cdef double total
        for i in range(self.pattern.rows):
            total = 0
            for e in range(self.pattern.starts[i], self.pattern.starts[i + 1]):
                total += _term(self.values[e], x[self.pattern.columns[e]], magnitudes)
            y[i] = total

    cdef fma_void multiply_exactly(
        self, const double *x, const double *low, Sums sums
    ) noexcept nogil:
        cdef Py_ssize_t i, j, e
        cdef double rounded, error, magnitude
        cdef Sums row = Sums(&rounded, &error, &magnitude)  # in registers
        for i in range(self.pattern.rows):
            rounded = error = magnitude = 0
            for e in range(self.pattern.starts[i], self.pattern.starts[i + 1]):
                j = self.pattern.columns[e]
                _add(row, 0, self.values[e], x[j], low[j])
            sums.rounded[i], sums.error[i], sums.magnitude[i] = rounded, error, magnitude

    cdef void multiply_transposed_magnitudes(self, const double *y, double *sums) noexcept nogil:
        cdef Py_ssize_t i, e
        cdef double factor
        memset(sums, 0, self.pattern.width * sizeof(double))
        for i in range(self.pattern.rows):
            factor = y[i]
            if factor != 0:
                for e in range(self.pattern.starts[i], self.pattern.starts[i + 1]):
                    sums[self.pattern.columns[e]] += fabs(self.values[e]) * factor

    cdef void gather(
        self, const int *chosen, const int *places, Py_ssize_t count, double *block
    ) noexcept nogil:
        """So many `chosen` rows and columns, by columns. `places` is the inverse, or else −1."""
        cdef Py_ssize_t j, k, e
        memset(block, 0, count * count * sizeof(double))
        for k in range(count):
            for e in range(self.pattern.starts[chosen[k]], self.pattern.starts[chosen[k] + 1]):
                j = places[self.pattern.columns[e]]
                if j >= 0:
                    block[j * count + k] = self.values[e]


@cython.final
cdef class ByColumns(Csr):
    """For a full matrix. A product passes over the columns at which x is 0."""

    cdef object table
    cdef double *columns  # (width, rows)

    def __cinit__(self, Sparsity pattern not None, values):
        cdef Py_ssize_t i, e, rows = pattern.rows
        self.table = new_table(pattern.width, rows)
        self.columns = data(self.table)
        with nogil:
            if pattern.size < rows * pattern.width or not pattern.is_canonical:
                memset(self.columns, 0, rows * pattern.width * sizeof(double))
            for i in range(rows):
                for e in range(pattern.starts[i], pattern.starts[i + 1]):
                    self.columns[pattern.columns[e] * rows + i] = self.values[e]

    cdef simd_void multiply(self, const double *x, double *y, bint magnitudes) noexcept nogil:
        cdef Py_ssize_t i, j, rows = self.pattern.rows
        cdef double factor
        memset(y, 0, rows * sizeof(double))
        for j in range(self.pattern.width):
            factor = x[j]
            if factor != 0:
                for i in range(rows):
                    y[i] += _term(self.columns[j * rows + i], factor, magnitudes)

    cdef fma_void multiply_exactly(
        self, const double *x, const double *low, Sums sums
    ) noexcept nogil:
        cdef Py_ssize_t i, j, rows = self.pattern.rows
        cdef double factor, low_factor
        _clear(sums, rows)
        for j in range(self.pattern.width):
            factor, low_factor = x[j], low[j]
            if factor != 0 or low_factor != 0:
                for i in range(rows):
                    _add(sums, i, self.columns[j * rows + i], factor, low_factor)

    cdef void gather(
        self, const int *chosen, const int *places, Py_ssize_t count, double *block
    ) noexcept nogil:
        cdef Py_ssize_t j, k
        for j in range(count):
            for k in range(count):
                block[j * count + k] = self.columns[chosen[j] * self.pattern.rows + chosen[k]]


@cython.final
cdef class ByDiagonals(Csr):
    """For a band or a stencil. Entry i of diagonal k is the entry (i, i + offsets[k])."""

    cdef const Py_ssize_t[::1] offsets
    cdef object table
    cdef double *diagonals  # (offsets, rows)

    def __cinit__(self, Sparsity pattern not None, values, offsets not None):
        cdef Py_ssize_t i, e, k, end, n = pattern.rows
        cdef bint is_stored
        require_length("a row", pattern.width, n)
        self.offsets, self.table = offsets.clip(-n, n), new_table(len(offsets), n)
        self.diagonals = data(self.table)
        with nogil:
            for i in range(n):
                e, end = pattern.starts[i], pattern.starts[i + 1]
                for k in range(self.offsets.shape[0]):
                    is_stored = e < end and pattern.columns[e] - i == self.offsets[k]
                    self.diagonals[k * n + i] = self.values[e] if is_stored else 0
                    e += is_stored

    cdef simd_void multiply(self, const double *x, double *y, bint magnitudes) noexcept nogil:
        cdef Py_ssize_t i, k, offset, top = 0, n = self.pattern.rows
        memset(y, 0, n * sizeof(double))
        while top < n:
            for k in range(self.offsets.shape[0]):
                offset = self.offsets[k]
                for i in range(max(top, -offset), min(top + BLOCK, n, n - offset)):
                    y[i] += _term(self.diagonals[k * n + i], x[i + offset], magnitudes)
            top += BLOCK

    cdef fma_void multiply_exactly(
        self, const double *x, const double *low, Sums sums
    ) noexcept nogil:
        cdef Py_ssize_t i, k, offset, top = 0, n = self.pattern.rows
        _clear(sums, n)
        while top < n:
            for k in range(self.offsets.shape[0]):
                offset = self.offsets[k]
                for i in range(max(top, -offset), min(top + BLOCK, n, n - offset)):
                    _add(sums, i, self.diagonals[k * n + i], x[i + offset], low[i + offset])
            top += BLOCK


cdef inline double _term(double a, double x, bint magnitudes) noexcept nogil:
    return fabs(a * x) if magnitudes else a * x


cdef inline void _add(Sums sums, Py_ssize_t i, double a, double x, double low) noexcept nogil:
    """A term of the compensated dot product (Ogita, Rump and Oishi, 2005)."""
    cdef double product = a * x, before = sums.rounded[i]
    cdef double total = before + product
    sums.rounded[i] = total
    sums.error[i] += sum_error(before, product, total) + (product_error(a, x, product) + a * low)
    sums.magnitude[i] += fabs(product)


cdef inline void _clear(Sums sums, Py_ssize_t rows) noexcept nogil:
    memset(sums.rounded, 0, rows * sizeof(double))
    memset(sums.error, 0, rows * sizeof(double))
    memset(sums.magnitude, 0, rows * sizeof(double))


cdef bint _same_bits(given, own, int type, size_t width) noexcept:
    if not (array_is_vector(given, type) and array_length(given) == array_length(own)):
        return False
    return not memcmp(array_data(given), array_data(own), array_length(own) * width)
