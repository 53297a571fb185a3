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
    Preconditioner,
)


@dataclass(frozen=True)
class GMRES:
    """Restarted GMRES with PyAMG, for symmetric and nonsymmetric matrices."""

    name = "gmres"

    def analyse(self, pattern: Matrix, definite: bool) -> KrylovSolver:
        ladder: list[type[Preconditioner]] = [Multigrid, PatientJacobi]
        if definite and is_laplacian_like(pattern):
            ladder = [Multigrid, ApproximateCholesky]
        return KrylovSolver(gmres, [*ladder, IncompleteLU])
