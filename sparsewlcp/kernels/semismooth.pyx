"""The vector work of a semismooth Newton step. Its linear system is solved elsewhere."""

cimport cython
from libc.math cimport INFINITY, fabs, hypot, sqrt

from sparsewlcp.kernels.arithmetic cimport larger, simd_void, sum_error
from sparsewlcp.kernels.csr cimport Sums, place
from sparsewlcp.kernels.lcp cimport Lcp, Misses, clip, natural
from sparsewlcp.kernels.sparsity cimport Sparsity, require_length

import numpy as np

cdef double TINY = 1e-300

cdef enum:  # the rows of `numbers`
    X, LOW_ORDER, S, D, R, FIRST_SCRATCH, SECOND_SCRATCH, NUMBERS

cdef enum:  # the bounds that are active; both for a fixed unknown
    LOWER = 1
    UPPER = 2


@cython.final
cdef class Estimate:
    """A point x + low_order, an estimate of the active set, and what a step has made of that.

    A step is `place`, a solve of (M + diag(D)) Δx = r, and `advance`. x̂ and ŝ are the scale.
    The arrays `D` and `r` are written over by each step.
    """

    cdef Lcp lcp
    cdef const double[::1] diagonal, x_scale, s_scale
    cdef object arrays
    cdef double[:, ::1] numbers
    cdef unsigned char[:, ::1] sides  # the estimate, and its correction
    cdef double clear, gamma
    cdef readonly object D, r
    cdef readonly double gap, infeasibility
    cdef readonly Py_ssize_t wrong

    def __cinit__(
        self,
        Lcp lcp not None,
        const double[::1] diagonal not None,
        const double[::1] x_scale not None,
        const double[::1] s_scale not None,
        const double[::1] x not None,
        double clear,
    ):
        """A sign is wrong if it is so by the share `clear` of the row's magnitude."""
        require_length("diagonal", diagonal.shape[0], lcp.n)
        require_length("x_scale", x_scale.shape[0], lcp.n)
        require_length("s_scale", s_scale.shape[0], lcp.n)
        require_length("x", x.shape[0], lcp.n)
        self.lcp, self.diagonal, self.x_scale, self.s_scale = lcp, diagonal, x_scale, s_scale
        self.numbers = self.arrays = np.empty((NUMBERS, lcp.n))
        self.sides = np.zeros((2, lcp.n), np.uint8)
        self.D, self.r = self.arrays[D], self.arrays[R]
        self.clear, self.gamma = clear, INFINITY
        cdef Py_ssize_t i
        with nogil:
            for i in range(lcp.n):
                self.numbers[X, i] = x[i]
                self.numbers[LOW_ORDER, i] = 0
            self._evaluate()

    def guess(self):
        """Activate the bounds that x is nearer to than s is to 0, unless s is 0.

        Return the largest entry of the natural map over ŝ.
        """
        cdef const double[::1] x = self.numbers[X], s = self.numbers[S]
        cdef const double[::1] w = self.lcp.w, lower = self.lcp.lower, upper = self.lcp.upper
        cdef unsigned char[::1] side = self.sides[0]
        cdef Py_ssize_t i
        cdef double above, below, push, worst = 0
        with nogil:
            for i in range(x.shape[0]):
                above, below = x[i] - lower[i], x[i] - upper[i]
                worst = larger(worst, fabs(natural(s[i], above, below, w[i])) / self.s_scale[i])
                push = s[i] * self.x_scale[i] / self.s_scale[i]
                if lower[i] == upper[i]:
                    side[i] = LOWER | UPPER
                elif s[i] == 0 or w[i] > 0:
                    side[i] = 0
                else:
                    side[i] = LOWER * (above <= push) | UPPER * (below >= push)
        return worst

    def assume(
        self,
        const double[::1] low_order not None,
        const unsigned char[::1] at_lower not None,
        const unsigned char[::1] at_upper not None,
    ):
        """Take this low-order part of x, and this estimate."""
        require_length("low_order", low_order.shape[0], self.lcp.n)
        require_length("at_lower", at_lower.shape[0], self.lcp.n)
        require_length("at_upper", at_upper.shape[0], self.lcp.n)
        cdef Py_ssize_t i
        with nogil:
            for i in range(self.lcp.n):
                self.numbers[LOW_ORDER, i] = low_order[i]
                self.sides[0, i] = LOWER * (at_lower[i] != 0) | UPPER * (at_upper[i] != 0)

    def place(self, double gamma, double lopsided):
        """Put the active unknowns on their bounds and the weighted ones strictly inside. Set D.

        With a finite penalty γ, an active bound only adds γ M_ii (x_i − bound) to its row.
        """
        cdef double[::1] x = self.numbers[X], low_order = self.numbers[LOW_ORDER]
        cdef double[::1] slope = self.numbers[D]
        cdef const unsigned char[::1] side = self.sides[0]
        cdef Py_ssize_t i
        cdef bint moved = False
        self.gamma = gamma
        with nogil:
            for i in range(x.shape[0]):
                if not side[i]:
                    slope[i] = 0
                elif gamma < INFINITY and side[i] != LOWER | UPPER:
                    slope[i] = gamma * self.diagonal[i]
                else:
                    moved |= x[i] != self._bound(i)
                    x[i] = self._bound(i)
                    low_order[i] = 0
                    slope[i] = INFINITY
            if moved:
                self._evaluate()
            if self.lcp.has_weights:
                self._place_weighted(lopsided)

    def regularise(self, double rho):
        """Add ρ ŝ / max(x̂, |x|) to D."""
        cdef Py_ssize_t i
        with nogil:
            for i in range(self.lcp.n):
                self.numbers[D, i] += (
                    rho * self.s_scale[i] / max(self.x_scale[i], fabs(self.numbers[X, i]))
                )

    def aim(self, bint exactly=False):
        """Set r, from an s in twice the precision if `exactly`."""
        cdef Lcp lcp = self.lcp
        cdef double[::1] x = self.numbers[X], s = self.numbers[S], r = self.numbers[R]
        cdef double[::1] error = self.numbers[FIRST_SCRATCH], slope = self.numbers[D]
        cdef double[::1] low_order = self.numbers[LOW_ORDER], unused = self.numbers[SECOND_SCRATCH]
        cdef Py_ssize_t i
        cdef double total
        with nogil:
            if exactly:
                lcp.M.multiply_exactly(
                    place(x), place(low_order), Sums(place(s), place(error), place(unused))
                )
                for i in range(lcp.n):
                    total = s[i] + lcp.q[i]
                    s[i] = total + (error[i] + sum_error(s[i], lcp.q[i], total))
            for i in range(lcp.n):
                r[i] = -s[i] if slope[i] < INFINITY else 0
            for i in range(lcp.n if lcp.has_weights or self.gamma < INFINITY else 0):
                if lcp.w[i] > 0:
                    r[i] += lcp.w[i] / self._above(i)
                elif self.sides[0, i] and slope[i] < INFINITY:
                    r[i] -= self.gamma * self.diagonal[i] * (x[i] - self._bound(i))

    def advance(self, const double[::1] dx not None, bint loose, double stale):
        """Add Δx, and count the unknowns that are then `wrong`.

        Those are the ones to change sides, and the weighted ones that moved by over the share
        `stale`. A `loose` step is judged against the scale alone.
        """
        require_length("dx", dx.shape[0], self.lcp.n)
        cdef Misses misses
        with nogil:
            self.wrong = self._bend(dx, stale) if self.lcp.has_weights else 0
            _add(self.numbers[X], self.numbers[LOW_ORDER], dx, self.lcp.w)
            self._evaluate()
            if self.gamma < INFINITY:
                self._correct_penalised()
            elif loose:
                self._correct(self.clear, self.x_scale, self.s_scale)
            else:
                self._find_noise(self.numbers[FIRST_SCRATCH], self.numbers[SECOND_SCRATCH])
                self._correct(1, self.numbers[FIRST_SCRATCH], self.numbers[SECOND_SCRATCH])
            misses = self.lcp.miss(self.numbers[X], self.numbers[S], self.x_scale, self.s_scale)
        self.gap, self.infeasibility = misses.gap, misses.infeasibility

    def pivot(self, bint single):
        """Take the corrected estimate: whole, or in the first unknown that is wrong."""
        cdef unsigned char[::1] side = self.sides[0], corrected = self.sides[1]
        cdef Py_ssize_t i
        for i in range(side.shape[0]):
            if side[i] != corrected[i]:
                side[i] = corrected[i]
                if single:
                    break

    def front(self):
        """The unknowns that the correction releases, and the ones beside them that stay active.

        Return the number of each, and for each the sum of |s_i / M_ii|.
        """
        cdef double[::1] is_released = self.numbers[FIRST_SCRATCH]
        cdef double[::1] beside = self.numbers[SECOND_SCRATCH], s = self.numbers[S]
        cdef unsigned char[::1] side = self.sides[0], corrected = self.sides[1]
        cdef Py_ssize_t i, released = 0, staying = 0
        cdef double pull = 0, push = 0
        with nogil:
            for i in range(s.shape[0]):
                is_released[i] = side[i] != 0 and corrected[i] == 0
            self.lcp.M.multiply(place(is_released), place(beside), True)
            for i in range(s.shape[0]):
                if is_released[i]:
                    released += 1
                    pull += fabs(s[i] / self.diagonal[i])
                elif beside[i] > 0 and side[i] and side[i] != LOWER | UPPER:
                    staying += 1
                    push += fabs(s[i] / self.diagonal[i])
        return released, staying, pull, push

    def relative(self, const double[::1] dx not None):
        """‖Δx / x̂‖∞ / ‖x / x̂‖∞."""
        require_length("dx", dx.shape[0], self.lcp.n)
        cdef Py_ssize_t i
        cdef double unit, change = 0, size = TINY
        with nogil:
            for i in range(self.lcp.n):
                unit = 1 / self.x_scale[i]
                change = larger(change, fabs(dx[i]) * unit)
                size = max(size, fabs(self.numbers[X, i]) * unit)
        return change / size

    def clipped(self):
        """The point within the bounds that is nearest to x."""
        result = np.empty(self.lcp.n)
        cdef double[::1] inside = result
        cdef Py_ssize_t i
        with nogil:
            for i in range(self.lcp.n):
                inside[i] = clip(self.numbers[X, i], self.lcp.lower[i], self.lcp.upper[i])
        return result

    def point(self, bint clipped):
        """Copies of x and its low-order part, moved within the bounds if `clipped`."""
        copies = np.empty(self.lcp.n), np.empty(self.lcp.n)
        cdef double[::1] x = copies[0], low_order = copies[1]
        cdef const double[::1] lower = self.lcp.lower, upper = self.lcp.upper
        cdef Py_ssize_t i
        with nogil:
            for i in range(x.shape[0]):
                x[i] = self.numbers[X, i]
                low_order[i] = self.numbers[LOW_ORDER, i]
                if clipped and x[i] - lower[i] + low_order[i] < 0:
                    x[i], low_order[i] = lower[i], 0
                elif clipped and x[i] - upper[i] + low_order[i] > 0:
                    x[i], low_order[i] = upper[i], 0
        return copies

    def active(self):
        """Where the lower bounds are active, and where the upper ones."""
        side = np.asarray(self.sides[0])
        return side & <int>LOWER != 0, side & <int>UPPER != 0

    cdef inline void _evaluate(self) noexcept nogil:
        self.lcp.evaluate(place(self.numbers[X]), place(self.numbers[S]), False)

    cdef inline double _bound(self, Py_ssize_t i) noexcept nogil:
        return self.lcp.lower[i] if self.sides[0, i] & LOWER else self.lcp.upper[i]

    cdef inline double _above(self, Py_ssize_t i) noexcept nogil:
        """g = x − lower."""
        return self.numbers[X, i] - self.lcp.lower[i] + self.numbers[LOW_ORDER, i]

    cdef inline void _set_above(self, Py_ssize_t i, double g) noexcept nogil:
        self.numbers[X, i] = self.lcp.lower[i] + g
        self.numbers[LOW_ORDER, i] = sum_error(self.lcp.lower[i], g, self.numbers[X, i])

    cdef void _place_weighted(self, double lopsided) noexcept nogil:
        """Of g and s, the larger is known to more digits. It fixes the other."""
        cdef Py_ssize_t i
        cdef double w, g, s
        for i in range(self.lcp.n):
            w, g, s = self.lcp.w[i], self._above(i), self.numbers[S, i]
            if w > 0:
                if g / self.x_scale[i] < lopsided * s / self.s_scale[i]:
                    self._set_above(i, w / s)
                else:
                    self._set_above(i, larger(g, lopsided * w / self.s_scale[i]))
                self.numbers[D, i] = w / self._above(i) / self._above(i)
        self._evaluate()

    cdef Py_ssize_t _bend(self, const double[::1] dx, double stale) noexcept nogil:
        """A step leaves g s = w along its tangent. Go to the point with the same g − (x̂ / ŝ) s."""
        cdef Py_ssize_t i, unsettled = 0
        cdef double w, g, apart, root, after
        for i in range(self.lcp.n):
            if self.lcp.w[i] > 0:
                w, g = self.lcp.w[i] * self.x_scale[i] / self.s_scale[i], self._above(i)
                apart = g + dx[i] - w / g * (1 - dx[i] / g)
                root = hypot(apart, 2 * sqrt(w))
                after = (apart + root) / 2 if apart > 0 else 2 * w / (root - apart)
                self._set_above(i, after)
                unsettled += fabs(after - g) > stale * g
        return unsettled

    cdef void _find_noise(self, double[::1] of_x, double[::1] of_s) noexcept nogil:
        """How far off s may be, by the worst of the equations, and how far x can move within it."""
        cdef Py_ssize_t i, e, n = self.lcp.n
        cdef double share = 0
        self.lcp.M.multiply(place(self.numbers[X]), place(of_s), True)
        for i in range(n):
            of_s[i] += self.s_scale[i]
            of_x[i] = TINY
            if not self.sides[0, i] and self.lcp.w[i] == 0:
                share = larger(share, fabs(self.numbers[S, i]) / of_s[i])
        for i in range(n):
            of_s[i] *= self.clear + share
        _add_columns(self.lcp.M.pattern, self.lcp.M.values, of_s, of_x)
        for i in range(n):
            of_x[i] = 1 / of_x[i]

    cdef void _correct(
        self, double factor, const double[::1] x_noise, const double[::1] s_noise
    ) noexcept nogil:
        """Activate a bound that x clearly crossed, and release one that s clearly pulls from."""
        cdef const double[::1] x = self.numbers[X], s = self.numbers[S]
        cdef const double[::1] lower = self.lcp.lower, upper = self.lcp.upper
        cdef unsigned char[::1] side = self.sides[0], corrected = self.sides[1]
        cdef Py_ssize_t i, wrong = 0
        cdef unsigned char new
        for i in range(x.shape[0]):
            if lower[i] == upper[i]:
                new = LOWER | UPPER
            elif side[i] == LOWER:
                new = LOWER * (s[i] >= -factor * s_noise[i])
            elif side[i] == UPPER:
                new = UPPER * (s[i] <= factor * s_noise[i])
            else:
                new = LOWER * (x[i] + factor * x_noise[i] < lower[i])
                new |= UPPER * (x[i] - factor * x_noise[i] > upper[i])
            wrong += new != side[i]
            corrected[i] = new
        self.wrong += wrong

    cdef void _correct_penalised(self) noexcept nogil:
        """A penalty acts wherever x is beyond a bound."""
        cdef const double[::1] x = self.numbers[X], lower = self.lcp.lower, upper = self.lcp.upper
        cdef Py_ssize_t i
        for i in range(x.shape[0]):
            if lower[i] == upper[i]:
                self.sides[1, i] = LOWER | UPPER
            else:
                self.sides[1, i] = LOWER * (x[i] < lower[i]) | UPPER * (x[i] > upper[i])
            self.wrong += self.sides[1, i] != self.sides[0, i]


cdef simd_void _add(
    double[::1] x, double[::1] low_order, const double[::1] dx, const double[::1] w
) noexcept nogil:
    """In twice the precision, where w = 0."""
    cdef Py_ssize_t i
    cdef double before, change
    for i in range(x.shape[0]):
        before, change = x[i], low_order[i] + dx[i] * (w[i] == 0)
        x[i] = before + change
        low_order[i] = sum_error(before, change, x[i])


cdef void _add_columns(
    Sparsity A, const double[::1] values, const double[::1] divisors, double[::1] sums
) noexcept nogil:
    """Add |A|ᵀ (1 / divisors) to `sums`."""
    cdef Py_ssize_t i, e
    cdef double factor
    for i in range(A.rows):
        factor = 1 / divisors[i]
        for e in range(A.starts[i], A.starts[i + 1]):
            sums[A.columns[e]] += fabs(values[e]) * factor
