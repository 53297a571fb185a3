"""The vector work of a semismooth Newton step."""

cimport cython
from libc.math cimport INFINITY, fabs, hypot, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from sparsewlcp.kernels.arithmetic cimport (
    TINY, dot, from_magnitude, larger, magnitude, simd_count, simd_double, simd_void, sum_error,
    with_error,
)
from sparsewlcp.kernels.csr cimport Sums
from sparsewlcp.kernels.lcp cimport Lcp, ScaledPoint
from sparsewlcp.kernels.principal cimport Principal
from sparsewlcp.kernels.sparsity cimport require_length
from sparsewlcp.kernels.vectors cimport copy, data, floats, import_numpy, new_table, new_vector

from time import perf_counter

import_numpy()

cdef enum:  # the bounds that are active
    NEITHER, LOWER, UPPER, BOTH

cdef struct Front:
    Py_ssize_t released, staying
    double pull, push


@cython.final
cdef class Estimate:
    """A point x + low_order, an estimate of the active set, and what a step has made of that.

    It starts at the x that is given, or else at 0. A step is `place`, a solve of (M + D) Δx = r,
    and `advance`; `step` takes a whole one by the factors of a `Principal`. It leaves so many
    unknowns `wrong`, and the `gap` and `infeasibility` of `Lcp.misses`. The `shares` are three:

    - of a row's magnitude, by which a sign must be wrong to count;
    - of x − lower, by which a weighted unknown may move in the last step;
    - of s / ŝ, below which (x − lower) / x̂ has too few digits.
    """

    cdef Lcp lcp
    cdef Py_ssize_t n
    cdef object table  # which holds the vectors below
    cdef double *x
    cdef double *low_order
    cdef double *side  # of the estimate
    cdef double *corrected
    cdef double *s
    cdef double *D
    cdef double *r
    cdef double *x_scale
    cdef double *s_scale
    cdef double *first  # two for scratch
    cdef double *second
    cdef double clear, stale, lopsided, gamma, solved_at
    cdef readonly double gap, infeasibility
    cdef readonly Py_ssize_t wrong
    cdef readonly bint has_factored  # in `step`, which otherwise found the factors kept
    cdef readonly double factor_seconds, solve_seconds

    def __cinit__(self, Lcp lcp not None, x, tuple shares not None):
        self.lcp, self.n, self.gamma = lcp, lcp.n, INFINITY
        self.clear, self.stale, self.lopsided = shares
        cdef Py_ssize_t n = lcp.n
        self.table = new_table(11, n)
        self.x = data(self.table)
        self.low_order, self.side, self.corrected = self.x + n, self.x + 2 * n, self.x + 3 * n
        self.s, self.D, self.r = self.x + 4 * n, self.x + 5 * n, self.x + 6 * n
        self.x_scale, self.s_scale = self.x + 7 * n, self.x + 8 * n
        self.first, self.second = self.x + 9 * n, self.x + 10 * n
        memset(self.low_order, 0, n * sizeof(double))
        if x is None:
            copy(self.x, self.low_order, n)
        else:
            copy(self.x, floats("x", x, n), n)

    def use_scale(self, x_scale, s_scale):
        """Take x̂ and ŝ. This or `scale_by_diagonal` comes first."""
        copy(self.x_scale, floats("x̂", x_scale, self.n), self.n)
        copy(self.s_scale, floats("ŝ", s_scale, self.n), self.n)

    def scale_by_diagonal(self):
        """x̂ = α / √M_ii and ŝ = α √M_ii, with the least α that covers the rows at the origin."""
        with nogil:
            self._scale_by_diagonal()

    def guess(self):
        """Move x within its bounds. Activate those that it is nearer to than s ≠ 0 is to 0.

        Return the largest entry of the natural map over ŝ.
        """
        cdef double residual
        with nogil:
            self.lcp.project(self.x, self.x)
            self._evaluate()
            self._guess()
            residual = self.lcp.scaled_residual(self.x, self.s, self.s_scale, 0)
        return residual

    def assume(self, low_order, at_lower, at_upper):
        """Instead of a guess, take this low-order part of x and this estimate."""
        sides = <double>LOWER * at_lower + <double>UPPER * at_upper
        copy(self.side, floats("the estimate", sides, self.n), self.n)
        copy(self.low_order, floats("low_order", low_order, self.n), self.n)
        with nogil:
            self._evaluate()

    def place(self, double gamma):
        """Put the active unknowns on their bounds and the weighted ones strictly inside. Return D.

        With a finite penalty γ, an active bound only adds γ M_ii (x_i − bound) to its row.
        """
        with nogil:
            self._place(gamma)
        return self._copy(self.D)

    def residual(self):
        """r = −s in the rows that are equations, with w / (x − lower) and any penalty added."""
        with nogil:
            self._aim()
        return self._copy(self.r)

    def advance(self, dx, bint loose):
        """Add Δx, and judge the signs: against the scale alone, if `loose`."""
        cdef const double *step = floats("dx", dx, self.n)
        with nogil:
            self._advance(step, loose)

    def step(self, Principal lu not None, double gamma, double rho, bint loose):
        """With ρ ŝ / max(x̂, |x|) added to D. Say whether it was finite."""
        return self._step(lu, gamma, rho, loose)

    def block_pivots(
        self, Principal lu not None, double rho, double gain, Py_ssize_t patience, double far
    ):
        """Loose steps and block pivots, until none is wrong. Return a row for each step, or None.

        It gives up at a singular matrix; after `patience` steps in which the count of the wrong
        has not fallen to the share `gain` of its least; and if `front` shows a pull of over `far`
        times the push. A row has the gap, the infeasibility, the time, the rows and the entries of
        the factors, whether they are new, and the seconds to factor and to solve.
        """
        cdef double fewest = INFINITY
        cdef Py_ssize_t stagnant = 0
        cdef Front front
        log = []
        while gain < 1 and stagnant < patience and self._step(lu, INFINITY, rho, True):
            log.append((
                self.gap, self.infeasibility, self.solved_at, lu.rows, lu.entries,
                self.has_factored, self.factor_seconds, self.solve_seconds,
            ))
            if not self.wrong:
                return log
            if far < INFINITY:
                front = self._front()
                if front.push and front.pull > far * front.push:
                    break
            if self.wrong < gain * fewest:
                fewest, stagnant = self.wrong, 0
            else:
                stagnant += 1
            copy(self.side, self.corrected, self.n)
        return None

    def refine(self, Principal lu not None, double vanishing):
        """Step again by the same factors, from an s in twice the precision.

        An unknown that ends within the share `vanishing` of its own Δx from a bound is put on that.
        Return ‖Δx / x̂‖∞ / ‖x / x̂‖∞.
        """
        require_length("the factors", lu.M.pattern.rows, self.n)
        with nogil:
            self._evaluate_exactly()
        cdef double change = self._solve(lu, True, perf_counter())
        with nogil:
            self._snap(vanishing)
        return change / max(self._scaled_norm(self.x), TINY)

    def pivot(self, bint single):
        """Take the corrected estimate: whole, or in the first unknown that is wrong."""
        cdef Py_ssize_t i
        for i in range(self.n):
            if self.side[i] != self.corrected[i]:
                self.side[i] = self.corrected[i]
                if single:
                    break

    def front(self):
        """The unknowns that the correction releases, and the ones beside them that stay active.

        Return the number of each, and for each the sum of |s_i / M_ii|.
        """
        cdef Front front = self._front()
        return front.released, front.staying, front.pull, front.push

    def point(self, bint clipped):
        """Copies of x and its low-order part, moved within the bounds if `clipped`."""
        copies = new_vector(self.n), new_vector(self.n)
        cdef double *x = data(copies[0])
        cdef double *low_order = data(copies[1])
        with nogil:
            self._copy_point(x, low_order, clipped)
        return copies

    def active(self):
        """Where the lower bounds are active, and where the upper ones."""
        side = self._copy(self.side)
        return (side == <int>LOWER) | (side == <int>BOTH), side >= <int>UPPER

    cdef _copy(self, const double *vector):
        result = new_vector(self.n)
        copy(data(result), vector, self.n)
        return result

    cdef bint _step(self, Principal lu, double gamma, double rho, bint loose) except -1:
        require_length("the factors", lu.M.pattern.rows, self.n)
        cdef double factored, started = perf_counter()
        with nogil:
            self._place(gamma)
            if rho:
                self._regularise(rho)
            self.has_factored = not lu.has(self.D)
            if self.has_factored:
                lu.factor(self.D)
        factored = perf_counter() if self.has_factored else started
        self.factor_seconds, self.solve_seconds = factored - started, 0
        return self._solve(lu, loose, factored) < INFINITY

    cdef Front _front(self) noexcept:
        cdef double *is_released = self.first
        cdef double *beside = self.second
        cdef const double *side = self.side
        cdef Py_ssize_t i, released = 0, staying = 0
        cdef double pull = 0, push = 0
        with nogil:
            for i in range(self.n):
                is_released[i] = (side[i] != NEITHER) & (self.corrected[i] == NEITHER)
            self.lcp.M.multiply(is_released, beside, True)
            for i in range(self.n):
                if is_released[i]:
                    released += 1
                    pull += fabs(self.s[i] / self.lcp.summary.entries[i])
                elif beside[i] > 0 and NEITHER != side[i] != BOTH:
                    staying += 1
                    push += fabs(self.s[i] / self.lcp.summary.entries[i])
        return Front(released, staying, pull, push)

    cdef double _solve(self, Principal lu, bint loose, double started):
        """Solve and advance. Return ‖Δx / x̂‖∞, which is infinite if there are no factors."""
        if not lu.is_factored:
            return INFINITY
        with nogil:
            self._aim()
            lu.solve(self.r)
        self.solved_at = perf_counter()
        self.solve_seconds += self.solved_at - started
        with nogil:
            self._advance(self.r, loose)
        return self._scaled_norm(self.r)

    cdef inline double _bound(self, Py_ssize_t i) noexcept nogil:
        cdef double lower = self.lcp.lower[i], upper = self.lcp.upper[i]
        return upper if self.side[i] == UPPER else lower

    cdef inline double _above(self, Py_ssize_t i) noexcept nogil:
        """g = x − lower."""
        return self.x[i] - self.lcp.lower[i] + self.low_order[i]

    cdef inline void _set_above(self, Py_ssize_t i, double g) noexcept nogil:
        self.x[i] = self.lcp.lower[i] + g
        self.low_order[i] = sum_error(self.lcp.lower[i], g, self.x[i])

    cdef inline void _evaluate(self) noexcept nogil:
        self.lcp.evaluate(self.x, self.s, False)

    cdef simd_void _evaluate_exactly(self) noexcept nogil:
        cdef Py_ssize_t i
        self.lcp.M.multiply_exactly(self.x, self.low_order, Sums(self.s, self.first, self.second))
        for i in range(self.n):
            self.s[i] = with_error(self.s[i], self.lcp.q[i], self.first[i])

    cdef simd_double _scaled_norm(self, const double *v) noexcept nogil:
        cdef Py_ssize_t i
        cdef int64_t largest = 0
        for i in range(self.n):
            largest = max(largest, magnitude(v[i] / self.x_scale[i]))
        return from_magnitude(largest)

    cdef simd_void _scale_by_diagonal(self) noexcept nogil:
        """A row that only presses x on to a bound does not count, and a weight needs α² ≥ w."""
        cdef double *x = self.x_scale
        cdef double *s = self.s_scale
        cdef const double *unit = self.lcp.summary.inverse_roots
        cdef Py_ssize_t i
        cdef int64_t largest = 0
        cdef double alpha, lower, upper, size
        self.lcp.project(NULL, x)
        self.lcp.evaluate(x, s, False)
        for i in range(self.n):
            lower, upper, size = self.lcp.lower[i], self.lcp.upper[i], s[i] * unit[i]
            largest = max(largest, magnitude(0 if x[i] == (lower if s[i] > 0 else upper) else size))
        alpha = from_magnitude(largest)
        for i in range(self.n if self.lcp.box.has_weights else 0):
            if self.lcp.w[i] > 0:
                alpha = max(alpha, fabs(s[i]) * unit[i], sqrt(self.lcp.w[i]))
        alpha = alpha if alpha > 0 else 1
        for i in range(self.n):
            x[i] = alpha * unit[i]
            s[i] = alpha * self.lcp.summary.roots[i]

    cdef simd_void _guess(self) noexcept nogil:
        cdef Py_ssize_t i
        cdef double x, s, lower, upper, push, side
        for i in range(self.n):
            x, s = self.x[i], self.s[i]
            lower, upper = self.lcp.lower[i], self.lcp.upper[i]
            push = s * self.x_scale[i] / self.s_scale[i]
            side = <double>LOWER if x - lower <= push else <double>NEITHER
            side = <double>UPPER if x - upper >= push else side
            side = <double>NEITHER if (s == 0) | (self.lcp.w[i] > 0) else side
            self.side[i] = <double>BOTH if lower == upper else side

    cdef simd_void _place(self, double gamma) noexcept nogil:
        cdef Py_ssize_t i, moved = 0
        cdef double side, bound, x, low_order, slope
        cdef double least = BOTH if gamma < INFINITY else LOWER  # of the sides that fix x
        self.gamma = gamma
        for i in range(self.n):
            side, bound = self.side[i], self._bound(i)
            x, low_order, slope = self.x[i], self.low_order[i], gamma * self.lcp.summary.entries[i]
            moved += (side >= least) & (x != bound)
            self.x[i] = bound if side >= least else x
            self.low_order[i] = 0 if side >= least else low_order
            self.D[i] = INFINITY if side >= least else 0 if side == NEITHER else slope
        if moved:
            self._evaluate()
        if self.lcp.box.has_weights:
            self._place_weighted()

    cdef void _place_weighted(self) noexcept nogil:
        """Of g and s, the larger is known to more digits. It fixes the other."""
        cdef Py_ssize_t i
        cdef double w, g, s, s_scale
        for i in range(self.n):
            w, g, s, s_scale = self.lcp.w[i], self._above(i), self.s[i], self.s_scale[i]
            if w > 0:
                if g / self.x_scale[i] < self.lopsided * s / s_scale:
                    self._set_above(i, w / s)
                else:
                    self._set_above(i, larger(g, self.lopsided * w / s_scale))
                self.D[i] = w / self._above(i) / self._above(i)
        self._evaluate()

    cdef simd_void _regularise(self, double rho) noexcept nogil:
        cdef Py_ssize_t i
        cdef double size
        for i in range(self.n):
            size = max(self.x_scale[i], fabs(self.x[i]))
            self.D[i] += rho * self.s_scale[i] / size

    cdef simd_void _aim(self) noexcept nogil:
        cdef Py_ssize_t i
        cdef double s
        for i in range(self.n):
            s = self.s[i]
            self.r[i] = -s if self.D[i] < INFINITY else 0
        for i in range(self.n if self.lcp.box.has_weights or self.gamma < INFINITY else 0):
            if self.lcp.w[i] > 0:
                self.r[i] += self.lcp.w[i] / self._above(i)
            elif self.side[i] != NEITHER and self.D[i] < INFINITY:
                s = self.gamma * self.lcp.summary.entries[i] * (self.x[i] - self._bound(i))
                self.r[i] -= s

    cdef simd_void _advance(self, const double *dx, bint loose) noexcept nogil:
        cdef Py_ssize_t i
        cdef double before, change
        self.wrong = self._bend(dx) if self.lcp.box.has_weights else 0
        for i in range(self.n):
            before, change = self.x[i], dx[i]
            change = self.low_order[i] + (change if self.lcp.w[i] == 0 else 0)
            self.x[i] = before + change
            self.low_order[i] = sum_error(before, change, before + change)
        self._evaluate()
        if self.gamma < INFINITY:
            self.wrong += self._correct(0, self.x_scale, self.s_scale)
        elif loose:
            self.wrong += self._correct(self.clear, self.x_scale, self.s_scale)
        else:
            self._find_noise(self.first, self.second)
            self.wrong += self._correct(1, self.first, self.second)
        cdef ScaledPoint point = ScaledPoint(self.x, self.s, self.x_scale, self.s_scale)
        self.infeasibility = self.lcp.miss(point, self.first)
        self.gap = sqrt(dot(self.first, self.first, self.n))

    cdef Py_ssize_t _bend(self, const double *dx) noexcept nogil:
        """A step leaves g s = w along its tangent. Go to the point with the same g − (x̂ / ŝ) s."""
        cdef Py_ssize_t i, unsettled = 0
        cdef double w, g, apart, root, after
        for i in range(self.n):
            if self.lcp.w[i] > 0:
                w, g = self.lcp.w[i] * self.x_scale[i] / self.s_scale[i], self._above(i)
                apart = g + dx[i] - w / g * (1 - dx[i] / g)
                root = hypot(apart, 2 * sqrt(w))
                after = (apart + root) / 2 if apart > 0 else 2 * w / (root - apart)
                self._set_above(i, after)
                unsettled += fabs(after - g) > self.stale * g
        return unsettled

    cdef simd_void _find_noise(self, double *of_x, double *of_s) noexcept nogil:
        """How far off s may be, by the worst of the equations, and how far x can move within it."""
        cdef double *inverse = self.corrected
        cdef Py_ssize_t i
        cdef int64_t worst = 0
        cdef double share
        self.lcp.M.multiply(self.x, of_s, True)
        for i in range(self.n):
            of_s[i] += self.s_scale[i]
            share = self.s[i] / of_s[i]
            share = share if (self.side[i] == NEITHER) & (self.lcp.w[i] == 0) else 0
            worst = max(worst, magnitude(share))
        share = self.clear + from_magnitude(worst)
        for i in range(self.n):
            of_s[i] *= share
            inverse[i] = 1 / of_s[i]
        self.lcp.M.multiply_transposed_magnitudes(inverse, of_x)
        for i in range(self.n):
            of_x[i] = 1 / (of_x[i] + TINY)

    cdef simd_count _correct(
        self, double factor, const double *x_noise, const double *s_noise
    ) noexcept nogil:
        """Activate a bound that x clearly crossed, and release one that s clearly pulls from.

        A penalty acts wherever x is beyond a bound.
        """
        cdef Py_ssize_t i, wrong = 0
        cdef double x, s, lower, upper, side, new, x_room, s_room
        cdef bint stays, is_hard = self.gamma == INFINITY
        for i in range(self.n):
            x, s, side = self.x[i], self.s[i], self.side[i]
            lower, upper = self.lcp.lower[i], self.lcp.upper[i]
            x_room, s_room = factor * x_noise[i], factor * s_noise[i]
            stays = (side == LOWER) & (s >= -s_room) | (side == UPPER) & (s <= s_room)
            new = <double>LOWER if x + x_room < lower else <double>NEITHER
            new = <double>UPPER if x - x_room > upper else new
            new = side if is_hard and stays else new
            new = <double>BOTH if lower == upper else new
            wrong += new != side
            self.corrected[i] = new
        return wrong

    cdef simd_void _snap(self, double share) noexcept nogil:
        cdef Py_ssize_t i
        cdef double x, low, lower, upper, near
        cdef bint at_lower, at_upper
        for i in range(self.n):
            x, low, near = self.x[i], self.low_order[i], share * fabs(self.r[i])
            lower, upper = self.lcp.lower[i], self.lcp.upper[i]
            at_lower, at_upper = fabs(x - lower + low) < near, fabs(x - upper + low) < near
            self.x[i] = lower if at_lower else upper if at_upper else x
            self.low_order[i] = 0 if at_lower | at_upper else low

    cdef simd_void _copy_point(self, double *x, double *low_order, bint clipped) noexcept nogil:
        cdef Py_ssize_t i
        cdef double value, low, lower, upper
        cdef bint under, over
        for i in range(self.n):
            value, low = self.x[i], self.low_order[i]
            lower, upper = self.lcp.lower[i], self.lcp.upper[i]
            under, over = clipped and value - lower + low < 0, clipped and value - upper + low > 0
            x[i] = lower if under else upper if over else value
            low_order[i] = 0 if under | over else low
