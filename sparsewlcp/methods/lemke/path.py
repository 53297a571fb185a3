"""One of Lemke's paths: the solutions of w = A z + b + t d, from t = ∞ down to 0.

The variables are numbered w, then z, then t. A basis holds t, and one of w_i and z_i for every i
but one. When a variable leaves, its partner enters, and that one rule traces the whole path.

Ties need no lexicographic rule. A degenerate vertex with t > 0 would put d in the span of b and
n − 2 columns, and a d with a random part lies in no such plane. So however degenerate the data,
ties come only at t = 0, which is the end.
"""

from collections.abc import Callable
from time import perf_counter

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from sparsewlcp.arrays import Matrix, Vector, compiled, largest
from sparsewlcp.backends import BreakdownError
from sparsewlcp.backends.auto import DENSE_ROWS, FULL
from sparsewlcp.backends.direct import lu
from sparsewlcp.kernels.basis import Basis
from sparsewlcp.kernels.lemke import Pivots
from sparsewlcp.lazy import lazy
from sparsewlcp.methods.lemke.starts import Start
from sparsewlcp.problem.work import Work

LEAST_PIVOT = 1e-11  # of its column's largest entry; what is smaller may be the rounding of a zero
SLACK = 1e-9  # of t, by which a variable may overstep its bound: far below the random part of t d
VANISHED = 1e-14  # of its first value: a t that is only rounding
EXCHANGES = 64  # between factorisations, by when they have cost about as much as one


class LemkePath:
    def __init__(self, start: Start, work: Work) -> None:
        form, n = start.form, start.rates.size
        self.form, self.work = form, work
        self.is_dense = n <= DENSE_ROWS or form.A.nnz >= FULL * n * n
        z_rates = start.rates * start.basic
        self.d = start.rates - z_rates - compiled(form.A).times(z_rates)
        self.cover = largest(self.d * form.row_unit)  # the most that t = 1 adds to an s
        self.basis = Basis(form.transpose, self.d, start.basic, EXCHANGES)
        self.pivots = Pivots(self.basis, form.b, form.room, LEAST_PIVOT, SLACK)
        self._factor()
        self.pivots.come_in(start.rates)
        self.end = VANISHED * self.pivots.first_t

    @property
    def has_arrived(self) -> bool:
        """Where rows are redundant, t may fade away and never leave the basis."""
        return self.pivots.t <= self.end

    def advance(self, most: int, low: float = 0.0) -> Vector:
        """Take up to `most` pivots, until t ≤ `low`, and return t after each: none at a ray."""
        if self.basis.is_stale():
            self.pivots.sort()
            self._factor()
        started, taken = perf_counter(), self.pivots.take(most, max(low, self.end))
        self.system.solve_seconds += perf_counter() - started
        if not (taken.size or self.pivots.has_ray):
            raise BreakdownError("the basis is singular")
        return taken

    def _factor(self) -> None:
        basis, n, started = self.basis, self.d.size, perf_counter()
        self.work.factorisations += 1
        self.system = system = self.work.begin(n)
        system.backend = "dense" if self.is_dense else "superlu"
        try:
            if not self.is_dense:
                solve, system.factor_size = _sparse_lu(self._columns[:, basis.choice()])
                basis.factor_by(solve)
            elif basis.factor_dense():
                system.factor_size = n + basis.core * (n - 1)
            else:
                raise BreakdownError("the basis is singular")
        finally:
            system.factor_seconds = perf_counter() - started
        self.pivots.refresh()

    @lazy
    def _columns(self) -> sp.csc_array:
        blocks = [sp.eye_array(self.d.size), -self.form.A, sp.csr_array(-self.d[:, None])]
        return sp.csc_array(sp.hstack(blocks, format="csc"))


def _sparse_lu(B: Matrix) -> tuple[Callable[[Vector], Vector], int]:
    """SuperLU reports a zero pivot, but does not survive a column with no entry left to try."""
    lu.require_indexable(B)
    B, diagonal = B.tocoo(), np.arange(B.shape[0], dtype=np.int32)
    places = np.append(B.row, diagonal), np.append(B.col, diagonal)
    with lu.superlu_errors():
        factors = splu(
            sp.csc_array((np.append(B.data, 0.0 * diagonal), places), B.shape), **lu.OPTIONS
        )
    kept = lu.Factors(factors)
    return kept.solve, kept.entries
