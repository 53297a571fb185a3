"""GMRES, preconditioned by algebraic multigrid."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, gcrotmk

from sparsewlcp.arrays import Matrix, Vector
from sparsewlcp.backends.krylov import KrylovSolver, Operator
from sparsewlcp.backends.multigrid import Multigrid
from sparsewlcp.backends.preconditioners import IncompleteLU
from sparsewlcp.backends.protocol import LinearSolver

RESTART = 30
ROUNDING = 16 * np.finfo(float).eps


@dataclass(frozen=True)
class GMRES:
    """Restarted GMRES with PyAMG, for symmetric and nonsymmetric matrices."""

    name = "gmres"

    def analyse(self, pattern: Matrix, definite: bool) -> LinearSolver:
        return KrylovSolver(_iterate, [Multigrid, IncompleteLU])


def _iterate(A: Matrix, inverse: Operator, rhs: Vector, tol: float, steps: int) -> Vector | None:
    M = LinearOperator(A.shape, inverse, dtype=float)
    x, remainder = np.zeros_like(rhs), rhs
    goal = tol * np.linalg.norm(rhs)
    for done in range(0, steps, RESTART):
        # One cycle of GCROT that recycles nothing is SciPy's only right-preconditioned GMRES.
        cycle = min(RESTART, steps - done)
        x += gcrotmk(A, remainder, rtol=0, atol=goal, maxiter=1, M=M, m=cycle, k=0)[0]
        remainder = rhs - A @ x
        error = np.linalg.norm(remainder)
        if not np.isfinite(error):
            break
        if error <= goal or error <= goal + ROUNDING * np.linalg.norm(abs(A) @ np.abs(x)):
            return x
    return None
