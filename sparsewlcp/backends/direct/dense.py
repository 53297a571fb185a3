"""LAPACK: Cholesky where it works, LU with partial pivoting elsewhere."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from sparsewlcp.arrays import TINY, Matrix, Vector, largest
from sparsewlcp.backends.cost import BuiltIn, Cost, Count, Rates
from sparsewlcp.backends.graph import outweighed
from sparsewlcp.backends.policy import Fallback
from sparsewlcp.backends.protocol import BreakdownError, LinearSolver, UnsuitableError

MAX_SIZE = 20_000  # 3.2 GB
WORTH_SORTING = 80  # rows, from which it pays to leave out those that take no part
RATES = Rates(flops_per_second=1e13, bytes_per_entry=16, share_of_blas=1)


@dataclass(frozen=True)
class Dense(BuiltIn):
    """Dense factorisation, for small or full matrices.

    Attributes
    ----------
    name : str
        "dense", which selects this backend as the option `backend`.
    """

    name = "dense"

    def _solver(self, cost: Cost) -> LinearSolver:
        n = cost.n
        if n > MAX_SIZE:
            raise UnsuitableError(
                f"the dense backend takes at most {MAX_SIZE:,} rows, and {n:,} would need "
                f"{8 * n * n / 1e9:,.0f} GB; use auto, superlu or gmres"
            )
        Count(n * n / 2, n**3 / 3).require(RATES)
        lu = _Solver(cholesky=False)
        return Fallback.of(_Solver(cholesky=True), lu) if cost.definite else lu


class _Solver(LinearSolver):
    def __init__(self, cholesky: bool) -> None:
        self.cholesky = cholesky

    def factor(self, matrix: Matrix) -> None:
        n = matrix.shape[0]
        self.matrix, self.rest = matrix, None
        A = matrix.data.reshape(n, n).copy() if matrix.nnz == n * n else matrix.toarray()
        if n >= WORTH_SORTING:
            self.diagonal = A.diagonal().copy()
            np.fill_diagonal(A, 0)
            link = largest(A.ravel())
            # Beside a small diagonal, what a row passes on to the others counts for more.
            apart = outweighed(
                self.diagonal, link * max(link / (np.abs(self.diagonal).min() + TINY), 1)
            )
            np.fill_diagonal(A, self.diagonal)
            if apart.any() and not apart.all():
                self.rest = np.flatnonzero(~apart)
                A = A[self.rest].take(self.rest, axis=1)
        self.factor_size = A.size + n - len(A)
        # The transpose is in Fortran order, which is LAPACK's.
        if self.cholesky:
            self.factors, failed = lapack.dpotrf(A.T, lower=1, clean=0, overwrite_a=1)
        else:
            self.factors, self.pivots, failed = lapack.dgetrf(A.T, overwrite_a=1)
        if failed:
            raise BreakdownError("the matrix is singular")

    def solve(self, rhs: Vector, tol: float) -> Vector:
        if self.rest is None:
            return self._substitute(rhs)
        x = rhs / self.diagonal
        x[self.rest] = 0
        remainder = rhs - self.matrix @ x if x.any() else rhs
        x[self.rest] = kept = self._substitute(remainder[self.rest])
        x += (rhs - self.matrix @ x) / self.diagonal
        x[self.rest] = kept
        return x

    def _substitute(self, rhs: Vector) -> Vector:
        x: Vector
        if self.cholesky:
            x, _ = lapack.dpotrs(self.factors, rhs, lower=1)
        else:
            x, _ = lapack.dgetrs(self.factors, self.pivots, rhs, trans=1)
        return x
