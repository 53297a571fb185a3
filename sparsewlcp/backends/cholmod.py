"""CHOLMOD, through scikit-sparse 0.4 or 0.5."""

from dataclasses import dataclass
from types import ModuleType

import scipy.sparse as sp

from sparsewlcp.arrays import Matrix, Vector
from sparsewlcp.backends.protocol import (
    BreakdownError,
    LinearSolver,
    UnsuitableError,
    require_definite,
)


@dataclass(frozen=True)
class Cholmod:
    """Sparse Cholesky, for positive definite systems."""

    name = "cholmod"

    def analyse(self, pattern: Matrix, definite: bool) -> LinearSolver:
        require_definite(self.name, definite)
        return _Solver(_import_cholmod(), pattern)


def _import_cholmod() -> ModuleType:
    try:
        from sksparse import cholmod
    except (ImportError, ValueError) as error:  # ValueError: built against another NumPy
        raise UnsuitableError(
            f"the cholmod backend needs scikit-sparse ({error}). Install SuiteSparse (on Debian, "
            "libsuitesparse-dev and libopenblas-dev) and then the extra `cholmod`, or use auto"
        ) from None
    module: ModuleType = cholmod
    return module


class _Solver(LinearSolver):
    def __init__(self, cholmod: ModuleType, pattern: Matrix) -> None:
        self.errors = cholmod.CholmodError
        if hasattr(cholmod, "analyze"):
            self.cholesky = cholmod.analyze(_columns(pattern))
            self._factor, self._solve = self.cholesky.cholesky_inplace, self.cholesky.solve_A
        else:
            self.cholesky = cholmod.CholeskyFactor(_columns(pattern))
            self._factor, self._solve = self.cholesky.factorize, self.cholesky.solve

    def factor(self, matrix: Matrix) -> None:
        try:
            self._factor(_columns(matrix))
        except self.errors as error:
            raise BreakdownError(f"CHOLMOD could not factor the matrix ({error})") from None
        if not self.factor_size:
            self.factor_size = self.cholesky.copy().L_D()[0].nnz

    def solve(self, rhs: Vector, tol: float) -> Vector:
        return self._solve(rhs)


def _columns(matrix: Matrix) -> sp.csc_matrix:
    """The rows of a symmetric matrix are its columns."""
    return sp.csc_matrix((matrix.data, matrix.indices, matrix.indptr), shape=matrix.shape)
