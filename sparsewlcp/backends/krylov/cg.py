"""Preconditioned conjugate gradients."""

import math
from dataclasses import dataclass, field

from sparsewlcp.backends.cost import BuiltIn, Cost
from sparsewlcp.backends.graph import is_mesh
from sparsewlcp.backends.iterations import conjugate_gradients
from sparsewlcp.backends.krylov.multigrid import Multigrid
from sparsewlcp.backends.krylov.named import check_settings, named_solver
from sparsewlcp.backends.krylov.preconditioners import (
    ApproximateCholesky,
    Jacobi,
    PatientJacobi,
    StrongLinks,
    SymmetricIncompleteLU,
)
from sparsewlcp.backends.krylov.solver import Krylov, StepLimit
from sparsewlcp.backends.krylov.stencil import StencilSolver, stencil_offsets
from sparsewlcp.backends.policy import Fallback
from sparsewlcp.backends.protocol import LinearSolver, require_definite

# Multigrid pays on a mesh of this many rows, with a separator under this share of them.
MESH_ROWS, MESH_SEPARATOR = 5000, 0.1
# A plane mesh has a separator under this multiple of √n. Up to the widest, its factors are small
# and cost about 25 V-cycles, so they are a better next resort than any other preconditioner.
PLANE, WIDEST = 3, 1500
HASTY = StepLimit(per_digit=3, extra=8)  # where such factors are in reserve


@dataclass(frozen=True)
class CG(BuiltIn):
    """Conjugate gradients, for positive definite systems.

    Attributes
    ----------
    name : str
        "cg", which selects this backend as the option `backend`.
    preconditioner, max_iter, tol
        As for `GMRES`.
    """

    preconditioner: str = "auto"
    max_iter: int | None = None
    tol: float | None = None
    _is_last: bool = field(default=True, repr=False, kw_only=True)  # or factors are in reserve

    name = "cg"

    def __post_init__(self) -> None:
        check_settings(self.preconditioner, self.max_iter, self.tol)

    def _solver(self, cost: Cost) -> LinearSolver:
        require_definite(self.name, cost.definite)
        krylov = Krylov(conjugate_gradients, self.max_iter, self.tol)
        if self.preconditioner != "auto":
            return named_solver(krylov, self.preconditioner, cost)
        last = (SymmetricIncompleteLU,) if self._is_last else ()
        if not cost.is_laplacian_like:
            return krylov.solver((PatientJacobi, StrongLinks, *last))
        mesh = cost.n > MESH_ROWS and is_mesh(cost.pattern, cost.separator, MESH_SEPARATOR)
        offsets = stencil_offsets(cost)
        stencil = None if offsets is None else StencilSolver(cost.n, offsets, krylov)
        is_plane = cost.separator < min(WIDEST, PLANE * math.sqrt(cost.n))
        if (stencil or mesh) and is_plane and not last:
            return stencil or krylov.solver((Multigrid,), HASTY)
        solver = krylov.solver((Multigrid if mesh else Jacobi, ApproximateCholesky, *last))
        return Fallback.of(stencil, solver) if stencil else solver
