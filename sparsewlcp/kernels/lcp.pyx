"""A problem's arrays, and its rows at a point in float64."""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, hypot, sqrt
from libc.stdint cimport int64_t

from sparsewlcp.kernels.arithmetic cimport (
    clip, dot, from_magnitude, larger, magnitude, simd_double, simd_void
)
from sparsewlcp.kernels.csr cimport Csr
from sparsewlcp.kernels.sparsity cimport Sparsity, require_length
from sparsewlcp.kernels.vectors cimport data, floats, import_numpy, new_table, new_vector

import_numpy()


@cython.final
cdef class Summary:
    """What one look at a square, canonical matrix shows.

    `below` and `above` count the diagonals out to the furthest entry on each side. `dominance` is
    the least of (2 M_ii − Σ_j |M_ij|) / Σ_j |M_ij|, or 0 if that is not positive.
    """

    def __cinit__(self, Csr M not None):
        cdef Sparsity A = M.pattern
        require_length("a row", A.width, A.rows)
        self.M, self.table = M, new_table(3, A.rows)
        self.entries = data(self.table)
        self.roots, self.inverse_roots = self.entries + A.rows, self.entries + 2 * A.rows
        cdef Py_ssize_t i, e, start, end
        cdef double diagonal, total
        self.least_diagonal, self.dominance = INFINITY, 1
        with nogil:
            for i in range(A.rows):
                start, end, diagonal = A.starts[i], A.starts[i + 1], 0
                if start < end:
                    self.longest_row = max(self.longest_row, end - start)
                    self.below = max(self.below, i - A.columns[start])
                    self.above = max(self.above, A.columns[end - 1] - i)
                    e = start + i if end - start == A.width else A.search(i, i)
                    diagonal = M.values[e] if e >= 0 else 0
                self.entries[i] = diagonal
                self.roots[i] = sqrt(diagonal) if diagonal > 0 else 1
                self.inverse_roots[i] = 1 / self.roots[i]
                self.least_diagonal = min(self.least_diagonal, diagonal)
                if self.dominance > 0:
                    total = 0
                    for e in range(start, end):
                        total += fabs(M.values[e])
                    total = (2 * diagonal - total) / total
                    self.dominance = min(self.dominance, total) if total > 0 else 0

    def diagonal(self):
        return self.table[0]


@cython.final
cdef class Box:
    """The weights and the bounds. It `is_valid` if they fit each other."""

    def __cinit__(self, weights, lower_bounds, upper_bounds):
        self.vectors, self.n = (weights, lower_bounds, upper_bounds), len(weights)
        cdef const double *w = floats("w", weights, self.n)
        cdef const double *lower = floats("lower", lower_bounds, self.n)
        cdef const double *upper = floats("upper", upper_bounds, self.n)
        self.w, self.lower, self.upper = w, lower, upper
        cdef Py_ssize_t i
        self.is_valid = True
        with nogil:
            for i in range(self.n):
                if w[i] == 0 and -INFINITY < lower[i] < upper[i]:
                    continue
                self.has_weights |= w[i] > 0
                self.has_free |= lower[i] == -INFINITY and upper[i] == INFINITY
                self.has_fixed |= lower[i] == upper[i]
                if w[i] == 0:
                    self.is_valid &= lower[i] < upper[i] or lower[i] - upper[i] == 0
                else:
                    self.is_valid &= w[i] > 0 and fabs(lower[i]) < upper[i] == INFINITY


