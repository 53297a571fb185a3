"""LU factors of M + diag(D), on the rows and columns in which D is finite."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcmp, memset
from scipy.linalg.cython_lapack cimport dgetrf, dgetrs

from sparsewlcp.kernels.arithmetic cimport simd_void
from sparsewlcp.kernels.csr cimport Csr
from sparsewlcp.kernels.sparsity cimport require_length
from sparsewlcp.kernels.vectors cimport (
    NPY_INT, array_data, copy, data, import_numpy, new_table, new_vector
)

import_numpy()


cdef class Principal:
    """Those `rows` are numbered in order. The factors have so many `entries`."""

    def __cinit__(self, Csr M not None, *_):
        cdef Py_ssize_t n = M.pattern.rows
        require_length("a row", M.pattern.width, n)
        self.M, self.vectors, self.indices = M, new_table(2, n), new_vector(3 * n, NPY_INT)
        self.D, self.unknowns = data(self.vectors), <int *>array_data(self.indices)
        self.b, self.places, self.pivots = self.D + n, self.unknowns + n, self.unknowns + 2 * n

    cdef bint has(self, const double *D) noexcept nogil:
        """Whether these are the factors for D."""
        return self.is_factored and not memcmp(D, self.D, self.M.pattern.rows * sizeof(double))

    cdef bint factor(self, const double *D) noexcept nogil:
        """Say whether no pivot was 0."""
        cdef Py_ssize_t i, count = 0
        copy(self.D, D, self.M.pattern.rows)
        for i in range(self.M.pattern.rows):
            self.unknowns[count] = i
            self.places[i] = count if D[i] < INFINITY else -1
            count += self.places[i] >= 0
        self.rows, self.entries = count, 0
        self.is_factored = not count or self._factor()
        return self.is_factored

    cdef void solve(self, double *r) noexcept nogil:
        """Write the solution over r, in the rows where D is finite."""
        cdef Py_ssize_t k
        for k in range(self.rows):
            self.b[k] = r[self.unknowns[k]]
        if self.rows:
            self._substitute(self.b)
        for k in range(self.rows):
            r[self.unknowns[k]] = self.b[k]

    cdef bint _factor(self) noexcept nogil:
        return False

    cdef void _substitute(self, double *b) noexcept nogil:
        pass


@cython.final
cdef class DenseLU(Principal):
    """By LAPACK."""

    cdef object table
    cdef double *factors

    def __cinit__(self, Csr M not None):
        self.table = new_table(M.pattern.rows, M.pattern.rows)
        self.factors = data(self.table)

    cdef bint _factor(self) noexcept nogil:
        cdef Py_ssize_t k
        cdef int size = self.rows, failed
        self.M.gather(self.unknowns, self.places, size, self.factors)
        for k in range(size):
            self.factors[k * size + k] += self.D[self.unknowns[k]]
        self.entries = self.rows * self.rows
        dgetrf(&size, &size, self.factors, &size, self.pivots, &failed)
        return not failed

    cdef void _substitute(self, double *b) noexcept nogil:
        cdef int size = self.rows, one = 1, failed
        dgetrs("N", &size, &one, self.factors, &size, self.pivots, b, &size, &failed)


@cython.final
cdef class BandedLU(Principal):
    """For so many diagonals `below` and `above` the main one, which must hold all of M.

    Rows are exchanged only where a pivot is under the share `threshold` of its column. Entry
    (k, j) is `band[k, below + j − k]`. LAPACK would call BLAS for each row, at thrice the cost.
    """

    cdef double[:, ::1] band
    cdef Py_ssize_t below, above, reach  # the diagonals of U, with those that exchanges add
    cdef double threshold
    cdef bint is_plain  # whether the factors are tridiagonal, with no rows exchanged

    def __cinit__(self, Csr M not None, Py_ssize_t below, Py_ssize_t above, double threshold):
        if not 0 <= min(below, above) <= max(below, above) <= M.pattern.rows:
            raise ValueError(f"there is no band of {below} and {above} diagonals")
        self.below, self.above, self.threshold = below, above, threshold
        self.band = new_table(M.pattern.rows, 2 * below + above + 1)

    cdef bint _factor(self) noexcept nogil:
        cdef const int[::1] starts = self.M.pattern.starts, columns = self.M.pattern.columns
        cdef double[:, ::1] band = self.band
        cdef Py_ssize_t i, j, k, e, below = self.below, above = self.above, size = self.rows
        self.is_plain = below == above == 1 and self._factor_tridiagonal()
        if self.is_plain:
            self.entries = 3 * size - 2
            return True
        memset(&band[0, 0], 0, size * band.shape[1] * sizeof(double))
        for k in range(size):
            i = self.unknowns[k]
            for e in range(starts[i], starts[i + 1]):
                j = self.places[columns[e]]
                if j >= 0 and -below <= j - k <= above:
                    band[k, below + j - k] = self.M.values[e]
            band[k, below] += self.D[i]
        self.reach = above
        _eliminate(band, size, below, above, self.threshold, self.pivots, &self.reach)
        self.entries = size + _beside(size, below) + _beside(size, self.reach)
        return self.reach >= 0

    cdef bint _factor_tridiagonal(self) noexcept nogil:
        """The same in a quarter of the time, unless a pivot is too small."""
        cdef const int[::1] starts = self.M.pattern.starts, columns = self.M.pattern.columns
        cdef double entries[3]
        cdef Py_ssize_t i, k, e, last = -2
        cdef double left, pivot = 1, reciprocal = 0, right = 0  # of the row before
        for k in range(self.rows):
            i = self.unknowns[k]
            entries[0] = entries[1] = entries[2] = 0
            for e in range(starts[i], starts[i + 1]):
                entries[min(max(columns[e] - i + 1, 0), 2)] = self.M.values[e]
            left = entries[0] if last == i - 1 else 0
            if fabs(left) * self.threshold > fabs(pivot):
                return False
            self.band[k, 0] = left * reciprocal
            if k:
                self.band[k - 1, 2] = right * reciprocal if last == i - 1 else 0
            pivot = entries[1] + self.D[i] - self.band[k, 0] * right
            if pivot == 0:
                return False
            self.band[k, 1] = reciprocal = 1 / pivot
            self.band[k, 2], right, last = 0, entries[2], i
        return True

    cdef void _substitute(self, double *b) noexcept nogil:
        cdef double[:, ::1] band = self.band
        cdef const int *pivots = self.pivots
        cdef Py_ssize_t i, j, k, below = self.below, size = self.rows
        cdef double total
        if self.is_plain:
            _substitute_tridiagonal(band, b, size)
            return
        for k in range(size):
            total = b[pivots[k]]
            b[pivots[k]] = b[k]
            b[k] = total
            for i in range(1, min(below + 1, size - k)):
                b[k + i] -= band[k + i, below - i] * total
        for k in range(size - 1, -1, -1):
            total = b[k] * band[k, below]
            for j in range(min(self.reach, size - 1 - k), 0, -1):
                total -= band[k, below + j] * b[k + j]
            b[k] = total


cdef inline Py_ssize_t _beside(Py_ssize_t size, Py_ssize_t diagonals) noexcept nogil:
    """The entries in so many diagonals on one side of the main one."""
    diagonals = min(diagonals, size)
    return diagonals * size - diagonals * (diagonals + 1) // 2


cdef simd_void _eliminate(
    double[:, ::1] band,
    Py_ssize_t size,
    Py_ssize_t below,
    Py_ssize_t above,
    double threshold,
    int *pivots,
    Py_ssize_t *reach,
) noexcept nogil:
    """L D U, with unit diagonals in L and U, and the reciprocals of D.

    `reach` grows if rows are exchanged, and is −1 if a pivot is 0.
    """
    cdef Py_ssize_t i, j, k, best, depth, width
    cdef double factor
    for k in range(size):
        depth, best, factor = min(below, size - 1 - k), 0, fabs(band[k, below]) / threshold
        for i in range(1, depth + 1):
            if fabs(band[k + i, below - i]) > factor:
                best, factor = i, fabs(band[k + i, below - i])
        pivots[k] = k + best
        if best:
            reach[0] = above + below
            for j in range(below, below + reach[0] + 1):
                band[k, j], band[k + best, j - best] = band[k + best, j - best], band[k, j]
        if band[k, below] == 0:
            reach[0] = -1
            return
        band[k, below] = factor = 1 / band[k, below]
        width = reach[0]
        for j in range(below + 1, below + width + 1):
            band[k, j] *= factor
        for i in range(1, depth + 1):
            factor = band[k + i, below - i]
            if factor != 0:
                for j in range(below + 1, below + width + 1):
                    band[k + i, j - i] -= factor * band[k, j]
                band[k + i, below - i] = factor * band[k, below]


cdef void _substitute_tridiagonal(
    double[:, ::1] band, double *b, Py_ssize_t size
) noexcept nogil:
    """With no exchanges. Each entry waits for the last, which is therefore kept in a register."""
    cdef Py_ssize_t k
    cdef double last = 0
    for k in range(size):
        b[k] = last = b[k] - band[k, 0] * last
    last = 0
    for k in range(size - 1, -1, -1):
        b[k] = last = b[k] * band[k, 1] - band[k, 2] * last
