"""A square choice of the columns of [I, −A, −d], kept factored while they are exchanged.

The factors are an LU, followed by the product form of the inverse (Dantzig and Orchard-Hays, 1954).
An exchange puts in place p a column whose solution was y, and so adds to every later solution v the
vector h v[p], with h = (e_p − y) / y[p].
"""

cimport cython
from scipy.linalg.cython_lapack cimport dgetrf, dgetrs

from sparsewlcp.kernels.arithmetic cimport simd_void
from sparsewlcp.kernels.csr cimport Csr
from sparsewlcp.kernels.sparsity cimport require_length

import numpy as np


@cython.final
cdef class Basis:
    """It starts with column i of −A where that is `basic`, and of I elsewhere.

    There is room for so many `exchanges` between factorisations.
    """

    def __cinit__(
        self,
        Csr transpose not None,
        const double[::1] d not None,
        const unsigned char[::1] basic not None,
        Py_ssize_t exchanges,
    ):
        cdef Py_ssize_t i, n = transpose.pattern.rows
        require_length("a row", transpose.pattern.width, n)
        require_length("d", d.shape[0], n)
        require_length("basic", basic.shape[0], n)
        if not 0 < n < 2**30 or exchanges < 1:
            raise ValueError(f"there is no basis of {n} columns with {exchanges} exchanges")
        self.transpose, self.d, self.n, self.scratch = transpose, d, n, np.empty(n)
        cdef int[:, ::1] indices = np.empty((3, n), np.intc)
        self.chosen, self.core_places, self.pivots = indices[0], indices[1], indices[2]
        self.steps, self.places = np.empty((exchanges, n)), np.empty(exchanges, np.intc)
        for i in range(n):
            self.chosen[i] = i + n * (basic[i] != 0)

    def is_stale(self):
        return not self.is_factored or self.exchanges == self.places.shape[0]

    def choice(self):
        """The column in each place."""
        return np.array(self.chosen)

    def factor_by(self, inverse not None):
        """Take a function that solves with the columns of `choice`."""
        self.inverse, self.is_factored, self.exchanges = inverse, True, 0

    def factor_dense(self):
        """Factor the `core`: all but the places with their own column of I. False if singular."""
        cdef Py_ssize_t i, j, k
        cdef int core = 0, failed = 0
        for i in range(self.n):
            self.core_places[core] = i
            core += self.chosen[i] != i
        self.columns, self.factors = np.zeros((core, self.n)), np.empty((core, core))
        with nogil:
            for j in range(core):
                self.add_column(self.chosen[self.core_places[j]], 1, self.columns[j])
                for k in range(core):
                    self.factors[j, k] = self.columns[j, self.core_places[k]]
            if core:
                dgetrf(&core, &core, &self.factors[0, 0], &core, &self.pivots[0], &failed)
        self.inverse, self.is_factored, self.exchanges, self.core = None, not failed, 0, core
        return self.is_factored

    cdef void add_column(self, Py_ssize_t j, double factor, double[::1] v) noexcept nogil:
        """Add to v this multiple of column j of [I, −A, −d]."""
        cdef Py_ssize_t i, e, n = self.n
        if j < n:
            v[j] += factor
        elif j < 2 * n:
            i = j - n
            for e in range(self.transpose.pattern.starts[i], self.transpose.pattern.starts[i + 1]):
                v[self.transpose.pattern.columns[e]] -= factor * self.transpose.values[e]
        else:
            for i in range(n):
                v[i] -= factor * self.d[i]

    cdef int solve(self, double[::1] v) except -1 nogil:
        """In place."""
        if self.inverse is None:
            self._by_core(v)
        else:
            with gil:
                given = np.asarray(v)
                given[:] = self.inverse(given)
        self._by_exchanges(v)
        return 0

    cdef simd_void _by_core(self, double[::1] v) noexcept nogil:
        cdef double[::1] x = self.scratch
        cdef Py_ssize_t i, j
        cdef int core = self.core, one = 1, failed
        for j in range(core):
            x[j] = v[self.core_places[j]]
        if core:
            dgetrs(
                "N", &core, &one, &self.factors[0, 0], &core, &self.pivots[0], &x[0], &core, &failed
            )
        for j in range(core):
            for i in range(self.n):
                v[i] -= self.columns[j, i] * x[j]
        for j in range(core):
            v[self.core_places[j]] = x[j]

    cdef simd_void _by_exchanges(self, double[::1] v) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef double multiple
        for k in range(self.exchanges):
            multiple = v[self.places[k]]
            if multiple != 0:
                for i in range(self.n):
                    v[i] += self.steps[k, i] * multiple

    cdef void exchange(self, Py_ssize_t place, Py_ssize_t j, const double[::1] y) noexcept nogil:
        """Put column j in this place. `y` is its solution with the basis as it was."""
        cdef Py_ssize_t i, k = self.exchanges
        cdef double reciprocal = 1 / y[place]
        for i in range(self.n):
            self.steps[k, i] = y[i] * -reciprocal
        self.steps[k, place] = reciprocal - 1
        self.chosen[place], self.places[k], self.exchanges = j, place, k + 1
