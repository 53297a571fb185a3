"""Preconditioned conjugate gradients."""

import math
from contextlib import suppress
from dataclasses import dataclass, field

from sparsewlcp.backends.cost import BuiltIn, Cost
from sparsewlcp.backends.graph import is_laplacian_like, is_mesh
from sparsewlcp.backends.iterations import conjugate_gradients
from sparsewlcp.backends.krylov.multigrid import Multigrid
from sparsewlcp.backends.krylov.preconditioners import (
    ApproximateCholesky,
    Jacobi,
    PatientJacobi,
    StrongLinks,
    SymmetricIncompleteLU,
)
from sparsewlcp.backends.krylov.solver import StepLimit, krylov_solver
from sparsewlcp.backends.krylov.stencil import StencilSolver
from sparsewlcp.backends.policy import Fallback
from sparsewlcp.backends.protocol import LinearSolver, UnsuitableError, require_definite

# Multigrid pays on a mesh of this many rows, with a separator under this share of them.
MESH_ROWS, MESH_SEPARATOR = 5000, 0.1
ACROSS = 400  # cells; a step reaches one further, so on a wider grid multigrid is faster at once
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
    """

    _is_last: bool = field(default=True, repr=False)  # or a factorisation is in reserve

    name = "cg"

    def _solver(self, cost: Cost) -> LinearSolver:
        require_definite(self.name, cost.definite)
        last = (SymmetricIncompleteLU,) if self._is_last else ()
        if not is_laplacian_like(cost.pattern):
            return krylov_solver(conjugate_gradients, (PatientJacobi, StrongLinks, *last))
        mesh = cost.n > MESH_ROWS and is_mesh(cost.pattern, cost.separator, MESH_SEPARATOR)
        stencil = _stencil_solver(cost)
        if mesh and not last and cost.separator < min(WIDEST, PLANE * math.sqrt(cost.n)):
            return stencil or krylov_solver(conjugate_gradients, (Multigrid,), HASTY)
        kinds = Multigrid if mesh else Jacobi, ApproximateCholesky, *last
        solver = krylov_solver(conjugate_gradients, kinds)
        return Fallback.of(stencil, solver) if stencil else solver


def _stencil_solver(cost: Cost) -> StencilSolver | None:
    with suppress(UnsuitableError):
        if cost.n < ACROSS * cost.separator:
            return StencilSolver(cost.pattern)
    return None
