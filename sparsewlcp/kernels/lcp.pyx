"""A problem's arrays, and its rows at a point in float64."""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from sparsewlcp.kernels.arithmetic cimport larger, smaller
from sparsewlcp.kernels.csr cimport Csr, first, place
from sparsewlcp.kernels.sparsity cimport Sparsity, require_length

import numpy as np


@cython.final
cdef class Summary:
    """What one look at a square, canonical matrix shows.

    `below` and `above` count the diagonals out to the furthest entry on each side. `dominance` is
    the least of (2 M_ii − Σ_j |M_ij|) / Σ_j |M_ij|, or 0 if that is not positive. `unit` is
    1 / √M_ii where M_ii > 0, and otherwise 1.
    """

    cdef readonly object diagonal, unit
    cdef readonly Py_ssize_t longest_row, below, above
    cdef readonly double least_diagonal, dominance

    def __cinit__(self, Csr M not None):
        cdef Sparsity A = M.pattern
        require_length("a row", A.width, A.rows)
        self.diagonal, self.unit = np.zeros(A.rows), np.empty(A.rows)
        cdef double[::1] diagonal = self.diagonal, unit = self.unit
        cdef Py_ssize_t i, e, start, end
        cdef double total
        self.least_diagonal, self.dominance = INFINITY, 1
        with nogil:
            for i in range(A.rows):
                start, end = A.starts[i], A.starts[i + 1]
                if start < end:
                    self.longest_row = max(self.longest_row, end - start)
                    self.below = max(self.below, i - A.columns[start])
                    self.above = max(self.above, A.columns[end - 1] - i)
                    e = A.search(i, i)
                    diagonal[i] = M.values[e] if e >= 0 else 0
                unit[i] = 1 / sqrt(diagonal[i]) if diagonal[i] > 0 else 1
                self.least_diagonal = min(self.least_diagonal, diagonal[i])
                if self.dominance > 0:
                    total = 0
                    for e in range(start, end):
                        total += fabs(M.values[e])
                    total = (2 * diagonal[i] - total) / total
                    self.dominance = min(self.dominance, total) if total > 0 else 0


