"""GMRES, by default preconditioned by algebraic multigrid."""

from dataclasses import dataclass, field
from functools import partial

from sparsewlcp.arrays import Matrix
from sparsewlcp.backends.cost import BuiltIn, Cost
from sparsewlcp.backends.graph import is_laplacian_like, is_mesh, separator_size, undirected
from sparsewlcp.backends.iterations import CYCLE_STEPS, gmres
from sparsewlcp.backends.krylov.multigrid import Aggregation, Multigrid
from sparsewlcp.backends.krylov.named import check_settings, named_solver
from sparsewlcp.backends.krylov.preconditioners import (
    ApproximateCholesky,
    IncompleteLU,
    PatientJacobi,
    Preconditioners,
)
from sparsewlcp.backends.krylov.solver import Krylov
from sparsewlcp.backends.protocol import LinearSolver
from sparsewlcp.backends.settings import require_count

SOLID_SEPARATOR = 0.25  # of the rows. An expander has twice that, and its aggregates fill in.


@dataclass(frozen=True)
class GMRES(BuiltIn):
    """Restarted GMRES, for symmetric and nonsymmetric matrices.

    Attributes
    ----------
    name : str
        "gmres", which selects this backend as the option `backend`.
    preconditioner : str
        "none", "jacobi", "ruge-stuben", "smoothed-aggregation", "ilu" or "approximate-cholesky".
        Only "auto" changes to another if the first is slow.
    restart : int or None
        The steps after which it restarts, by default 30. Each keeps two vectors.
    max_iter : int or None
        The steps after which a solve breaks down. By default that follows its tolerance.
    tol : float or None
        The relative residual at which each solve ends. By default that follows the gap.
    """

    preconditioner: str = "auto"
    restart: int | None = None
    max_iter: int | None = None
    tol: float | None = None
    _is_last: bool = field(default=True, repr=False, kw_only=True)  # or factors are in reserve

    name = "gmres"

    def __post_init__(self) -> None:
        check_settings(self.preconditioner, self.max_iter, self.tol)
        require_count("restart", self.restart)

    def _solver(self, cost: Cost) -> LinearSolver:
        iterate = partial(gmres, restart=self.restart or CYCLE_STEPS)
        krylov = Krylov(iterate, self.max_iter, self.tol)
        if self.preconditioner != "auto":
            return named_solver(krylov, self.preconditioner, cost)
        last = (IncompleteLU,) if self._is_last else ()
        return krylov.solver(_preconditioners(cost.pattern, cost.definite) + last)


def _preconditioners(pattern: Matrix, definite: bool) -> Preconditioners:
    if definite and is_laplacian_like(pattern):
        return Multigrid, ApproximateCholesky
    if definite and is_mesh(pattern, separator_size(undirected(pattern)), SOLID_SEPARATOR):
        return (Aggregation,)
    return Multigrid, PatientJacobi
