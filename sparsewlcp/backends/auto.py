"""Chooses a backend from structure, size and expected fill, and moves on if it breaks down."""

from dataclasses import dataclass

import numpy as np

from sparsewlcp.arrays import Matrix, Vector
from sparsewlcp.backends.cg import CG
from sparsewlcp.backends.cholmod import Cholmod
from sparsewlcp.backends.dense import Dense
from sparsewlcp.backends.gmres import GMRES
from sparsewlcp.backends.graph import is_laplacian_like, separator_size
from sparsewlcp.backends.protocol import Backend, BreakdownError, LinearSolver, UnsuitableError
from sparsewlcp.backends.superlu import SuperLU

# These are where the backends' times cross on the gallery's families.
DENSE_ROWS = 150  # rows, up to which dense is fastest whatever the pattern
FULL = 0.1  # the share of nonzeros from which sparse factors are no smaller than dense ones
DIRECT_ROWS, DIRECT_ROWS_IF_FULL = 300, 1200  # up to which no iterative backend is faster
# The flops of a factorisation, for each entry of the matrix, from which iterating is faster.
FLOPS_LAPLACIAN, FLOPS_DEFINITE, FLOPS_GENERAL = 15, 4000, 20_000
# Multigrid pays on a mesh: this many rows, a separator under this share of them, and no row
# longer than this multiple of the mean.
MESH_ROWS, MESH_SEPARATOR, MESH_LONGEST_ROW = 5000, 0.1, 2
HOPELESS = 15_000  # a separator for which one factorisation takes minutes


@dataclass(frozen=True)
class Auto:
    """The backend that is likely to be fastest, with the others in reserve."""

    name = "auto"

    def analyse(self, pattern: Matrix, definite: bool) -> LinearSolver:
        return _Fallback(_ranking(pattern, definite), pattern, definite)


def _ranking(pattern: Matrix, definite: bool) -> list[Backend]:
    n = pattern.shape[0]
    full = pattern.nnz >= FULL * n * n
    direct: list[Backend] = [Dense() if full or n <= DENSE_ROWS else Cholmod(), SuperLU()]
    if n <= (DIRECT_ROWS_IF_FULL if full else DIRECT_ROWS):
        return direct

    laplacian, separator = is_laplacian_like(pattern), separator_size(pattern)
    affordable = FLOPS_DEFINITE if definite else FLOPS_GENERAL
    if separator**3 / pattern.nnz < (FLOPS_LAPLACIAN if laplacian and not full else affordable):
        return direct
    even = np.diff(pattern.indptr).max() < MESH_LONGEST_ROW * pattern.nnz / n
    mesh = n > MESH_ROWS and separator < MESH_SEPARATOR * n and even
    krylov = GMRES if not definite or (laplacian and mesh) else CG
    preconditioners = krylov.suited_to(pattern, definite)
    # The last is an incomplete factorisation. Where a complete one is in reach, that is better.
    return [krylov(preconditioners if separator > HOPELESS else preconditioners[:-1]), *direct]


class _Fallback(LinearSolver):
    def __init__(self, ranking: list[Backend], pattern: Matrix, definite: bool) -> None:
        self.waiting, self.matrix, self.definite = ranking, pattern, definite
        self.earlier_iterations = 0
        self._take_next(BreakdownError("no backend takes this matrix"))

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
        while self.waiting:
            backend = self.waiting.pop(0)
            try:
                self.solver = backend.analyse(self.matrix, self.definite)
            except UnsuitableError:
                continue
            self.name, self.earlier_iterations = backend.name, self.iterations
            return
        raise reason
