"""Preconditioned conjugate gradients."""

from contextlib import suppress
from dataclasses import dataclass

from sparsewlcp.arrays import Matrix
from sparsewlcp.backends.cost import Cost
from sparsewlcp.backends.fallback import Fallback
from sparsewlcp.backends.graph import is_laplacian_like, is_mesh
from sparsewlcp.backends.iterations import conjugate_gradients
from sparsewlcp.backends.krylov import KrylovSolver
from sparsewlcp.backends.multigrid import Multigrid
from sparsewlcp.backends.preconditioners import (
    ApproximateCholesky,
    Jacobi,
    PatientJacobi,
    Preconditioners,
    SymmetricIncompleteLU,
)
from sparsewlcp.backends.protocol import LinearSolver, UnsuitableError, require_definite
from sparsewlcp.backends.stencil import StencilSolver

# Multigrid pays on a mesh of this many rows, with a separator under this share of them.
MESH_ROWS, MESH_SEPARATOR = 5000, 0.1
ACROSS = 400  # cells; a step reaches one further, so on a wider grid multigrid is faster at once


@dataclass(frozen=True)
class CG:
    """Conjugate gradients, for positive definite systems."""

    preconditioners: Preconditioners = ()  # in the order of trial; if none, those that suit

    name = "cg"

    def analyse(self, pattern: Matrix, definite: bool) -> LinearSolver:
        require_definite(self.name, definite)
        if self.preconditioners:
            return KrylovSolver(conjugate_gradients, self.preconditioners)
        return cg_solver(Cost(pattern, definite), incomplete=True)


def cg_solver(cost: Cost, incomplete: bool) -> LinearSolver:
    """`incomplete` says whether to end with an incomplete factorisation."""
    pattern, last = cost.pattern, (SymmetricIncompleteLU,) * incomplete
    if not is_laplacian_like(pattern):
        return KrylovSolver(conjugate_gradients, (PatientJacobi, *last))
    mesh = cost.n > MESH_ROWS and is_mesh(pattern, cost.separator, MESH_SEPARATOR)
    first = Multigrid if mesh else Jacobi
    solver = KrylovSolver(conjugate_gradients, (first, ApproximateCholesky, *last))
    with suppress(UnsuitableError):
        if cost.n < ACROSS * cost.separator:
            return Fallback((CG.name, each) for each in (StencilSolver(pattern), solver))
    return solver
