"""Both sides of the acceptance test, row by row. `checks/solution.py` states it, in these symbols."""

cimport cython
from libc.math cimport INFINITY, copysign, fabs

from sparsewlcp.kernels.arithmetic cimport larger, sum_error
from sparsewlcp.kernels.csr cimport Sums, first, place
from sparsewlcp.kernels.lcp cimport Lcp, clip, natural
from sparsewlcp.kernels.sparsity cimport Sparsity, require_length

import numpy as np

cdef double EPS = np.finfo(float).eps

cdef enum:  # the rows of `numbers`
    S, R, D, B, SCRATCH, NUMBERS

cdef enum:  # and of `flags`
    ACTIVE, INACTIVE_ROW, FLAGS


@cython.final
cdef class RowErrors:
    """s, r and d at x + low_order, where these bounds are active, or else those that it is on.

    `rounding` is the 8 ε of the test. A row is *inactive* if s only presses x on to its bound.
    `rounded_s` and `residual` are those of x alone, in float64.
    """

    cdef Lcp lcp
    cdef const double[::1] x, low_order
    cdef object number_arrays, flag_arrays
    cdef double[:, ::1] numbers
    cdef unsigned char[:, ::1] flags
    cdef double rounding
    cdef bint has_b
    cdef readonly object rounded_s
    cdef readonly double residual, largest_r
    cdef readonly bint is_inside  # the bounds, strictly where w > 0, and x is the rounded point

    def __cinit__(
        self,
        Lcp lcp not None,
        const double[::1] x not None,
        const double[::1] low_order not None,
        double rounding,
        const unsigned char[::1] at_lower=None,
        const unsigned char[::1] at_upper=None,
    ):
        cdef Py_ssize_t i, n = lcp.n
        cdef bint given = at_lower is not None or at_upper is not None
        require_length("x", x.shape[0], n)
        require_length("low_order", low_order.shape[0], n)
        if given:
            require_length("at_lower", -1 if at_lower is None else at_lower.shape[0], n)
            require_length("at_upper", -1 if at_upper is None else at_upper.shape[0], n)
        self.lcp, self.x, self.low_order, self.rounding = lcp, x, low_order, rounding
        self.numbers = self.number_arrays = np.empty((NUMBERS, n))
        self.flags = self.flag_arrays = np.empty((FLAGS, n), bool)
        self.rounded_s = np.empty(n)

        cdef double[::1] rounded = self.rounded_s
        cdef double[::1] s = self.numbers[S], r = self.numbers[R], d = self.numbers[D]
        cdef unsigned char[:, ::1] flags = self.flags
        cdef const double[::1] q = lcp.q, w = lcp.w, lower = lcp.lower, upper = lcp.upper
        cdef double total, above, below, doubt, residual = 0, largest_r = 0
        cdef bint low, high, inactive, inside = True
        with nogil:
            lcp.M.multiply_exactly(
                first(x), first(low_order), Sums(place(rounded), place(s), place(d))
            )
            for i in range(n):
                total = rounded[i] + q[i]
                s[i] = total + (s[i] + sum_error(rounded[i], q[i], total))
                rounded[i] = total
                d[i] += fabs(q[i])
                above, below = x[i] - lower[i], x[i] - upper[i]
                residual = larger(residual, fabs(natural(total, above, below, w[i])) / (1 + d[i]))

                above, below = above + low_order[i], below + low_order[i]
                inside &= (above > 0 or above == 0 == w[i]) and below <= 0
                inside &= x[i] + low_order[i] == x[i]
                low = at_lower[i] if given else above == 0
                high = at_upper[i] if given else below == 0
                doubt = rounding * EPS * d[i]  # twice the precision has its rounding too
                inactive = (low and (high or s[i] > doubt)) or (high and s[i] < -doubt)
                flags[ACTIVE, i] = low or high
                flags[INACTIVE_ROW, i] = inactive
                r[i] = 0 if inactive else -s[i] - copysign(doubt, s[i])
                if w[i] > 0:
                    r[i] += w[i] / above
                largest_r = larger(largest_r, fabs(r[i]))
        self.residual, self.largest_r, self.is_inside = residual, largest_r, inside

    def arrays(self):
        """s, r, d, b, the unknowns that are on a bound, and the inactive rows."""
        self._find_b()
        return (*self.number_arrays[:SCRATCH], *self.flag_arrays)

    def with_slack(self):
        """The rows with an unknown that can move, and is otherwise only in inactive rows."""
        cdef Sparsity A = self.lcp.M.pattern
        result = np.zeros(A.rows, bool)
        cdef unsigned char[::1] has_slack = result
        cdef int[::1] rows = np.zeros(A.rows, np.intc)  # that are not inactive, in each column
        cdef Py_ssize_t i, e, slacks = 0
        with nogil:
            for i in range(A.rows):
                if not self.flags[INACTIVE_ROW, i]:
                    for e in range(A.starts[i], A.starts[i + 1]):
                        rows[A.columns[e]] += 1
            for i in range(A.rows):
                rows[i] = rows[i] == 1 and not self.flags[ACTIVE, i] and self.lcp.w[i] == 0
                slacks += rows[i]
            for i in range(A.rows if slacks else 0):
                for e in range(A.starts[i], A.starts[i + 1]):
                    has_slack[i] |= rows[A.columns[e]]
        return result

    def tolerances(self, const double[::1] sigma not None, double small, double big, double noise):
        """The right side of (1): 8 ε clip(d, small σ, big max(σ, b))."""
        require_length("sigma", sigma.shape[0], self.lcp.n)
        self._find_b()
        result = np.empty(self.lcp.n)
        cdef double[::1] tolerance = result, d = self.numbers[D], b = self.numbers[B]
        cdef Py_ssize_t i
        with nogil:
            for i in range(self.lcp.n):
                tolerance[i] = self.rounding * _clipped(d[i], b[i], sigma[i], small, big, noise)
        return result

    def pass_at_zero(self, double big, double coarse):
        """Whether (1) holds with σ = 0, and ε d ≤ `coarse` b as in (4). Either may be infinite."""
        cdef double[::1] r = self.numbers[R], d = self.numbers[D], b = d
        if big < INFINITY or coarse < INFINITY:
            self._find_b()
            b = self.numbers[B]
        cdef Py_ssize_t i
        with nogil:
            for i in range(self.lcp.n):
                if not fabs(r[i]) <= self.rounding * _clipped(d[i], b[i], 0, 0, big, 0) < INFINITY:
                    break
                if self._is_coarse(i, coarse * b[i]):
                    break
            else:
                i = -1
        return i < 0

    def are_coarse(self, const double[::1] limit not None):
        """Whether the rounding ε d of some row that must hold with equality exceeds its limit."""
        require_length("limit", limit.shape[0], self.lcp.n)
        cdef Py_ssize_t i
        for i in range(self.lcp.n):
            if self._is_coarse(i, limit[i]):
                return True
        return False

    cdef inline bint _is_coarse(self, Py_ssize_t i, double limit) noexcept nogil:
        return EPS * self.numbers[D, i] > limit + fabs(self.numbers[S, i]) * self.flags[ACTIVE, i]

    cdef void _find_b(self) noexcept:
        """The largest of |q|, |s| with only the active bounds in x, and w / (x − lower)."""
        cdef Lcp lcp = self.lcp
        cdef double[::1] b = self.numbers[B], x = self.numbers[SCRATCH]
        cdef Py_ssize_t i
        cdef bint is_zero = True
        if self.has_b:
            return
        with nogil:
            for i in range(lcp.n):
                x[i] = self.x[i] if self.flags[ACTIVE, i] else clip(0, lcp.lower[i], lcp.upper[i])
                is_zero &= x[i] == 0
            if not is_zero:
                lcp.evaluate(place(x), place(b), False)
            for i in range(lcp.n):
                b[i] = fabs(lcp.q[i]) if is_zero else larger(fabs(lcp.q[i]), fabs(b[i]))
                if lcp.w[i] > 0:
                    b[i] = larger(b[i], lcp.w[i] / (self.x[i] - lcp.lower[i] + self.low_order[i]))
        self.has_b = True


cdef inline double _clipped(
    double d, double b, double sigma, double small, double big, double noise
) noexcept nogil:
    if b == 0 and d <= noise * sigma:  # the row has no scale but σ (Arioli, Demmel and Duff)
        return sigma
    return clip(d, small * sigma, big * larger(sigma, b))
