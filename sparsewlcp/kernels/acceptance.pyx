"""Both sides of the acceptance test, row by row. `checks/solution.py` has the symbols."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, fabs

from sparsewlcp.kernels.arithmetic cimport clip, larger, simd_count, simd_void, with_error
from sparsewlcp.kernels.csr cimport Sums
from sparsewlcp.kernels.lcp cimport Lcp
from sparsewlcp.kernels.sparsity cimport Sparsity
from sparsewlcp.kernels.vectors cimport data, floats, import_numpy, new_table, new_vector

from numpy import intc, zeros

import_numpy()


@cython.final
cdef class RowErrors:
    """s, r and d at x + low_order, where these bounds are active, or else those that it is on.

    `rounding` is the 8 ε of the test. A row is *inactive* if s only presses x on to its bound. The
    point `is_inside` if it is within the bounds, strictly where w > 0, and rounds to x. `rounded_s`
    and `residual` are those of x alone, in float64.
    """

    cdef Lcp lcp
    cdef object point, table  # which hold the vectors below
    cdef const double *x
    cdef const double *low_order
    cdef double *s
    cdef double *r
    cdef double *d
    cdef double *b
    cdef double *at_lower  # these three are 0 or 1
    cdef double *at_upper
    cdef double *inactive
    cdef double *scratch
    cdef double rounding
    cdef bint has_b
    cdef readonly object rounded_s
    cdef readonly double residual
    cdef readonly bint is_inside

    def __cinit__(self, Lcp lcp not None, x, low_order, double rounding, *active):
        cdef Py_ssize_t n = lcp.n
        self.lcp, self.point, self.rounding = lcp, (x, low_order), rounding
        self.x, self.low_order = floats("x", x, n), floats("low_order", low_order, n)
        self.table, self.rounded_s = new_table(8, n), new_vector(n)
        self.s = data(self.table)
        self.r, self.d, self.b = self.s + n, self.s + 2 * n, self.s + 3 * n
        self.at_lower, self.at_upper = self.s + 4 * n, self.s + 5 * n
        self.inactive, self.scratch = self.s + 6 * n, self.s + 7 * n
        cdef double *rounded = data(self.rounded_s)
        self.is_inside = not self._locate()
        if active:
            self.table[4], self.table[5] = active
        with nogil:
            lcp.M.multiply_exactly(self.x, self.low_order, Sums(rounded, self.s, self.d))
            self._find_r(rounded)
            self.residual = lcp.scaled_residual(self.x, rounded, self.d, 1)

    def arrays(self):
        """s, r, d, b, the unknowns that are on a bound, and the inactive rows."""
        with nogil:
            self._find_b()
        s, r, d, b, at_lower, at_upper, inactive, _ = self.table
        return s, r, d, b, at_lower + at_upper != 0, inactive != 0

    def with_slack(self):
        """The rows with an unknown that can move, and is otherwise only in inactive rows."""
        cdef Sparsity A = self.lcp.M.pattern
        result = zeros(A.rows, bool)
        cdef unsigned char[::1] has_slack = result
        cdef int[::1] rows = zeros(A.rows, intc)  # that are not inactive, in each column
        cdef Py_ssize_t i, e, slacks = 0
        with nogil:
            for i in range(A.rows):
                if not self.inactive[i]:
                    for e in range(A.starts[i], A.starts[i + 1]):
                        rows[A.columns[e]] += 1
            for i in range(A.rows):
                rows[i] = rows[i] == 1 and not self._is_active(i) and self.lcp.w[i] == 0
                slacks += rows[i]
            for i in range(A.rows if slacks else 0):
                for e in range(A.starts[i], A.starts[i + 1]):
                    has_slack[i] |= rows[A.columns[e]]
        return result

    def tolerances(self, sigma, double small, double big, double noise):
        """The right side of (1): 8 ε clip(d, small σ, big max(σ, b))."""
        cdef const double *scale = floats("sigma", sigma, self.lcp.n)
        result = new_vector(self.lcp.n)
        cdef double *tolerance = data(result)
        cdef Py_ssize_t i
        with nogil:
            self._find_b()
            for i in range(self.lcp.n):
                tolerance[i] = self._tolerance(self.d[i], self.b[i], scale[i], small, big, noise)
        return result

    def pass_at_zero(self, double big, double coarse):
        """Whether (1) holds with σ = 0, and no row is coarse beside `coarse` b. Either may be ∞."""
        cdef bint needs_b = big < INFINITY or coarse < INFINITY
        cdef Py_ssize_t failures
        with nogil:
            if needs_b:
                self._find_b()
            failures = self._failures(self.b if needs_b else self.d, big, coarse)
        return not failures

    def exceed(self, double limit):
        """Whether any |r| does."""
        cdef Py_ssize_t i
        for i in range(self.lcp.n):
            if fabs(self.r[i]) > limit:
                return True
        return False

    def are_coarse(self, limits):
        """Whether the rounding ε d of some row that must hold with equality exceeds its limit."""
        cdef const double *limit = floats("limits", limits, self.lcp.n)
        cdef Py_ssize_t i
        for i in range(self.lcp.n):
            if self._is_coarse(i, limit[i]):
                return True
        return False

    cdef inline double _tolerance(
        self, double d, double b, double sigma, double small, double big, double noise
    ) noexcept nogil:
        # If d is mere noise too, a row with b = 0 has no scale but σ (Arioli, Demmel and Duff).
        cdef bint is_noise = (b == 0) & (d <= noise * sigma)
        return self.rounding * (sigma if is_noise else clip(d, small * sigma, big * max(sigma, b)))

    cdef inline bint _is_active(self, Py_ssize_t i) noexcept nogil:
        return self.at_lower[i] + self.at_upper[i] != 0

    cdef inline bint _is_coarse(self, Py_ssize_t i, double limit) noexcept nogil:
        cdef double room = fabs(self.s[i])
        return DBL_EPSILON * self.d[i] > limit + (room if self._is_active(i) else 0)

    cdef inline double _above(self, Py_ssize_t i) noexcept nogil:
        return self.x[i] - self.lcp.lower[i] + self.low_order[i]

    cdef simd_count _locate(self) noexcept nogil:
        """Find the bounds that the point is on, and count the unknowns that are not inside."""
        cdef Py_ssize_t i, inside = 0, n = self.lcp.n
        cdef double above, below, x
        for i in range(n):
            x = self.x[i]
            above, below = self._above(i), x - self.lcp.upper[i] + self.low_order[i]
            self.at_lower[i] = 1 if above == 0 else 0
            self.at_upper[i] = 1 if below == 0 else 0
            inside += (
                ((above > 0) | (above == 0) & (self.lcp.w[i] == 0))
                & (below <= 0)
                & (x + self.low_order[i] == x)
            )
        return n - inside

    cdef simd_void _find_r(self, double *rounded) noexcept nogil:
        """From M x as `rounded`, its error in the place of s, and |M| |x| in that of d."""
        cdef Py_ssize_t i
        cdef double q, total, s, d, doubt, allowance = self.rounding * DBL_EPSILON
        cdef bint low, high, inactive
        for i in range(self.lcp.n):
            q = self.lcp.q[i]
            total = rounded[i] + q
            s = with_error(rounded[i], q, self.s[i])
            d = self.d[i] + fabs(q)
            doubt = allowance * d  # twice the precision has its rounding too
            low, high = self.at_lower[i] != 0, self.at_upper[i] != 0
            inactive = low & (high | (s > doubt)) | high & (s < -doubt)
            rounded[i], self.s[i], self.d[i] = total, s, d
            self.inactive[i] = 1 if inactive else 0
            self.r[i] = 0 if inactive else -s - copysign(doubt, s)
        for i in range(self.lcp.n if self.lcp.box.has_weights else 0):
            if self.lcp.w[i] > 0:
                self.r[i] += self.lcp.w[i] / self._above(i)

    cdef simd_void _find_b(self) noexcept nogil:
        """The largest of |q|, |s| with only the active bounds in x, and w / (x − lower)."""
        cdef double *b = self.b
        cdef double *x = self.scratch
        cdef Py_ssize_t i, nonzeros = 0, n = self.lcp.n
        if self.has_b:
            return
        self.has_b = True
        self.lcp.project(NULL, x)
        for i in range(n):
            x[i] = self.x[i] if self._is_active(i) else x[i]
            nonzeros += x[i] != 0
        if nonzeros:
            self.lcp.evaluate(x, b, False)
        for i in range(n):
            b[i] = larger(fabs(self.lcp.q[i]), fabs(b[i])) if nonzeros else fabs(self.lcp.q[i])
        for i in range(n if self.lcp.box.has_weights else 0):
            if self.lcp.w[i] > 0:
                b[i] = larger(b[i], self.lcp.w[i] / self._above(i))

    cdef simd_count _failures(self, const double *b, double big, double coarse) noexcept nogil:
        cdef Py_ssize_t i, passes = 0
        cdef double tolerance
        for i in range(self.lcp.n):
            tolerance = self._tolerance(self.d[i], b[i], 0, 0, big, 0)
            passes += (
                (fabs(self.r[i]) <= tolerance)
                & (tolerance + b[i] < INFINITY)
                & (not self._is_coarse(i, coarse * b[i]))
            )
        return self.lcp.n - passes
