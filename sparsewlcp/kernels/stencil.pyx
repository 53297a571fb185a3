"""Conjugate gradients in single precision, on a symmetric matrix that is stored by diagonals.

The matrix is scaled to a unit diagonal. A step has two passes, and each goes block by block, so
that a block is read from memory once. Sums are taken in a fixed order.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t

from sparsewlcp.kernels.arithmetic cimport from_magnitude, magnitude, simd_double, simd_void
from sparsewlcp.kernels.csr cimport Csr
from sparsewlcp.kernels.sparsity cimport Sparsity, require_length

import numpy as np

cdef enum:
    BLOCK = 1024  # rows, whose vectors fit in the first cache
    LANES = 32  # sums that do not wait for each other


@cython.final
cdef class Stencil:
    """For matrices with entries only at these positive `offsets` above the diagonal, and mirrored.

    The residual r, the direction p and the sum of the steps are in units of `unit`, which `renew`
    sets so that the largest entry of r is 1.
    """

    cdef Py_ssize_t n, reach  # the largest offset, by which p and the links are padded
    cdef const Py_ssize_t[::1] offsets
    cdef int[::1] slots  # the row of `links` for each offset, or the last for none
    cdef float[:, ::1] links  # entry (i, i + offsets[k]) is at [k, reach + i]
    cdef float[::1] r, p, image, total
    cdef double[::1] diagonal, scale  # which is 0 in the rows that are left out
    cdef double unit, before  # r·r at the last step

    def __cinit__(self, Py_ssize_t n, offsets not None):
        self.n, self.offsets = n, offsets.copy()
        if not len(offsets) or offsets.min() < 1 or offsets.max() >= n:
            raise ValueError(f"there must be offsets, and between 0 and {n}")
        self.reach = offsets.max()
        self.slots = slots = np.full(n, len(offsets), np.intc)
        slots[offsets] = np.arange(len(offsets))
        self.links = np.zeros((len(offsets) + 1, self.reach + n), np.float32)
        self.p = np.zeros(n + 2 * self.reach, np.float32)
        self.r, self.image, self.total = np.zeros((3, n), np.float32)
        self.diagonal, self.scale = np.zeros((2, n))

    def take(self, Csr A not None, double outweighs):
        """New values. Say whether the diagonal is positive.

        A row is left out if its diagonal is over `outweighs` times every entry off the diagonal.
        """
        cdef Sparsity pattern = A.pattern
        require_length("a row", pattern.width, self.n)
        require_length("a column", pattern.rows, self.n)
        cdef Py_ssize_t i, j, e, n = self.n
        cdef double link = 0, least = INFINITY
        with nogil:
            for i in range(n):
                e = pattern.starts[i + 1] - 1
                while e > pattern.starts[i] and pattern.columns[e] > i:
                    link = max(link, fabs(A.values[e]))
                    e -= 1
                self.diagonal[i] = A.values[e] if e >= 0 and pattern.columns[e] == i else 0
                least = min(least, self.diagonal[i] if self.diagonal[i] > 0 else 0)
            self._find_scale(outweighs * link)
            for i in range(n):
                e = pattern.starts[i + 1] - 1
                while e > pattern.starts[i] and (j := pattern.columns[e]) > i:
                    self.links[self.slots[j - i], self.reach + i] = (
                        <float>(A.values[e] * self.scale[i] * self.scale[j])
                    )
                    e -= 1
        return least > 0

    def restart(self):
        """Forget the direction."""
        self.p[:] = 0
        self.unit, self.before = 1, INFINITY

    def norm(self, const double[::1] remainder not None):
        """In the rows that are not left out."""
        require_length("remainder", remainder.shape[0], self.n)
        cdef Py_ssize_t i
        cdef double squares = 0
        with nogil:
            for i in range(self.n):
                squares += remainder[i] * remainder[i] if self.scale[i] else 0
        return sqrt(squares)

    def renew(self, const double[::1] remainder not None, double floor):
        """Take a residual in double precision, with `floor` added. The direction is kept."""
        require_length("remainder", remainder.shape[0], self.n)
        with nogil:
            self._renew(remainder, floor)

    def steps(self, double fall, Py_ssize_t most, both=None):
        """Until r has fallen to this share. Count them, or return −1 if A is not definite.

        `both` is like `map`, and may take the two halves of each pass side by side.
        """
        cdef Py_ssize_t count = 0
        cdef double curvature, energy, enough
        with nogil:
            energy = self._descend(0, 0, self.n)
            enough = fall * fall * energy
            while energy > enough and count < most:
                curvature = self._pass(True, energy / self.before, both)
                if not 0 < curvature < INFINITY:
                    count = -1
                    break
                self.before, energy = energy, self._pass(False, energy / curvature, both)
                count += 1
        return count

    def _half(self, bint is_turn, float factor, bint is_second):
        """The part of p that both halves read has been turned beforehand."""
        cdef Py_ssize_t middle = self.n // 2
        cdef Py_ssize_t first = middle if is_second else 0, last = self.n if is_second else middle
        cdef double total
        with nogil:
            if not is_turn:
                total = self._descend(factor, first, last)
            elif is_second:
                total = self._turn(factor, first, last, middle + self.reach, self.n)
            else:
                total = self._turn(factor, first, last, 0, middle - self.reach)
        return total

    def add_steps(self, double[::1] x not None):
        """Move their sum into x."""
        require_length("x", x.shape[0], self.n)
        cdef Py_ssize_t i
        with nogil:
            for i in range(self.n):
                x[i] += self.unit * self.scale[i] * self.total[i]
                self.total[i] = 0

    def add_rest(self, double[::1] x not None, const double[::1] remainder not None):
        """Solve for the rows that are left out."""
        require_length("x", x.shape[0], self.n)
        require_length("remainder", remainder.shape[0], self.n)
        cdef Py_ssize_t i
        with nogil:
            for i in range(self.n):
                x[i] += 0 if self.scale[i] else remainder[i] / self.diagonal[i]

    cdef simd_void _find_scale(self, double limit) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            self.scale[i] = 0 if self.diagonal[i] > limit else 1 / sqrt(self.diagonal[i])

    cdef simd_void _renew(self, const double[::1] remainder, double floor) noexcept nogil:
        cdef Py_ssize_t i
        cdef int64_t largest = 0
        for i in range(self.n):
            largest = max(largest, magnitude(remainder[i] * self.scale[i]))
        cdef double unit = from_magnitude(largest)
        cdef double scaled, inverse = 1 / unit
        cdef float ratio = self.unit * inverse if self.before < INFINITY else 0
        for i in range(self.n):
            scaled = remainder[i] * self.scale[i] * inverse
            self.r[i] = <float>(scaled + floor) if self.scale[i] else 0
            self.p[self.reach + i] *= ratio
        if self.before < INFINITY:
            self.before *= <double>ratio * ratio
        self.unit = unit

    cdef double _pass(self, bint is_turn, float factor, both) except? -1 nogil:
        cdef Py_ssize_t i, n = self.n
        if both is None:
            return self._turn(factor, 0, n, 0, n) if is_turn else self._descend(factor, 0, n)
        for i in range(max(n // 2 - self.reach, 0), min(n // 2 + self.reach, n) if is_turn else 0):
            self.p[self.reach + i] = self.r[i] + factor * self.p[self.reach + i]
        with gil:
            return sum(both(self._half, [is_turn] * 2, [factor] * 2, [False, True]))

    cdef simd_double _turn(
        self, float beta, Py_ssize_t top, Py_ssize_t bottom, Py_ssize_t turned, Py_ssize_t stop
    ) noexcept nogil:
        """p = r + β p from `turned` to `stop`; A p and p·A p from `top` to `bottom`."""
        cdef float *p = &self.p[self.reach]
        cdef float *image = &self.image[0]
        cdef const float *link
        cdef Py_ssize_t i, k, offset, end
        cdef double curvature = 0
        while top < bottom:
            end = min(top + BLOCK, bottom)
            for i in range(turned, min(end + self.reach, stop)):  # as far as this block reads
                p[i] = self.r[i] + beta * p[i]
            turned = max(turned, end + self.reach)
            for k in range(self.offsets.shape[0]):
                offset, link = self.offsets[k], &self.links[k, self.reach]
                for i in range(top, end):
                    image[i] = (image[i] if k else p[i]) + (
                        link[i] * p[i + offset] + link[i - offset] * p[i - offset]
                    )
            curvature += _dot(p + top, image + top, end - top)
            top = end
        return curvature

    cdef simd_double _descend(self, float alpha, Py_ssize_t top, Py_ssize_t bottom) noexcept nogil:
        """Add α p to the sum, and take α A p off r. Return r·r."""
        cdef Py_ssize_t i, end
        cdef double energy = 0
        while top < bottom:
            end = min(top + BLOCK, bottom)
            for i in range(top, end if alpha else top):
                self.total[i] += alpha * self.p[self.reach + i]
                self.r[i] -= alpha * self.image[i]
            energy += _dot(&self.r[top], &self.r[top], end - top)
            top = end
        return energy


cdef inline double _dot(const float *a, const float *b, Py_ssize_t n) noexcept nogil:
    cdef float sums[LANES]
    cdef Py_ssize_t i, k
    cdef double total = 0
    for k in range(LANES):
        sums[k] = 0
    for i in range(n // LANES):
        for k in range(LANES):
            sums[k] += a[LANES * i + k] * b[LANES * i + k]
    for k in range(LANES // 4):
        total += (sums[k] + sums[k + 8]) + (sums[k + 16] + sums[k + 24])
    for i in range(n - n % LANES, n):
        total += a[i] * b[i]
    return total
