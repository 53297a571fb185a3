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
    Preconditioners,
    SymmetricIncompleteLU,
)
from sparsewlcp.backends.protocol import require_definite


@dataclass(frozen=True)
class CG:
    """Conjugate gradients, for positive definite systems."""

    preconditioners: Preconditioners = ()  # in the order of trial; if none, those that suit

    name = "cg"

    @staticmethod
    def suited_to(pattern: Matrix, definite: bool) -> Preconditioners:
        if is_laplacian_like(pattern):
            return Jacobi, ApproximateCholesky, SymmetricIncompleteLU
        return PatientJacobi, SymmetricIncompleteLU

    def analyse(self, pattern: Matrix, definite: bool) -> KrylovSolver:
        require_definite(self.name, definite)
        preconditioners = self.preconditioners or self.suited_to(pattern, definite)
        return KrylovSolver(conjugate_gradients, preconditioners)
