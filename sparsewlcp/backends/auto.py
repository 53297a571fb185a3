"""Chooses a backend from structure, size and expected fill, and moves on if it breaks down."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np

from sparsewlcp.arrays import Matrix, Vector
from sparsewlcp.backends.cg import CG
from sparsewlcp.backends.cholmod import Cholmod
from sparsewlcp.backends.cost import Cost, cost_of
from sparsewlcp.backends.dense import Dense
from sparsewlcp.backends.gmres import GMRES
from sparsewlcp.backends.graph import is_laplacian_like, separator_size
from sparsewlcp.backends.ldl import Qdldl, QdldlSolver, Rslab, RslabSolver, symmetrising_signs
from sparsewlcp.backends.protocol import Backend, BreakdownError, LinearSolver, UnsuitableError
from sparsewlcp.backends.superlu import SuperLU, SuperLUSolver

Named = tuple[str, LinearSolver]

# These are where the backends' times cross on the gallery's families and the public sets.
DENSE_ROWS = 150  # rows, up to which dense is fastest whatever the pattern
FULL = 0.1  # the share of nonzeros from which sparse factors are no smaller than dense ones
DIRECT_ROWS, DIRECT_ROWS_IF_FULL = 300, 1200  # up to which no iterative backend is faster
# The flops of a factorisation, for each entry of the matrix, from which iterating is faster.
FLOPS_LAPLACIAN, FLOPS_DEFINITE, FLOPS_GENERAL = 15, 4000, 20_000
SUPERNODAL = 6000  # flops for each row, from which dense blocks save more than their upkeep
# Multigrid pays on a mesh: this many rows, a separator under this share of them, and no row
# longer than this multiple of the mean.
MESH_ROWS, MESH_SEPARATOR, MESH_LONGEST_ROW = 5000, 0.1, 2
HOPELESS = 15_000  # a separator for which one factorisation takes minutes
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

    def offer(backend: Backend) -> Iterator[Named]:
        with suppress(UnsuitableError):
            yield backend.name, backend.analyse(pattern, definite)

    n = pattern.shape[0]
    full = pattern.nnz >= FULL * n * n
    small = n <= (DIRECT_ROWS_IF_FULL if full else DIRECT_ROWS)
    separator = n if small else separator_size(pattern)
    cost = cache(lambda: cost_of(pattern, separator))
    signs = cache(lambda: symmetrising_signs(pattern, definite))
    # No preconditioner here suits a saddle-point matrix.
    if not small and (definite or signs() is None):
        for backend in _iterative(pattern, definite, separator, cost):
            yield from offer(backend)
    if full or n <= DENSE_ROWS:
        yield from offer(Dense())
    elif definite:
        yield from offer(Cholmod())
    if (found := signs()) is None:
        yield SuperLU.name, SuperLUSolver(pattern, cost())
    elif cost().exact and cost().flops > SUPERNODAL * n:
        yield Rslab.name, RslabSolver(pattern, found)
    else:
        yield Qdldl.name, QdldlSolver(pattern, found, cost())


def _iterative(
    pattern: Matrix, definite: bool, separator: int, cost: Callable[[], Cost]
) -> Iterator[Backend]:
    """The Krylov backend, if it is likely to beat a factorisation."""
    n, laplacian = pattern.shape[0], is_laplacian_like(pattern)
    affordable = FLOPS_DEFINITE if definite else FLOPS_GENERAL
    if laplacian and pattern.nnz < FULL * n * n:
        affordable = FLOPS_LAPLACIAN
    if separator**3 < affordable * pattern.nnz:
        return
    # Away from meshes and markets, the separator can be far too gloomy.
    if not laplacian and separator < HOPELESS and cost().flops < SAFE_FLOPS:
        return
    even = np.diff(pattern.indptr).max() < MESH_LONGEST_ROW * pattern.nnz / n
    mesh = n > MESH_ROWS and separator < MESH_SEPARATOR * n and even
    krylov = GMRES if not definite or (laplacian and mesh) else CG
    preconditioners = krylov.suited_to(pattern, definite)
    # The last is an incomplete factorisation. Where a complete one is in reach, that is better.
    yield krylov(preconditioners if separator > HOPELESS else preconditioners[:-1])


class _Fallback(LinearSolver):
    def __init__(self, ranking: Iterator[Named]) -> None:
        self.waiting, self.earlier_iterations = ranking, 0
        self.name, self.solver = next(ranking)

    def factor(self, matrix: Matrix) -> None:
        self.matrix = matrix
        while True:
            try:
                self.solver.deadline = self.deadline
                self.solver.factor(matrix)
                self.factor_size = self.solver.factor_size
                return
            except BreakdownError as reason:
                self._take_next(reason)

    def solve(self, rhs: Vector, tol: float) -> Vector:
        while True:
            try:
                self.solver.deadline = self.deadline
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
