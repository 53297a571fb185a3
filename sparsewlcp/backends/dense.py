"""LAPACK: Cholesky where it works, LU with partial pivoting elsewhere."""

from dataclasses import dataclass

from scipy.linalg import lapack

from sparsewlcp.arrays import Matrix, Vector
from sparsewlcp.backends.cost import Count, Rates
from sparsewlcp.backends.protocol import BreakdownError, LinearSolver, UnsuitableError

MAX_SIZE = 20_000  # 3.2 GB
RATES = Rates(flops_per_second=1e13, bytes_per_entry=16, share_of_blas=1)


@dataclass(frozen=True)
class Dense:
    """Dense factorisation, for small or full matrices."""

    name = "dense"

    def analyse(self, pattern: Matrix, definite: bool) -> LinearSolver:
        n = pattern.shape[0]
        if n > MAX_SIZE:
            raise UnsuitableError(
                f"the dense backend takes at most {MAX_SIZE:,} rows, and {n:,} would need "
                f"{8 * n * n / 1e9:,.0f} GB; use auto, superlu or gmres"
            )
        Count(n * n / 2, n**3 / 3).require(RATES)
        return _Solver(definite)


class _Solver(LinearSolver):
    def __init__(self, definite: bool) -> None:
        self.definite = definite

    def factor(self, matrix: Matrix) -> None:
        self.factor_size = matrix.shape[0] ** 2
        # The transpose is in Fortran order, so LAPACK factors it in place.
        if self.definite:
            self.factors, failed = lapack.dpotrf(
                matrix.toarray().T, lower=1, overwrite_a=1, clean=0
            )
            self.pivots = None
            if not failed:
                return
        self.factors, self.pivots, failed = lapack.dgetrf(matrix.toarray().T, overwrite_a=1)
        if failed:
            raise BreakdownError("the matrix is singular")

    def solve(self, rhs: Vector, tol: float) -> Vector:
        x: Vector
        if self.pivots is None:
            x, _ = lapack.dpotrs(self.factors, rhs, lower=1)
        else:
            x, _ = lapack.dgetrs(self.factors, self.pivots, rhs, trans=1)
        return x
