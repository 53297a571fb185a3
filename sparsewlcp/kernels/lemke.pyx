"""Complementary pivots on w = A z + b + t d, with 0 ≤ z ≤ room. `methods/lemke/path.py` has more.

The variables are numbered w, then z, then t, as the columns of a `Basis` are.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from sparsewlcp.kernels.arithmetic cimport from_magnitude, magnitude, simd_count
from sparsewlcp.kernels.basis cimport Basis
from sparsewlcp.kernels.sparsity cimport require_length

import numpy as np

cdef enum Outcome:
    PIVOTED, RAY, SINGULAR, ERROR


@cython.final
cdef class Pivots:
    """A vertex, and the variable that is to enter there.

    A pivot must be over the share `least_pivot` of its column. A variable may overstep its bound by
    the share `slack` of t, so that a larger pivot is taken (Harris, 1973), or t's own.
    """

    cdef Basis basis
    cdef const double[::1] b
    cdef double[::1] values, lower, upper  # of each variable
    # Of each place: the entering column's solution, and how far that goes without and with slack.
    cdef double[::1] y, lengths, limits
    cdef Py_ssize_t n, entering, t_place
    cdef double direction, least_pivot, slack
    cdef double[::1] lowest  # z, at the vertex with the least t
    cdef readonly double first_t, least_t
    cdef readonly bint has_ray

    def __cinit__(
        self,
        Basis basis not None,
        const double[::1] b not None,
        const double[::1] room not None,
        double least_pivot,
        double slack,
    ):
        cdef Py_ssize_t n = basis.n
        require_length("b", b.shape[0], n)
        require_length("room", room.shape[0], n)
        self.basis, self.b, self.n, self.least_pivot, self.slack = basis, b, n, least_pivot, slack
        cdef double[:, ::1] variables = np.zeros((3, 2 * n + 1)), places = np.zeros((4, n))
        self.values, self.lower, self.upper = variables[0], variables[1], variables[2]
        self.y, self.lengths, self.limits = places[0], places[1], places[2]
        self.lowest, self.least_t = places[3], INFINITY
        self.upper[:] = INFINITY
        self.upper[n : 2 * n] = room
        self.entering, self.direction = 2 * n, 1

    @property
    def t(self):
        return self.values[2 * self.n]

    def z(self, bint lowest=False):
        """At this vertex, or else at the one with the `least_t` so far."""
        cdef double[::1] z = (result := np.empty(self.n))
        z[:] = self.lowest if lowest else self.values[self.n : 2 * self.n]
        return result

    def ray(self):
        """The direction of z along the entering variable's edge."""
        edge = np.zeros(2 * self.n + 1)
        edge[self.basis.choice()] = -self.direction * np.asarray(self.y)
        edge[self.entering] = self.direction
        return np.maximum(edge[self.n : 2 * self.n], 0)

    def sort(self):
        """Put each variable in its own row's place, and t in the one that is left."""
        cdef const int[::1] chosen = self.basis.choice()
        cdef Py_ssize_t i, j
        self.t_place, self.basis.is_factored = self.entering % self.n, False
        for i in range(self.n):
            j = chosen[i]
            self.basis.chosen[self.t_place if j == 2 * self.n else j % self.n] = j

    def refresh(self):
        """Work out the basic variables afresh, which drops the rounding of earlier steps."""
        cdef Py_ssize_t i, j
        self._require_factors()
        with nogil:
            self.y[:] = self.b
            for j in range(2 * self.n + 1):
                if self.values[j] != 0:
                    self.basis.add_column(j, -self.values[j], self.y)
            self.basis.solve(self.y)
            for i in range(self.n):
                self.values[self.basis.chosen[i]] += self.y[i]

    def come_in(self, const double[::1] rates not None):
        """From t = ∞, with the basic variables at these rates to it, until the first reaches 0."""
        require_length("rates", rates.shape[0], self.n)
        self._require_factors()
        cdef Py_ssize_t i
        cdef double needed
        for i in range(self.n):
            self.y[i], needed = -rates[i], -self.values[self.basis.chosen[i]] / rates[i]
            if needed > self.first_t:
                self.first_t, self.t_place = needed, i
        if self.first_t > 0:
            self._step(self.first_t, self.t_place)
        self._keep_if_lowest()

    def take(self, Py_ssize_t most, double low):
        """Up to `most` pivots, until t ≤ `low` or the factors are stale. Return t after each.

        They also end where the basis is singular, or with `has_ray`.
        """
        self._require_factors()
        result = np.empty(max(min(most, self.basis.places.shape[0] - self.basis.exchanges), 0))
        cdef double[::1] t = result
        cdef Py_ssize_t count = 0
        cdef Outcome outcome = PIVOTED
        with nogil:
            while count < t.shape[0] and (outcome := self._pivot()) == PIVOTED:
                t[count] = self.values[2 * self.n]
                count += 1
                self._keep_if_lowest()
                if t[count - 1] <= low:
                    break
        self.has_ray = outcome == RAY
        return result[:count]

    cdef int _require_factors(self) except -1:
        if self.basis.is_stale():
            raise ValueError("the basis must be factored first")
        return 0

    cdef void _keep_if_lowest(self) noexcept nogil:
        if self.values[2 * self.n] < self.least_t:
            self.least_t = self.values[2 * self.n]
            memcpy(&self.lowest[0], &self.values[self.n], self.n * sizeof(double))

    cdef Outcome _pivot(self) except ERROR nogil:
        """Follow the edge of the entering variable to its end."""
        cdef Py_ssize_t i, place, entering = self.entering
        cdef int64_t largest = 0
        cdef double length, room = self.upper[entering] - self.lower[entering]
        for i in range(self.n):
            self.y[i] = 0
        self.basis.add_column(entering, 1, self.y)
        self.basis.solve(self.y)
        for i in range(self.n):
            largest = max(largest, magnitude(self.y[i]))
        if not from_magnitude(largest) < INFINITY:
            return SINGULAR
        place = self._ratio_test(self.least_pivot * from_magnitude(largest))
        length = max(self.lengths[place], 0)
        if length < room:
            self._step(length, place)
        elif room < INFINITY:
            self._move(room)
            self._rest(entering, self.direction)
        else:
            return RAY
        return PIVOTED

    cdef simd_count _ratio_test(self, double least) noexcept nogil:
        """Of the places that are first to reach a bound but for the slack: t's, or the largest."""
        cdef Py_ssize_t i, j, best = 0
        cdef double rate, down, up, reciprocal, length, limit = INFINITY, largest = 0
        cdef double slack = self.slack * min(self.values[2 * self.n], self.first_t)
        for i in range(self.n):
            j = self.basis.chosen[i]
            self.lengths[i] = self.lower[j] - self.values[j]
            self.limits[i] = self.upper[j] - self.values[j]
        for i in range(self.n):
            rate, down, up = -self.direction * self.y[i], self.lengths[i], self.limits[i]
            reciprocal = 1 / rate
            length = (down if rate < 0 else up) * reciprocal
            self.lengths[i] = length = length if fabs(rate) > least else INFINITY
            self.limits[i] = length + slack * fabs(reciprocal)
        for i in range(self.n):
            limit = min(limit, self.limits[i])
        if self.lengths[self.t_place] <= limit:
            return self.t_place
        for i in range(self.n):
            if self.lengths[i] <= limit and fabs(self.y[i]) > largest:
                best, largest = i, fabs(self.y[i])
        return best

    cdef inline void _move(self, double length) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            self.values[self.basis.chosen[i]] -= length * self.direction * self.y[i]

    cdef void _step(self, double length, Py_ssize_t place) noexcept nogil:
        cdef Py_ssize_t entering = self.entering, leaving = self.basis.chosen[place]
        self._move(length)
        self.values[entering] += length * self.direction
        self.basis.exchange(place, entering, self.y)
        self._rest(leaving, -1 if entering == 2 * self.n else -self.direction * self.y[place])

    cdef void _rest(self, Py_ssize_t variable, double direction) noexcept nogil:
        """Put a variable on the bound that it has run into, and let its partner enter."""
        cdef Py_ssize_t n = self.n, i = variable % n
        self.values[variable] = self.upper[variable] if direction > 0 else self.lower[variable]
        if variable == 2 * n:
            return
        cdef bint at_top = self.values[n + i] == self.upper[n + i]
        self.lower[i] = -INFINITY if at_top else 0
        self.upper[i] = 0 if at_top else INFINITY
        self.entering, self.direction = (variable + n) % (2 * n), -1 if at_top else 1
