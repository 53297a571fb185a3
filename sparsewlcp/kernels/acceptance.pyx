"""Both sides of the acceptance test, row by row. `checks/solution.py` states it in these symbols."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, fabs

from sparsewlcp.kernels.arithmetic cimport (
    address, clip, larger, row, simd_count, simd_void, sum_error
)
from sparsewlcp.kernels.csr cimport Sums
from sparsewlcp.kernels.lcp cimport Lcp
from sparsewlcp.kernels.sparsity cimport Sparsity, require_length

from numpy import empty, intc, zeros

cdef enum:  # the rows of `table`. The last three are 0 or 1.
    S, R, D, B, SCRATCH, AT_LOWER, AT_UPPER, INACTIVE, ROWS


@cython.final
cdef class RowErrors:
    """s, r and d at x + low_order, where these bounds are active, or else those that it is on.

    `rounding` is the 8 ε of the test. A row is *inactive* if s only presses x on to its bound. The
    point `is_inside` if it is within the bounds, strictly where w > 0, and rounds to x. `rounded_s`
    and `residual` are those of x alone, in float64.
    """

    cdef Lcp lcp
    cdef const double[::1] x, low_order
    cdef object array
    cdef double[:, ::1] table
    cdef double rounding
    cdef bint has_b
    cdef readonly object rounded_s
    cdef readonly double residual
    cdef readonly bint is_inside

    def __cinit__(
        self,
        Lcp lcp not None,
        const double[::1] x not None,
        const double[::1] low_order not None,
        double rounding,
        at_lower=None,
        at_upper=None,
    ):
        require_length("x", x.shape[0], lcp.n)
        require_length("low_order", low_order.shape[0], lcp.n)
        self.lcp, self.x, self.low_order, self.rounding = lcp, x, low_order, rounding
        self.array, self.rounded_s = empty((ROWS, lcp.n)), empty(lcp.n)
        self.table = self.array
        cdef double[::1] rounded = self.rounded_s
        cdef double *d = row(self.table, D)
        with nogil:
            self.is_inside = not self._locate()
        if at_lower is not None:
            self.array[AT_LOWER], self.array[AT_UPPER] = at_lower, at_upper
        with nogil:
            lcp.M.multiply_exactly(
                address(x), address(low_order), Sums(address(rounded), row(self.table, S), d)
            )
            self._find_r(address(rounded))
            self.residual = lcp.scaled_residual(address(x), address(rounded), d, 1)

    def arrays(self):
        """s, r, d, b, the unknowns that are on a bound, and the inactive rows."""
        with nogil:
            self._find_b()
        active = self.array[AT_LOWER] + self.array[AT_UPPER] != 0
        return (*self.array[:SCRATCH], active, self.array[INACTIVE] != 0)

    def with_slack(self):
        """The rows with an unknown that can move, and is otherwise only in inactive rows."""
        cdef Sparsity A = self.lcp.M.pattern
        result = zeros(A.rows, bool)
        cdef unsigned char[::1] has_slack = result
        cdef int[::1] rows = zeros(A.rows, intc)  # that are not inactive, in each column
        cdef Py_ssize_t i, e, slacks = 0
        with nogil:
            for i in range(A.rows):
                if not self.table[INACTIVE, i]:
                    for e in range(A.starts[i], A.starts[i + 1]):
                        rows[A.columns[e]] += 1
            for i in range(A.rows):
                rows[i] = rows[i] == 1 and not self._is_active(i) and self.lcp.w[i] == 0
                slacks += rows[i]
            for i in range(A.rows if slacks else 0):
                for e in range(A.starts[i], A.starts[i + 1]):
                    has_slack[i] |= rows[A.columns[e]]
        return result

    def tolerances(self, const double[::1] sigma not None, double small, double big, double noise):
        """The right side of (1): 8 ε clip(d, small σ, big max(σ, b))."""
        require_length("sigma", sigma.shape[0], self.lcp.n)
        result = empty(self.lcp.n)
        cdef double[::1] tolerance = result
        cdef Py_ssize_t i
        with nogil:
            self._find_b()
            for i in range(self.lcp.n):
                tolerance[i] = self._tolerance(
                    self.table[D, i], self.table[B, i], sigma[i], small, big, noise
                )
        return result

    def pass_at_zero(self, double big, double coarse):
        """Whether (1) holds with σ = 0, and no row is coarse beside `coarse` b. Either may be ∞."""
        cdef bint needs_b = big < INFINITY or coarse < INFINITY
        cdef Py_ssize_t failures
        with nogil:
            if needs_b:
                self._find_b()
            failures = self._failures(row(self.table, B if needs_b else D), big, coarse)
        return not failures

    def are_coarse(self, const double[::1] limit not None):
        """Whether the rounding ε d of some row that must hold with equality exceeds its limit."""
        require_length("limit", limit.shape[0], self.lcp.n)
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
        return self.table[AT_LOWER, i] + self.table[AT_UPPER, i] != 0

    cdef inline bint _is_coarse(self, Py_ssize_t i, double limit) noexcept nogil:
        cdef double room = fabs(self.table[S, i])
        return DBL_EPSILON * self.table[D, i] > limit + (room if self._is_active(i) else 0)

    cdef inline double _above(self, Py_ssize_t i) noexcept nogil:
        return self.x[i] - self.lcp.lower[i] + self.low_order[i]

    cdef simd_count _locate(self) noexcept nogil:
        """Find the bounds that the point is on, and count the unknowns that are not inside."""
        cdef Py_ssize_t i, inside = 0, n = self.lcp.n
        cdef double above, below, x
        for i in range(n):
            x = self.x[i]
            above, below = self._above(i), x - self.lcp.upper[i] + self.low_order[i]
            self.table[AT_LOWER, i] = 1 if above == 0 else 0
            self.table[AT_UPPER, i] = 1 if below == 0 else 0
            inside += (
                ((above > 0) | (above == 0) & (self.lcp.w[i] == 0))
                & (below <= 0)
                & (x + self.low_order[i] == x)
            )
        return n - inside

    cdef simd_void _find_r(self, double *rounded) noexcept nogil:
        """From M x as `rounded`, its error in the place of s, and |M| |x| in that of d."""
        cdef double[:, ::1] table = self.table
        cdef Py_ssize_t i
        cdef double q, total, s, d, doubt, allowance = self.rounding * DBL_EPSILON
        cdef bint low, high, inactive
        for i in range(self.lcp.n):
            q = self.lcp.q[i]
            total = rounded[i] + q
            s = total + (table[S, i] + sum_error(rounded[i], q, total))
            d = table[D, i] + fabs(q)
            doubt = allowance * d  # twice the precision has its rounding too
            low, high = table[AT_LOWER, i] != 0, table[AT_UPPER, i] != 0
            inactive = low & (high | (s > doubt)) | high & (s < -doubt)
            rounded[i], table[S, i], table[D, i] = total, s, d
            table[INACTIVE, i] = 1 if inactive else 0
            table[R, i] = 0 if inactive else -s - copysign(doubt, s)
        for i in range(self.lcp.n if self.lcp.box.has_weights else 0):
            if self.lcp.w[i] > 0:
                table[R, i] += self.lcp.w[i] / self._above(i)

    cdef simd_void _find_b(self) noexcept nogil:
        """The largest of |q|, |s| with only the active bounds in x, and w / (x − lower)."""
        cdef double *b = row(self.table, B)
        cdef double *x = row(self.table, SCRATCH)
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
            tolerance = self._tolerance(self.table[D, i], b[i], 0, 0, big, 0)
            passes += (
                (fabs(self.table[R, i]) <= tolerance)
                & (tolerance + b[i] < INFINITY)
                & (not self._is_coarse(i, coarse * b[i]))
            )
        return self.lcp.n - passes
