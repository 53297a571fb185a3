"""Preconditioned conjugate gradients."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from sparsewlcp.arrays import Matrix, Vector
from sparsewlcp.backends.krylov import KrylovSolver, Operator
from sparsewlcp.backends.preconditioners import ApproximateCholesky, Jacobi, SymmetricIncompleteLU
from sparsewlcp.backends.protocol import LinearSolver, require_definite


@dataclass(frozen=True)
class CG:
    """Conjugate gradients, for positive definite systems."""

    name = "cg"

    def analyse(self, pattern: Matrix, definite: bool) -> LinearSolver:
        require_definite(self.name, definite)
        return KrylovSolver(_iterate, [Jacobi, ApproximateCholesky, SymmetricIncompleteLU])


def _iterate(A: Matrix, inverse: Operator, rhs: Vector, tol: float, steps: int) -> Vector | None:
    M = LinearOperator(A.shape, inverse, dtype=float)
    x, failed = cg(A, rhs, rtol=tol, maxiter=steps, M=M)
    return None if failed or not np.isfinite(x).all() else x
