"""GMRES, preconditioned by algebraic multigrid."""

from dataclasses import dataclass, field

from sparsewlcp.arrays import Matrix
from sparsewlcp.backends.cost import BuiltIn, Cost
from sparsewlcp.backends.graph import is_laplacian_like, is_mesh, separator_size
from sparsewlcp.backends.iterations import gmres
from sparsewlcp.backends.krylov.multigrid import Aggregation, Multigrid
from sparsewlcp.backends.krylov.preconditioners import (
    ApproximateCholesky,
    IncompleteLU,
    PatientJacobi,
    Preconditioners,
)
from sparsewlcp.backends.krylov.solver import krylov_solver
from sparsewlcp.backends.protocol import LinearSolver

SOLID_SEPARATOR = 0.25  # of the rows. An expander has twice that, and its aggregates fill in.


@dataclass(frozen=True)
class GMRES(BuiltIn):
    """Restarted GMRES with PyAMG, for symmetric and nonsymmetric matrices.

    Attributes
    ----------
    name : str
        "gmres", which selects this backend as the option `backend`.
    """

    _is_last: bool = field(default=True, repr=False)  # or a factorisation is in reserve

    name = "gmres"

    def _solver(self, cost: Cost) -> LinearSolver:
        last = (IncompleteLU,) if self._is_last else ()
        return krylov_solver(gmres, _preconditioners(cost.pattern, cost.definite) + last)


def _preconditioners(pattern: Matrix, definite: bool) -> Preconditioners:
    if definite and is_laplacian_like(pattern):
        return Multigrid, ApproximateCholesky
    if definite and is_mesh(pattern, separator_size(pattern), SOLID_SEPARATOR):
        return (Aggregation,)
    return Multigrid, PatientJacobi
