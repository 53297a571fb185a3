"""Products with a sparse matrix.

Each row is summed from left to right, as SciPy sums it. So every layout gives the same bits.
"""

cimport cython
from libc.math cimport fabs
from libc.string cimport memcmp, memset

from sparsewlcp.kernels.arithmetic cimport address, fma_void, product_error, simd_void, sum_error
from sparsewlcp.kernels.sparsity cimport Sparsity, require_length

from numpy import empty, zeros

cdef Py_ssize_t BLOCK = 512  # rows, whose sums stay in the first cache while the diagonals pass


def laid_out(Sparsity pattern not None, data not None, double padding):
    """A canonical matrix, with a copy in a layout that suits vector instructions if it has one.

    That may store `padding` numbers for each entry.
    """
    if pattern.rows == pattern.width and pattern.is_canonical:
        if pattern.rows * pattern.width <= padding * pattern.size:
            return ByColumns(pattern, data)
        if (offsets := pattern.offsets(int(padding * pattern.size / pattern.rows))) is not None:
            return ByDiagonals(pattern, data, offsets)
    return Csr(pattern, data)


cdef class Csr:
    """A pattern and its values, which must not change."""

    def __cinit__(self, Sparsity pattern not None, data not None, *_):
        self.pattern, self.data, self.values = pattern, data, data
        require_length("data", self.values.shape[0], pattern.size)

    def __reduce__(self):
        return Csr, (self.pattern, self.data)

    def times(self, const double[::1] x not None, bint magnitudes=False):
        """A x, or else |A| |x|."""
        require_length("x", x.shape[0], self.pattern.width)
        result = empty(self.pattern.rows)
        cdef double[::1] y = result
        with nogil:
            self.multiply(address(x), address(y), magnitudes)
        return result

    def transposed_magnitudes_times(self, const double[::1] y not None):
        """|A|ᵀ y."""
        require_length("y", y.shape[0], self.pattern.rows)
        result = empty(self.pattern.width)
        cdef double[::1] sums = result
        with nogil:
            self.multiply_transposed_magnitudes(address(y), address(sums))
        return result

    def affine(self, const double[::1] x not None, const double[::1] q not None):
        """A x + q, with an error of about ε |A x + q| + ε² |A| |x|."""
        require_length("x", x.shape[0], self.pattern.width)
        require_length("q", q.shape[0], self.pattern.rows)
        result = empty(q.shape[0])
        cdef double[::1] s = result, nothing = zeros(x.shape[0])
        cdef double[::1] error = empty(q.shape[0]), d = empty(q.shape[0])
        cdef Py_ssize_t i
        cdef double total
        with nogil:
            self.multiply_exactly(
                address(x), address(nothing), Sums(address(s), address(error), address(d))
            )
            for i in range(q.shape[0]):
                total = s[i] + q[i]
                s[i] = total + (error[i] + sum_error(s[i], q[i], total))
        return result

    def is_stored_as(
        self,
        const int[::1] indptr not None,
        const int[::1] indices not None,
        const double[::1] data not None,
    ):
        """Whether these arrays have the same bits as its own."""
        cdef Sparsity pattern = self.pattern
        cdef Py_ssize_t size = pattern.size
        if indptr.shape[0] != pattern.rows + 1 or not indices.shape[0] == data.shape[0] == size:
            return False
        if memcmp(&indptr[0], &pattern.starts[0], indptr.shape[0] * sizeof(int)):
            return False
        return not size or not (
            memcmp(&indices[0], &pattern.columns[0], size * sizeof(int))
            or memcmp(&data[0], &self.values[0], size * sizeof(double))
        )

    cdef void multiply(self, const double *x, double *y, bint magnitudes) noexcept nogil:
        cdef Py_ssize_t i, e
        cdef double total
        for i in range(self.pattern.rows):
            total = 0
            for e in range(self.pattern.starts[i], self.pattern.starts[i + 1]):
                total += _term(self.values[e], x[self.pattern.columns[e]], magnitudes)
            y[i] = total

    cdef void multiply_exactly(self, const double *x, const double *low, Sums sums) noexcept nogil:
        _exactly_by_rows(self.pattern, self.values, x, low, sums)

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
        self, const int[::1] chosen, const int[::1] places, Py_ssize_t count, double *block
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

    cdef double[:, ::1] columns

    def __cinit__(self, Sparsity pattern not None, data not None):
        self.columns = zeros((pattern.width, pattern.rows))
        cdef Py_ssize_t i, e
        with nogil:
            for i in range(pattern.rows):
                for e in range(pattern.starts[i], pattern.starts[i + 1]):
                    self.columns[pattern.columns[e], i] = self.values[e]

    cdef void multiply(self, const double *x, double *y, bint magnitudes) noexcept nogil:
        _by_columns(self.columns, x, y, magnitudes)

    cdef void multiply_exactly(self, const double *x, const double *low, Sums sums) noexcept nogil:
        _exactly_by_columns(self.columns, x, low, sums)

    cdef void gather(
        self, const int[::1] chosen, const int[::1] places, Py_ssize_t count, double *block
    ) noexcept nogil:
        cdef Py_ssize_t j, k
        for j in range(count):
            for k in range(count):
                block[j * count + k] = self.columns[chosen[j], chosen[k]]