@cython.final
cdef class Box:
    """The weights and the bounds. It `is_valid` if they fit each other."""

    def __cinit__(
        self,
        const double[::1] w not None,
        const double[::1] lower not None,
        const double[::1] upper not None,
    ):
        require_length("lower", lower.shape[0], w.shape[0])
        require_length("upper", upper.shape[0], w.shape[0])
        self.w, self.lower, self.upper = w, lower, upper
        cdef Py_ssize_t i
        self.is_valid = True
        with nogil:
            for i in range(w.shape[0]):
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
    """All of a problem's data."""

    def __cinit__(self, Csr M not None, const double[::1] q not None, Box box not None):
        self.n = M.pattern.rows
        require_length("a row", M.pattern.width, self.n)
        require_length("q", q.shape[0], self.n)
        require_length("the box", box.w.shape[0], self.n)
        self.M, self.q, self.has_weights = M, q, box.has_weights
        self.w, self.lower, self.upper = box.w, box.lower, box.upper

    def s_at(self, const double[::1] x not None, bint magnitudes=False):
        """M x + q, or else |M| |x| + |q|."""
        require_length("x", x.shape[0], self.n)
        result = np.empty(self.n)
        cdef double[::1] s = result
        with nogil:
            self.evaluate(first(x), place(s), magnitudes)
        return result

    def clipped(self, const double[::1] x=None):
        """The point within the bounds that is nearest to x, or else to 0."""
        cdef bint given = x is not None
        if given:
            require_length("x", x.shape[0], self.n)
        result = np.empty(self.n)
        cdef double[::1] inside = result
        cdef Py_ssize_t i
        with nogil:
            for i in range(self.n):
                inside[i] = clip(x[i] if given else 0, self.lower[i], self.upper[i])
        return result

    def estimate_error(
        self,
        const double[::1] x not None,
        const double[::1] s not None,
        const double[::1] x_scale not None,
        const double[::1] s_scale not None,
        double runaway,
    ):
        """The worse of the residual, and of the natural map in scaled units. ∞ stands for NaN.

        A row's unit is ŝ + min(d, `runaway` ŝ), with d = |M| |x| + |q|.
        """
        require_length("x", x.shape[0], self.n)
        require_length("s", s.shape[0], self.n)
        require_length("x_scale", x_scale.shape[0], self.n)
        require_length("s_scale", s_scale.shape[0], self.n)
        cdef double[::1] d = np.empty(self.n)
        cdef Py_ssize_t i
        cdef double above, below, unit, scaled, worst = 0
        with nogil:
            self.evaluate(first(x), place(d), True)
            for i in range(self.n):
                above, below = x[i] - self.lower[i], x[i] - self.upper[i]
                worst = larger(worst, fabs(natural(s[i], above, below, self.w[i])) / (1 + d[i]))
                unit = min(d[i], runaway * s_scale[i]) + s_scale[i]
                scaled = larger(smaller(s[i] / unit, above / x_scale[i]), below / x_scale[i])
                if self.w[i] > 0:  # the product must be right: s → 0 as x runs away is no solution
                    unit = x_scale[i] * s_scale[i]
                    unit += min(above * d[i], runaway * unit)
                    scaled = larger(fabs(above * s[i] - self.w[i]) / unit, -scaled)
                worst = larger(worst, fabs(scaled))
        return worst if worst < INFINITY else INFINITY

    def misses(
        self,
        const double[::1] x not None,
        const double[::1] s not None,
        const double[::1] x_scale not None,
        const double[::1] s_scale not None,
    ):
        """A stand-in for the gap where x s = 0 by construction, and the natural map's largest entry.

        In that gap, an x or s with the wrong sign is multiplied by the scale of its partner.
        """
        require_length("x", x.shape[0], self.n)
        require_length("s", s.shape[0], self.n)
        require_length("x_scale", x_scale.shape[0], self.n)
        require_length("s_scale", s_scale.shape[0], self.n)
        cdef Misses misses
        with nogil:
            misses = self.miss(x, s, x_scale, s_scale)
        return misses.gap, misses.infeasibility

    def diagonal_scale(self, const double[::1] unit not None):
        """x̂ = α u and ŝ = α / u, with the least α that covers the rows at the origin, or else 1.

        The rows that only press x on to a bound do not count, and weights need α² ≥ w.
        """
        require_length("unit", unit.shape[0], self.n)
        scale = np.empty(self.n), np.empty(self.n)
        cdef double[::1] x = scale[0], s = scale[1]
        cdef Py_ssize_t i
        cdef double alpha = 0
        with nogil:
            for i in range(self.n):
                x[i] = clip(0, self.lower[i], self.upper[i])
            self.evaluate(place(x), place(s), False)
            for i in range(self.n):
                if self.w[i] > 0:
                    alpha = max(alpha, fabs(s[i]) * unit[i], sqrt(self.w[i]))
                elif x[i] != (self.lower[i] if s[i] > 0 else self.upper[i]):
                    alpha = max(alpha, fabs(s[i]) * unit[i])
            alpha = alpha if alpha > 0 else 1
            for i in range(self.n):
                x[i] = alpha * unit[i]
                s[i] = alpha / unit[i]
        return scale

    cdef Misses miss(
        self,
        const double[::1] x,
        const double[::1] s,
        const double[::1] x_scale,
        const double[::1] s_scale,
    ) noexcept nogil:
        cdef Py_ssize_t i
        cdef double above, below, product, squares = 0, worst = 0
        for i in range(self.n):
            above, below = x[i] - self.lower[i], x[i] - self.upper[i]
            worst = larger(worst, fabs(natural(s[i], above, below, self.w[i])))
            if self.w[i] > 0:
                product = above * s[i] - self.w[i]
            else:
                product = clip(s[i] * x_scale[i], below * s_scale[i], above * s_scale[i])
            squares += product * product
        return Misses(sqrt(squares), worst)

    cdef void evaluate(self, const double *x, double *s, bint magnitudes) noexcept nogil:
        cdef Py_ssize_t i
        self.M.multiply(x, s, magnitudes)
        for i in range(self.n):
            s[i] += fabs(self.q[i]) if magnitudes else self.q[i]


def natural_map(
    const double[::1] s not None,
    const double[::1] above not None,
    const double[::1] below not None,
    const double[::1] w=None,
):
    """`natural`, entry by entry. Without w, there are no weights."""
    require_length("above", above.shape[0], s.shape[0])
    require_length("below", below.shape[0], s.shape[0])
    cdef bint weighted = w is not None
    if weighted:
        require_length("w", w.shape[0], s.shape[0])
    result = np.empty(s.shape[0])
    cdef double[::1] r = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(s.shape[0]):
            r[i] = natural(s[i], above[i], below[i], w[i] if weighted else 0)
    return result
