"""Preconditioned conjugate gradients."""

from dataclasses import dataclass

from sparsewlcp.arrays import Matrix
from sparsewlcp.backends.graph import is_laplacian_like
from sparsewlcp.backends.iterations import conjugate_gradients
from sparsewlcp.backends.krylov import KrylovSolver
from sparsewlcp.backends.preconditioners import (
    ApproximateCholesky,
    Jacobi,
    PatientJacobi,
    Preconditioner,
    SymmetricIncompleteLU,
)
from sparsewlcp.backends.protocol import require_definite


@dataclass(frozen=True)
class CG:
    """Conjugate gradients, for positive definite systems."""

    name = "cg"

    def analyse(self, pattern: Matrix, definite: bool) -> KrylovSolver:
        require_definite(self.name, definite)
        ladder: list[type[Preconditioner]] = [PatientJacobi]
        if is_laplacian_like(pattern):
            ladder = [Jacobi, ApproximateCholesky]
        return KrylovSolver(conjugate_gradients, [*ladder, SymmetricIncompleteLU])