@cython.final
cdef class Lcp:
    """All of a problem's data. x̂ and ŝ are the `x_scale` and `s_scale` that its methods take."""

    def __cinit__(self, Summary summary not None, q, Box box not None):
        self.n = summary.M.pattern.rows
        require_length("the box", box.n, self.n)
        self.M, self.summary, self.q_vector, self.box = summary.M, summary, q, box
        self.q, self.w, self.lower, self.upper = floats("q", q, self.n), box.w, box.lower, box.upper

    def s_at(self, x, bint magnitudes=False):
        """M x + q, or else |M| |x| + |q|."""
        cdef const double *given = floats("x", x, self.n)
        result = new_vector(self.n)
        cdef double *s = data(result)
        with nogil:
            self.evaluate(given, s, magnitudes)
        return result

    def clipped(self, x=None):
        """The point within the bounds that is nearest to x, or else to 0."""
        cdef const double *given = NULL
        if x is not None:
            given = floats("x", x, self.n)
        result = new_vector(self.n)
        cdef double *inside = data(result)
        with nogil:
            self.project(given, inside)
        return result

    def estimate_error(self, x, s, x_scale, s_scale, double runaway):
        """The worse of the residual, and of the natural map in scaled units. ∞ stands for NaN."""
        cdef ScaledPoint point = _scaled_point(x, s, x_scale, s_scale, self.n)
        scratch = new_vector(self.n)
        cdef double *d = data(scratch)
        cdef double worst
        with nogil:
            self.evaluate(point.x, d, True)
            worst = self.scaled_residual(point.x, point.s, d, 1)
            worst = larger(worst, self._scaled_error(point, d, runaway))
        return worst if worst < INFINITY else INFINITY

    def misses(self, x, s, x_scale, s_scale):
        """A stand-in for the gap where x s = 0 by construction, and the natural map's ∞-norm."""
        cdef ScaledPoint point = _scaled_point(x, s, x_scale, s_scale, self.n)
        scratch = new_vector(self.n)
        cdef double *products = data(scratch)
        cdef double gap, infeasibility
        with nogil:
            infeasibility = self.miss(point, products)
            gap = sqrt(dot(products, products, self.n))
        return gap, infeasibility

    cdef simd_void evaluate(self, const double *x, double *s, bint magnitudes) noexcept nogil:
        cdef Py_ssize_t i
        self.M.multiply(x, s, magnitudes)
        for i in range(self.n):
            s[i] += fabs(self.q[i]) if magnitudes else self.q[i]

    cdef simd_void project(self, const double *x, double *inside) noexcept nogil:
        """Clip x, or 0 if x is NULL."""
        cdef Py_ssize_t i
        for i in range(self.n):
            inside[i] = clip(x[i] if x else 0, self.lower[i], self.upper[i])

    cdef simd_double scaled_residual(
        self, const double *x, const double *s, const double *divisor, double shift
    ) noexcept nogil:
        """The largest |natural map| / (shift + divisor)."""
        cdef Py_ssize_t i
        cdef int64_t worst = 0
        cdef double r
        for i in range(self.n):
            r = unweighted(s[i], x[i] - self.lower[i], x[i] - self.upper[i]) / (shift + divisor[i])
            worst = max(worst, magnitude(r if self.w[i] == 0 else 0))
        for i in range(self.n if self.box.has_weights else 0):
            if self.w[i] > 0:
                r = weighted(s[i], x[i] - self.lower[i], self.w[i]) / (shift + divisor[i])
                worst = max(worst, magnitude(r))
        return from_magnitude(worst)

    cdef simd_double miss(self, ScaledPoint point, double *products) noexcept nogil:
        """Return that norm. An x or s with the wrong sign is multiplied by its partner's scale."""
        cdef Py_ssize_t i
        cdef int64_t worst = 0
        cdef double above, below, s, r, unit
        for i in range(self.n):
            above, below, s = point.x[i] - self.lower[i], point.x[i] - self.upper[i], point.s[i]
            r = unweighted(s, above, below)
            worst = max(worst, magnitude(r if self.w[i] == 0 else 0))
            unit = point.s_scale[i]
            products[i] = clip(s * point.x_scale[i], below * unit, above * unit)
        for i in range(self.n if self.box.has_weights else 0):
            if self.w[i] > 0:
                above = point.x[i] - self.lower[i]
                worst = max(worst, magnitude(weighted(point.s[i], above, self.w[i])))
                products[i] = above * point.s[i] - self.w[i]
        return from_magnitude(worst)

    cdef simd_double _scaled_error(
        self, ScaledPoint point, const double *d, double runaway
    ) noexcept nogil:
        """The unit of x is x̂, and that of s is ŝ + min(d, `runaway` ŝ)."""
        cdef Py_ssize_t i
        cdef int64_t worst = 0
        cdef double above, below, s, x_scale, s_scale, unit, scaled, mismatch
        for i in range(self.n):
            above, below, s = point.x[i] - self.lower[i], point.x[i] - self.upper[i], point.s[i]
            x_scale, s_scale = point.x_scale[i], point.s_scale[i]
            unit = s_scale + min(d[i], runaway * s_scale)
            scaled = clip(s / unit, below / x_scale, above / x_scale)
            # Where w > 0 the product must be right: s → 0 as x runs away is no solution.
            unit = x_scale * s_scale
            mismatch = fabs(above * s - self.w[i]) / (unit + min(above * d[i], runaway * unit))
            worst = max(worst, magnitude(larger(mismatch, -scaled) if self.w[i] > 0 else scaled))
        return from_magnitude(worst)


cdef ScaledPoint _scaled_point(x, s, x_scale, s_scale, Py_ssize_t n) except *:
    return ScaledPoint(
        floats("x", x, n), floats("s", s, n), floats("x̂", x_scale, n), floats("ŝ", s_scale, n)
    )


def natural_map(
    const double[::1] s not None,
    const double[::1] above not None,
    const double[::1] below not None,
    const double[::1] w=None,
):
    """What keeps an x from being a solution, given above = x − lower and below = x − upper."""
    require_length("above", above.shape[0], s.shape[0])
    require_length("below", below.shape[0], s.shape[0])
    cdef bint has_weights = w is not None
    if has_weights:
        require_length("w", w.shape[0], s.shape[0])
    result = new_vector(s.shape[0])
    cdef double[::1] r = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(s.shape[0]):
            if has_weights and w[i] > 0:
                r[i] = weighted(s[i], above[i], w[i])
            else:
                r[i] = unweighted(s[i], above[i], below[i])
    return result


cdef inline double unweighted(double s, double above, double below) noexcept nogil:
    """The natural map where w = 0. NaN if any argument is."""
    return clip(s, below, above) if (above == above) & (below == below) else NAN


cdef inline double weighted(double s, double above, double w) noexcept nogil:
    """What must come off both `above` and s to make their product w: min(above, s) as w → 0.

    It is (above + s − √(apart² + 4 w)) / 2, written so that nothing cancels.
    """
    cdef double apart = fabs(above - s)
    return min(above, s) - 2 * w / (hypot(apart, 2 * sqrt(w)) + apart)
