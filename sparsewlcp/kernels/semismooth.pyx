"""The vector work of a semismooth Newton step."""

cimport cython
from libc.math cimport INFINITY, fabs, hypot, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from sparsewlcp.kernels.arithmetic cimport (
    address, from_magnitude, larger, magnitude, row, simd_count, simd_double, simd_void, sum_error
)
from sparsewlcp.kernels.csr cimport Sums
from sparsewlcp.kernels.lcp cimport Lcp, Misses
from sparsewlcp.kernels.principal cimport Principal
from sparsewlcp.kernels.sparsity cimport require_length

from time import perf_counter

from numpy import empty

cdef double TINY = 1e-300

cdef enum:  # the rows of `table`
    X, LOW_ORDER, S, D, R, X_SCALE, S_SCALE, SIDE, CORRECTED, FIRST_SCRATCH, SECOND_SCRATCH, ROWS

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
    cdef object array
    cdef double[:, ::1] table
    cdef double clear, stale, lopsided, gamma, solved_at
    cdef readonly double gap, infeasibility
    cdef readonly Py_ssize_t wrong
    cdef readonly bint has_factored  # in `step`, which otherwise found the factors kept
    cdef readonly double factor_seconds, solve_seconds

    def __cinit__(self, Lcp lcp not None, x, tuple shares not None):
        self.lcp, self.n, self.gamma = lcp, lcp.n, INFINITY
        self.clear, self.stale, self.lopsided = shares
        self.array = empty((ROWS, lcp.n))
        self.table = self.array
        cdef Py_ssize_t k
        for k in X, LOW_ORDER, SIDE, CORRECTED:
            memset(row(self.table, k), 0, lcp.n * sizeof(double))
        if x is not None:
            self._take(X, x)

    def use_scale(self, x_scale, s_scale):
        """Take x̂ and ŝ. This or `scale_by_diagonal` comes first."""
        self._take(X_SCALE, x_scale)
        self._take(S_SCALE, s_scale)

    def scale_by_diagonal(self):
        """x̂ = α / √M_ii and ŝ = α √M_ii, with the least α that covers the rows at the origin."""
        with nogil:
            self._scale_by_diagonal()

    def guess(self):
        """Move x within its bounds. Activate those that it is nearer to than s ≠ 0 is to 0.

        Return the largest entry of the natural map over ŝ.
        """
        cdef double *x = row(self.table, X)
        cdef double residual
        with nogil:
            self.lcp.project(x, x)
            self._evaluate()
            self._guess()
            residual = self.lcp.scaled_residual(x, row(self.table, S), row(self.table, S_SCALE), 0)
        return residual

    def assume(self, low_order, at_lower, at_upper):
        """Instead of a guess, take this low-order part of x and this estimate."""
        self._take(LOW_ORDER, low_order)
        self._take(SIDE, <double>LOWER * at_lower + <double>UPPER * at_upper)
        with nogil:
            self._evaluate()

    def place(self, double gamma):
        """Put the active unknowns on their bounds and the weighted ones strictly inside. Return D.

        With a finite penalty γ, an active bound only adds γ M_ii (x_i − bound) to its row.
        """
        with nogil:
            self._place(gamma)
        return self.array[D].copy()

    def residual(self):
        """r, which the next step writes over."""
        with nogil:
            self._aim()
        return self.array[R]

    def advance(self, const double[::1] dx not None, bint loose):
        """Add Δx, and judge the signs: against the scale alone, if `loose`."""
        require_length("dx", dx.shape[0], self.n)
        with nogil:
            self._advance(address(dx), loose)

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
            memcpy(row(self.table, SIDE), row(self.table, CORRECTED), self.n * sizeof(double))
        return None

    def refine(self, Principal lu not None):
        """Step again by the same factors, from an s in twice the precision.

        Return ‖Δx / x̂‖∞ / ‖x / x̂‖∞.
        """
        require_length("the factors", lu.M.pattern.rows, self.n)
        with nogil:
            self._evaluate_exactly()
        return self._solve(lu, True, perf_counter()) / max(self._scaled_norm(X), TINY)

    def pivot(self, bint single):
        """Take the corrected estimate: whole, or in the first unknown that is wrong."""
        cdef Py_ssize_t i
        for i in range(self.n):
            if self.table[SIDE, i] != self.table[CORRECTED, i]:
                self.table[SIDE, i] = self.table[CORRECTED, i]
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
        copies = empty(self.n), empty(self.n)
        cdef double[::1] x = copies[0], low_order = copies[1]
        with nogil:
            self._copy_point(address(x), address(low_order), clipped)
        return copies

    def active(self):
        """Where the lower bounds are active, and where the upper ones."""
        side = self.array[SIDE]
        return (side == <int>LOWER) | (side == <int>BOTH), side >= <int>UPPER

    cdef int _take(self, Py_ssize_t k, const double[::1] vector) except -1:
        require_length("a vector", -1 if vector is None else vector.shape[0], self.n)
        memcpy(row(self.table, k), address(vector), self.n * sizeof(double))
        return 0

    cdef bint _step(self, Principal lu, double gamma, double rho, bint loose) except -1:
        require_length("the factors", lu.M.pattern.rows, self.n)
        cdef double *slopes = row(self.table, D)
        cdef double factored, started = perf_counter()
        with nogil:
            self._place(gamma)
            if rho:
                self._regularise(rho)
            self.has_factored = not lu.has(slopes)
            if self.has_factored:
                lu.factor(slopes)
        factored = perf_counter() if self.has_factored else started
        self.factor_seconds, self.solve_seconds = factored - started, 0
        return self._solve(lu, loose, factored) < INFINITY

    cdef Front _front(self) noexcept:
        cdef double *is_released = row(self.table, FIRST_SCRATCH)
        cdef double *beside = row(self.table, SECOND_SCRATCH)
        cdef double *side = row(self.table, SIDE)
        cdef Py_ssize_t i, released = 0, staying = 0
        cdef double pull = 0, push = 0
        with nogil:
            for i in range(self.n):
                is_released[i] = (side[i] != NEITHER) & (self.table[CORRECTED, i] == NEITHER)
            self.lcp.M.multiply(is_released, beside, True)
            for i in range(self.n):
                if is_released[i]:
                    released += 1
                    pull += fabs(self.table[S, i] / self.lcp.summary.entries[i])
                elif beside[i] > 0 and NEITHER != side[i] != BOTH:
                    staying += 1
                    push += fabs(self.table[S, i] / self.lcp.summary.entries[i])
        return Front(released, staying, pull, push)

    cdef double _solve(self, Principal lu, bint loose, double started):
        """Solve and advance. Return ‖Δx / x̂‖∞, which is infinite if there are no factors."""
        if not lu.is_factored:
            return INFINITY
        with nogil:
            self._aim()
            lu.solve(row(self.table, R))
        self.solved_at = perf_counter()
        self.solve_seconds += self.solved_at - started
        with nogil:
            self._advance(row(self.table, R), loose)
        return self._scaled_norm(R)

    cdef inline double _bound(self, Py_ssize_t i) noexcept nogil:
        cdef double lower = self.lcp.lower[i], upper = self.lcp.upper[i]
        return upper if self.table[SIDE, i] == UPPER else lower

    cdef inline double _above(self, Py_ssize_t i) noexcept nogil:
        """g = x − lower."""
        return self.table[X, i] - self.lcp.lower[i] + self.table[LOW_ORDER, i]

    cdef inline void _set_above(self, Py_ssize_t i, double g) noexcept nogil:
        self.table[X, i] = self.lcp.lower[i] + g
        self.table[LOW_ORDER, i] = sum_error(self.lcp.lower[i], g, self.table[X, i])

    cdef inline void _evaluate(self) noexcept nogil:
        self.lcp.evaluate(row(self.table, X), row(self.table, S), False)

    cdef simd_void _evaluate_exactly(self) noexcept nogil:
        cdef double *s = row(self.table, S)
        cdef double *error = row(self.table, FIRST_SCRATCH)
        cdef Py_ssize_t i
        cdef double total
        self.lcp.M.multiply_exactly(
            row(self.table, X), row(self.table, LOW_ORDER), Sums(s, error, row(self.table, R))
        )
        for i in range(self.n):
            total = s[i] + self.lcp.q[i]
            s[i] = total + (error[i] + sum_error(s[i], self.lcp.q[i], total))

    cdef simd_double _scaled_norm(self, Py_ssize_t k) noexcept nogil:
        cdef Py_ssize_t i
        cdef int64_t largest = 0
        for i in range(self.n):
            largest = max(largest, magnitude(self.table[k, i] / self.table[X_SCALE, i]))
        return from_magnitude(largest)

    cdef simd_void _scale_by_diagonal(self) noexcept nogil:
        """A row that only presses x on to a bound does not count, and a weight needs α² ≥ w."""
        cdef double *x = row(self.table, X_SCALE)
        cdef double *s = row(self.table, S_SCALE)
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
            x, s = self.table[X, i], self.table[S, i]
            lower, upper = self.lcp.lower[i], self.lcp.upper[i]
            push = s * self.table[X_SCALE, i] / self.table[S_SCALE, i]
            side = <double>LOWER if x - lower <= push else <double>NEITHER
            side = <double>UPPER if x - upper >= push else side
            side = <double>NEITHER if (s == 0) | (self.lcp.w[i] > 0) else side
            self.table[SIDE, i] = <double>BOTH if lower == upper else side

    cdef simd_void _place(self, double gamma) noexcept nogil:
        cdef double[:, ::1] table = self.table
        cdef Py_ssize_t i, moved = 0
        cdef double side, bound, x, low_order, slope, least = BOTH if gamma < INFINITY else LOWER
        self.gamma = gamma
        for i in range(self.n):
            side, bound = table[SIDE, i], self._bound(i)
            x, low_order, slope = table[X, i], table[LOW_ORDER, i], gamma * self.lcp.summary.entries[i]
            moved += (side >= least) & (x != bound)
            table[X, i] = bound if side >= least else x
            table[LOW_ORDER, i] = 0 if side >= least else low_order
            table[D, i] = INFINITY if side >= least else 0 if side == NEITHER else slope
        if moved:
            self._evaluate()
        if self.lcp.box.has_weights:
            self._place_weighted()

    cdef void _place_weighted(self) noexcept nogil:
        """Of g and s, the larger is known to more digits. It fixes the other."""
        cdef Py_ssize_t i
        cdef double w, g, s, s_scale
        for i in range(self.n):
            w, g, s, s_scale = self.lcp.w[i], self._above(i), self.table[S, i], self.table[S_SCALE, i]
            if w > 0:
                if g / self.table[X_SCALE, i] < self.lopsided * s / s_scale:
                    self._set_above(i, w / s)
                else:
                    self._set_above(i, larger(g, self.lopsided * w / s_scale))
                self.table[D, i] = w / self._above(i) / self._above(i)
        self._evaluate()

    cdef simd_void _regularise(self, double rho) noexcept nogil:
        cdef Py_ssize_t i
        cdef double size
        for i in range(self.n):
            size = max(self.table[X_SCALE, i], fabs(self.table[X, i]))
            self.table[D, i] += rho * self.table[S_SCALE, i] / size

    cdef simd_void _aim(self) noexcept nogil:
        cdef double[:, ::1] table = self.table
        cdef Py_ssize_t i
        cdef double s
        for i in range(self.n):
            s = table[S, i]
            table[R, i] = -s if table[D, i] < INFINITY else 0
        for i in range(self.n if self.lcp.box.has_weights or self.gamma < INFINITY else 0):
            if self.lcp.w[i] > 0:
                table[R, i] += self.lcp.w[i] / self._above(i)
            elif table[SIDE, i] != NEITHER and table[D, i] < INFINITY:
                s = self.gamma * self.lcp.summary.entries[i] * (table[X, i] - self._bound(i))
                table[R, i] -= s

    cdef simd_void _advance(self, const double *dx, bint loose) noexcept nogil:
        cdef double[:, ::1] table = self.table
        cdef double *first = row(table, FIRST_SCRATCH)
        cdef double *second = row(table, SECOND_SCRATCH)
        cdef double *x_scale = row(table, X_SCALE)
        cdef double *s_scale = row(table, S_SCALE)
        cdef Py_ssize_t i
        cdef double before, change
        cdef Misses misses
        self.wrong = self._bend(dx) if self.lcp.box.has_weights else 0
        for i in range(self.n):
            before, change = table[X, i], dx[i]
            change = table[LOW_ORDER, i] + (change if self.lcp.w[i] == 0 else 0)
            table[X, i] = before + change
            table[LOW_ORDER, i] = sum_error(before, change, before + change)
        self._evaluate()
        if self.gamma < INFINITY:
            self.wrong += self._correct(0, x_scale, s_scale)
        elif loose:
            self.wrong += self._correct(self.clear, x_scale, s_scale)
        else:
            self._find_noise(first, second)
            self.wrong += self._correct(1, first, second)
        self.lcp.miss(row(table, X), row(table, S), x_scale, s_scale, first, &misses)
        self.gap, self.infeasibility = misses.gap, misses.infeasibility

    cdef Py_ssize_t _bend(self, const double *dx) noexcept nogil:
        """A step leaves g s = w along its tangent. Go to the point with the same g − (x̂ / ŝ) s."""
        cdef Py_ssize_t i, unsettled = 0
        cdef double w, g, apart, root, after
        for i in range(self.n):
            if self.lcp.w[i] > 0:
                w, g = self.lcp.w[i] * self.table[X_SCALE, i] / self.table[S_SCALE, i], self._above(i)
                apart = g + dx[i] - w / g * (1 - dx[i] / g)
                root = hypot(apart, 2 * sqrt(w))
                after = (apart + root) / 2 if apart > 0 else 2 * w / (root - apart)
                self._set_above(i, after)
                unsettled += fabs(after - g) > self.stale * g
        return unsettled

    cdef simd_void _find_noise(self, double *of_x, double *of_s) noexcept nogil:
        """How far off s may be, by the worst of the equations, and how far x can move within it."""
        cdef double *inverse = row(self.table, CORRECTED)
        cdef Py_ssize_t i
        cdef int64_t worst = 0
        cdef double share
        self.lcp.M.multiply(row(self.table, X), of_s, True)
        for i in range(self.n):
            of_s[i] += self.table[S_SCALE, i]
            share = self.table[S, i] / of_s[i]
            share = share if (self.table[SIDE, i] == NEITHER) & (self.lcp.w[i] == 0) else 0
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
            x, s, side = self.table[X, i], self.table[S, i], self.table[SIDE, i]
            lower, upper = self.lcp.lower[i], self.lcp.upper[i]
            x_room, s_room = factor * x_noise[i], factor * s_noise[i]
            stays = (side == LOWER) & (s >= -s_room) | (side == UPPER) & (s <= s_room)
            new = <double>LOWER if x + x_room < lower else <double>NEITHER
            new = <double>UPPER if x - x_room > upper else new
            new = side if is_hard and stays else new
            new = <double>BOTH if lower == upper else new
            wrong += new != side
            self.table[CORRECTED, i] = new
        return wrong

    cdef simd_void _copy_point(self, double *x, double *low_order, bint clipped) noexcept nogil:
        cdef Py_ssize_t i
        cdef double value, low, lower, upper
        cdef bint under, over
        for i in range(self.n):
            value, low = self.table[X, i], self.table[LOW_ORDER, i]
            lower, upper = self.lcp.lower[i], self.lcp.upper[i]
            under, over = clipped and value - lower + low < 0, clipped and value - upper + low > 0
            x[i] = lower if under else upper if over else value
            low_order[i] = 0 if under | over else low
