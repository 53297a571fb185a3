"""Chooses a backend from structure, size and expected fill, and moves on if it breaks down."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

from sparsewlcp.arrays import Matrix, Vector
from sparsewlcp.backends.cg import CG
from sparsewlcp.backends.cholmod import Cholmod, cholmod_solver
from sparsewlcp.backends.cost import HOPELESS, Cost
from sparsewlcp.backends.dense import Dense
from sparsewlcp.backends.gmres import GMRES
from sparsewlcp.backends.graph import is_laplacian_like, is_mesh
from sparsewlcp.backends.ldl import (
    RSLAB_RATES,
    Qdldl,
    QdldlSolver,
    Rslab,
    RslabSolver,
    symmetrising_signs,
)
from sparsewlcp.backends.protocol import BreakdownError, LinearSolver, UnsuitableError
from sparsewlcp.backends.superlu import SuperLU, SuperLUSolver

Named = tuple[str, LinearSolver]

# These are where the backends' times cross on the gallery's families and the public sets.
DENSE_ROWS = 150  # rows, up to which dense is fastest whatever the pattern
FULL = 0.1  # the share of nonzeros from which sparse factors are no smaller than dense ones
DIRECT_ROWS, DIRECT_ROWS_IF_FULL = 300, 1200  # up to which no iterative backend is faster
# The flops of a factorisation, for each entry of the matrix, from which iterating is faster.
FLOPS_LAPLACIAN, FLOPS_DEFINITE, FLOPS_GENERAL = 15, 4000, 20_000
SUPERNODAL = 6000  # flops for each row, from which dense blocks save more than their upkeep
# Multigrid pays on a mesh of this many rows, with a separator under this share of them.
MESH_ROWS, MESH_SEPARATOR = 5000, 0.1
# Flops, up to which factoring is a better bet than iterating on a matrix that is not known to suit.
SAFE_FLOPS = 1e9


@dataclass(frozen=True)
class Auto:
    """The backend that is likely to be fastest, with the others in reserve."""

    name = "auto"

    def analyse(self, pattern: Matrix, definite: bool) -> LinearSolver:
        return _Fallback(_ranking(pattern, definite))


def _ranking(pattern: Matrix, definite: bool) -> Iterator[Named]:
    """Each solver is made only when those before it have failed."""
    n, cost = pattern.shape[0], Cost(pattern)
    full = pattern.nnz >= FULL * n * n
    small = n <= (DIRECT_ROWS_IF_FULL if full else DIRECT_ROWS)
    signs = cache(lambda: symmetrising_signs(pattern, definite))
    # No preconditioner here suits a saddle-point matrix.
    if not small and (definite or signs() is None):
        yield from _iterative(cost, definite)
    with suppress(UnsuitableError, MemoryError):
        if full or n <= DENSE_ROWS:
            yield Dense.name, Dense().analyse(pattern, definite)
        elif definite:
            yield Cholmod.name, cholmod_solver(cost, definite)
    if (found := signs()) is None:
        yield SuperLU.name, SuperLUSolver(cost)
        return
    cost.require(RSLAB_RATES)  # if the faster cannot end in time, do not wait for a count
    if cost.exceeds(SUPERNODAL * n):
        yield Rslab.name, RslabSolver(cost, found)
    else:
        yield Qdldl.name, QdldlSolver(cost, found)


def _iterative(cost: Cost, definite: bool) -> Iterator[Named]:
    """The Krylov solver, if it is likely to beat a factorisation."""
    pattern, n, separator = cost.pattern, cost.n, cost.separator
    laplacian = is_laplacian_like(pattern)
    affordable = FLOPS_DEFINITE if definite else FLOPS_GENERAL
    if laplacian and pattern.nnz < FULL * n * n:
        affordable = FLOPS_LAPLACIAN
    if separator**3 < affordable * pattern.nnz:
        return
    # Away from meshes and markets, the separator can be far too gloomy.
    if not laplacian and separator < HOPELESS and not cost.exceeds(SAFE_FLOPS):
        return
    mesh = n > MESH_ROWS and is_mesh(pattern, separator, MESH_SEPARATOR)
    krylov = GMRES if not definite or (laplacian and mesh) else CG
    preconditioners = krylov.suited_to(pattern, definite)
    # The last is an incomplete factorisation. Where a complete one is in reach, that is better.
    backend = krylov(preconditioners if separator > HOPELESS else preconditioners[:-1])
    yield backend.name, backend.analyse(pattern, definite)


class _Fallback(LinearSolver):
    def __init__(self, ranking: Iterator[Named]) -> None:
        self.waiting, self.earlier_iterations = ranking, 0
        self.name, self.solver = next(ranking)

    def factor(self, matrix: Matrix) -> None:
        self.matrix = matrix
        while True:
            try:
                self.solver.factor(matrix)
                self.factor_size = self.solver.factor_size
                return
            except BreakdownError as reason:
                self._take_next(reason)

    def solve(self, rhs: Vector, tol: float) -> Vector:
        while True:
            try:
                return self.solver.solve(rhs, tol)
            except BreakdownError as error:
                reason = error
            finally:
                self.iterations = self.earlier_iterations + self.solver.iterations
                self.factor_size = self.solver.factor_size
            self._take_next(reason)
            self.factor(self.matrix)

    def _take_next(self, reason: BreakdownError) -> None:
        if (following := next(self.waiting, None)) is None:
            raise reason
        (self.name, self.solver), self.earlier_iterations = following, self.iterations
