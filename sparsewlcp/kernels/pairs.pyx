"""The vector work of an interior-point iteration, on the pairs (g, z) of `long_step/pairs.py`."""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from sparsewlcp.kernels.arithmetic cimport (
    TINY, dot, from_magnitude, magnitude, simd_double, simd_void
)
from sparsewlcp.kernels.lcp cimport Box
from sparsewlcp.kernels.vectors cimport data, floats, import_numpy, new_vector

import numpy as np

import_numpy()

cdef struct Pair:
    const double *g
    const double *z


@cython.final
cdef class Bounds:
    """The matrix E, with a row for each finite bound of an unknown that is not fixed.

    The first `lows` rows are the lower bounds, with +1 in the column of their `owner`. The rest are
    the upper ones, with −1.
    """

    cdef Box box
    cdef Py_ssize_t n, size
    cdef readonly Py_ssize_t lows
    cdef int[::1] owners
    cdef object table
    cdef double *w  # of each pair
    cdef double *scratch

    def __cinit__(self, Box box not None):
        cdef Py_ssize_t i, k = 0
        self.box, self.n, self.owners = box, box.n, np.empty(2 * box.n + 1, np.intc)
        for i in range(box.n):
            self.owners[k] = i
            k += -INFINITY < box.lower[i] < box.upper[i]
        self.lows = k
        for i in range(box.n):
            self.owners[k] = i
            k += box.lower[i] < box.upper[i] < INFINITY
        self.size, self.table = k, new_vector(2 * k)
        self.w, self.scratch = data(self.table), data(self.table) + k
        for k in range(self.size):
            self.w[k] = box.w[self.owners[k]]

    def owner(self):
        return np.array(self.owners[: self.size], np.intp)

    def diagonal(self, g, z):
        """D = |E|ᵀ (z / g), and ∞ for a fixed unknown."""
        cdef const double *divisor = floats("g", g, self.size)
        cdef const double *dividend = floats("z", z, self.size)
        result = new_vector(self.n)
        cdef double *D = data(result)
        with nogil:
            _divide(dividend, divisor, self.scratch, self.size)
            self._scatter(self.scratch, 1, D)
            self._set_fixed(D, INFINITY)
        return result

    def right_side(self, change, g, r, double share):
        """Eᵀ (change / g) − share r."""
        cdef const double *dividend = floats("change", change, self.size)
        cdef const double *divisor = floats("g", g, self.size)
        cdef const double *residual = floats("r", r, self.n)
        result = new_vector(self.n)
        cdef double *b = data(result)
        with nogil:
            _divide(dividend, divisor, self.scratch, self.size)
            self._scatter(self.scratch, -1, b)
            _add_multiple(b, -share, residual, self.n)
        return result

    def direction(self, dx, change, g, z):
        """Δg = E Δx, and the Δz with z Δg + g Δz = change."""
        cdef const double *step = floats("dx", dx, self.n)
        cdef const double *wanted = floats("change", change, self.size)
        cdef Pair point = self._pair(g, z)
        result = new_vector(self.size), new_vector(self.size)
        cdef double *dg = data(result[0])
        cdef double *dz = data(result[1])
        with nogil:
            self._direction(step, wanted, point, dg, dz)
        return result

    def fastest_fall(self, g, z, dg, dz):
        """The largest of −Δg / g, −Δz / z and 0."""
        cdef Pair point = self._pair(g, z), step = self._pair(dg, dz)
        cdef double fastest
        with nogil:
            fastest = self._fastest_fall(point, step)
        return fastest

    def products(self, g, z, dg, dz, double length, double growth):
        """(g + length Δg) (z + length Δz) − growth w."""
        cdef Pair point = self._pair(g, z), step = self._pair(dg, dz)
        result = new_vector(self.size)
        cdef double *products = data(result)
        with nogil:
            self._products(point, step, length, growth, products)
        return result

    def distance(self, products, c, double rounding):
        """Σ c max(|products − w| − rounding w, 0)."""
        cdef const double *given = floats("products", products, self.size)
        cdef const double *metric = floats("c", c, self.size)
        cdef double distance
        with nogil:
            distance = self._distance(given, metric, rounding)
        return distance

    def proximity(self, products, target):
        """‖1 − √(products / target)‖₂."""
        cdef const double *given = floats("products", products, self.size)
        cdef const double *wanted = floats("target", target, self.size)
        cdef double proximity
        with nogil:
            proximity = self._proximity(given, wanted)
        return proximity

    def residual(self, s, z, double rounding):
        """r = s − Eᵀ z; but 0 for a fixed unknown, and where it is within `rounding` |s|."""
        cdef const double *rows = floats("s", s, self.n)
        cdef const double *multipliers = floats("z", z, self.size)
        result = new_vector(self.n)
        cdef double *r = data(result)
        with nogil:
            self._scatter(multipliers, -1, r)
            self._subtract_from(rows, rounding, r)
            self._set_fixed(r, 0)
        return result

    cdef Pair _pair(self, g, z) except *:
        return Pair(floats("g", g, self.size), floats("z", z, self.size))

    cdef void _scatter(self, const double *v, double upper_sign, double *sums) noexcept nogil:
        cdef Py_ssize_t k
        memset(sums, 0, self.n * sizeof(double))
        for k in range(self.lows):
            sums[self.owners[k]] = v[k]
        for k in range(self.lows, self.size):
            sums[self.owners[k]] += upper_sign * v[k]

    cdef void _set_fixed(self, double *v, double value) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n if self.box.has_fixed else 0):
            if self.box.lower[i] == self.box.upper[i]:
                v[i] = value

    cdef simd_void _direction(
        self, const double *dx, const double *change, Pair point, double *dg, double *dz
    ) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.lows):
            dg[k] = dx[self.owners[k]]
        for k in range(self.lows, self.size):
            dg[k] = -dx[self.owners[k]]
        for k in range(self.size):
            dz[k] = (change[k] - point.z[k] * dg[k]) / point.g[k]

    cdef simd_double _fastest_fall(self, Pair point, Pair step) noexcept nogil:
        cdef Py_ssize_t k
        cdef int64_t fastest = 0
        cdef double of_g, of_z
        for k in range(self.size):
            of_g, of_z = step.g[k] / point.g[k], step.z[k] / point.z[k]
            fastest = max(fastest, magnitude(0 if of_g > 0 else of_g))
            fastest = max(fastest, magnitude(0 if of_z > 0 else of_z))
        return from_magnitude(fastest)

    cdef simd_void _products(
        self, Pair point, Pair step, double length, double growth, double *products
    ) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.size):
            products[k] = (point.g[k] + length * step.g[k]) * (point.z[k] + length * step.z[k])
            products[k] -= growth * self.w[k]

    cdef simd_double _distance(
        self, const double *products, const double *c, double rounding
    ) noexcept nogil:
        cdef Py_ssize_t k
        cdef double apart
        for k in range(self.size):
            apart = fabs(products[k] - self.w[k]) - rounding * self.w[k]
            self.scratch[k] = 0 if apart < 0 else apart
        return dot(self.scratch, c, self.size)

    cdef simd_double _proximity(self, const double *products, const double *target) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.size):
            self.scratch[k] = 1 - sqrt(products[k] / max(target[k], TINY))
        return sqrt(dot(self.scratch, self.scratch, self.size))

    cdef simd_void _subtract_from(self, const double *s, double rounding, double *r) noexcept nogil:
        cdef Py_ssize_t i
        cdef double difference
        for i in range(self.n):
            difference = s[i] - r[i]
            r[i] = 0 if fabs(difference) <= rounding * fabs(s[i]) else difference


cdef simd_void _divide(const double *a, const double *b, double *c, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(n):
        c[k] = a[k] / b[k]


cdef simd_void _add_multiple(double *y, double a, const double *x, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(n if a else 0):
        y[k] += a * x[k]
