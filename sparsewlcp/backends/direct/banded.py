"""LAPACK's banded factorisations, for matrices whose entries lie near the diagonal."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from sparsewlcp.arrays import Matrix, Vector, entry_rows
from sparsewlcp.backends.cost import BuiltIn, Cost, Count, Rates
from sparsewlcp.backends.policy import Fallback
from sparsewlcp.backends.protocol import BreakdownError, LinearSolver, UnsuitableError

RATES = Rates(flops_per_second=1e11, bytes_per_entry=8)
EMPTIEST = 200  # stored numbers for each entry, beyond which the band is dense in all but name


class Band(NamedTuple):
    """The diagonals that have entries, on each side of the main one."""

    below: int
    above: int

    @classmethod
    def of(cls, pattern: Matrix) -> "Band":
        rows, starts = np.arange(pattern.shape[0]), pattern.indptr
        first, last = pattern.indices[starts[:-1]], pattern.indices[starts[1:] - 1]
        return cls(int((rows - first).max()), int((last - rows).max()))

    @property
    def height(self) -> int:
        """Of LAPACK's array, which has room for what pivoting fills in."""
        return 2 * self.below + self.above + 1

    def entries(self, n: int) -> int:
        return n + sum(k * n - k * (k + 1) // 2 for k in self)


@dataclass(frozen=True)
class Banded(BuiltIn):
    """Banded LU or Cholesky, for problems in one dimension whose unknowns are in order.

    Attributes
    ----------
    name : str
        "banded", which selects this backend as the option `backend`.
    """

    name = "banded"

    def _solver(self, cost: Cost) -> LinearSolver:
        pattern, n, band = cost.pattern, cost.n, Band.of(cost.pattern)
        if n * band.height > EMPTIEST * pattern.nnz:
            raise UnsuitableError(
                f"the banded backend needs the entries to lie near the diagonal, and one is "
                f"{max(band):,} places from it; use auto, superlu or gmres"
            )
        Count(n * band.height, n * band.below * band.height).require(RATES)
        # SciPy's wrapper of the tridiagonal routine wants three rows or more.
        if band == (1, 1) and n > 2:
            return _Tridiagonal(pattern, band)
        lu = _General(pattern, band)
        return Fallback.of(_Definite(pattern, band), lu) if cost.definite else lu


class _General(LinearSolver):
    def __init__(self, pattern: Matrix, band: Band) -> None:
        self.band, self.shape = band, (pattern.shape[0], band.height)
        self.factor_size = band.entries(pattern.shape[0])
        columns = pattern.indices.astype(np.intp)
        self.places = columns * band.height + sum(band) + entry_rows(pattern) - columns

    def stored(self, matrix: Matrix) -> Vector:
        """A row for each diagonal, in Fortran order."""
        array = np.zeros(self.shape)
        array.ravel()[self.places] = matrix.data
        return array.T

    def factor(self, matrix: Matrix) -> None:
        self.lu, self.pivots, failed = lapack.dgbtrf(
            self.stored(matrix), *self.band, overwrite_ab=1
        )
        if failed:
            raise BreakdownError("the matrix is singular")

    def solve(self, rhs: Vector, tol: float) -> Vector:
        x: Vector = lapack.dgbtrs(self.lu, *self.band, rhs, self.pivots)[0]
        return x


class _Definite(_General):
    """Cholesky, as swapping rows costs a beam the last digits that it has."""

    def factor(self, matrix: Matrix) -> None:
        self.root, failed = lapack.dpbtrf(self.stored(matrix)[sum(self.band) :], lower=1)
        if failed:
            raise BreakdownError("the matrix is not positive definite")

    def solve(self, rhs: Vector, tol: float) -> Vector:
        x: Vector = lapack.dpbtrs(self.root, rhs, lower=1)[0]
        return x


class _Tridiagonal(_General):
    """Three times as fast, as it does not call BLAS for each row."""

    def factor(self, matrix: Matrix) -> None:
        _, above, main, below = self.stored(matrix)
        *self.factors, failed = lapack.dgttrf(below[:-1], main, above[1:])
        if failed:
            raise BreakdownError("the matrix is singular")

    def solve(self, rhs: Vector, tol: float) -> Vector:
        x: Vector = lapack.dgttrs(*self.factors, rhs)[0]
        return x