@cython.final
cdef class ByDiagonals(Csr):
    """For a band or a stencil. `diagonals[k, i]` is the entry (i, i + offsets[k])."""

    cdef const Py_ssize_t[::1] offsets
    cdef double[:, ::1] diagonals

    def __cinit__(self, Sparsity pattern not None, data not None, offsets not None):
        require_length("a row", pattern.width, pattern.rows)
        self.offsets = offsets.copy()
        self.diagonals = zeros((len(offsets), pattern.rows))
        cdef Py_ssize_t i, e, k
        with nogil:
            for i in range(pattern.rows):
                e = pattern.starts[i]
                for k in range(self.offsets.shape[0]):
                    if e < pattern.starts[i + 1] and pattern.columns[e] - i == self.offsets[k]:
                        self.diagonals[k, i] = self.values[e]
                        e += 1

    cdef void multiply(self, const double *x, double *y, bint magnitudes) noexcept nogil:
        _by_diagonals(self.offsets, self.diagonals, x, y, magnitudes)

    cdef void multiply_exactly(self, const double *x, const double *low, Sums sums) noexcept nogil:
        _exactly_by_diagonals(self.offsets, self.diagonals, x, low, sums)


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


cdef fma_void _exactly_by_rows(
    Sparsity A, const double[::1] values, const double *x, const double *low, Sums sums
) noexcept nogil:
    cdef Py_ssize_t i, e
    cdef double rounded, error, magnitude
    cdef Sums row = Sums(&rounded, &error, &magnitude)  # in registers
    for i in range(A.rows):
        rounded = error = magnitude = 0
        for e in range(A.starts[i], A.starts[i + 1]):
            _add(row, 0, values[e], x[A.columns[e]], low[A.columns[e]])
        sums.rounded[i] = rounded
        sums.error[i] = error
        sums.magnitude[i] = magnitude


cdef simd_void _by_columns(
    double[:, ::1] columns, const double *x, double *y, bint magnitudes
) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef double factor
    memset(y, 0, columns.shape[1] * sizeof(double))
    for j in range(columns.shape[0]):
        factor = x[j]
        if factor != 0:
            for i in range(columns.shape[1]):
                y[i] += _term(columns[j, i], factor, magnitudes)


cdef fma_void _exactly_by_columns(
    double[:, ::1] columns, const double *x, const double *low, Sums sums
) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef double factor, low_factor
    _clear(sums, columns.shape[1])
    for j in range(columns.shape[0]):
        factor, low_factor = x[j], low[j]
        if factor != 0 or low_factor != 0:
            for i in range(columns.shape[1]):
                _add(sums, i, columns[j, i], factor, low_factor)


cdef simd_void _by_diagonals(
    const Py_ssize_t[::1] offsets, double[:, ::1] diagonals, const double *x, double *y,
    bint magnitudes,
) noexcept nogil:
    cdef Py_ssize_t i, k, offset, top = 0, n = diagonals.shape[1]
    memset(y, 0, n * sizeof(double))
    while top < n:
        for k in range(offsets.shape[0]):
            offset = offsets[k]
            for i in range(max(top, -offset), min(top + BLOCK, n, n - offset)):
                y[i] += _term(diagonals[k, i], x[i + offset], magnitudes)
        top += BLOCK


cdef fma_void _exactly_by_diagonals(
    const Py_ssize_t[::1] offsets, double[:, ::1] diagonals, const double *x, const double *low,
    Sums sums,
) noexcept nogil:
    cdef Py_ssize_t i, k, offset, top = 0, n = diagonals.shape[1]
    _clear(sums, n)
    while top < n:
        for k in range(offsets.shape[0]):
            offset = offsets[k]
            for i in range(max(top, -offset), min(top + BLOCK, n, n - offset)):
                _add(sums, i, diagonals[k, i], x[i + offset], low[i + offset])
        top += BLOCK
