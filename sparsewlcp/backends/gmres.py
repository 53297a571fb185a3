"""GMRES, preconditioned by algebraic multigrid."""

from dataclasses import dataclass

from sparsewlcp.arrays import Matrix
from sparsewlcp.backends.graph import is_laplacian_like
from sparsewlcp.backends.iterations import gmres
from sparsewlcp.backends.krylov import KrylovSolver
from sparsewlcp.backends.multigrid import Multigrid
from sparsewlcp.backends.preconditioners import (
    ApproximateCholesky,
    IncompleteLU,
    PatientJacobi,
    Preconditioners,
)


@dataclass(frozen=True)
class GMRES:
    """Restarted GMRES with PyAMG, for symmetric and nonsymmetric matrices."""

    preconditioners: Preconditioners = ()  # in the order of trial; if none, those that suit

    name = "gmres"

    @staticmethod
    def suited_to(pattern: Matrix, definite: bool) -> Preconditioners:
        if definite and is_laplacian_like(pattern):
            return Multigrid, ApproximateCholesky, IncompleteLU
        return Multigrid, PatientJacobi, IncompleteLU

    def analyse(self, pattern: Matrix, definite: bool) -> KrylovSolver:
        return KrylovSolver(gmres, self.preconditioners or self.suited_to(pattern, definite))
