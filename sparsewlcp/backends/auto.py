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

# These and the thresholds below are where the backends' times cross on the gallery's families.
TINY = 150  # rows, up to which dense is fastest whatever the pattern
FULL = 0.1  # the share of nonzeros from which sparse factors are no smaller than dense ones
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
    direct: list[Backend] = [Dense(), SuperLU()] if full or n <= TINY else [Cholmod(), SuperLU()]
    if n <= (1200 if full else 2 * TINY):
        return direct

    laplacian, separator = is_laplacian_like(pattern), separator_size(pattern)
    flops_per_entry = separator**3 / pattern.nnz
    if flops_per_entry < (15 if laplacian and not full else 4000 if definite else 20_000):
        return direct
    mesh = n > 5000 and separator < n / 10 and np.diff(pattern.indptr).max() < 2 * pattern.nnz / n
    krylov = GMRES() if not definite or (laplacian and mesh) else CG()
    return [krylov if separator > HOPELESS else _Impatient(krylov), *direct]


@dataclass(frozen=True)
class _Impatient:
    """An iterative backend that gives up where it would resort to an incomplete factorisation."""

    backend: CG | GMRES

    @property
    def name(self) -> str:
        return self.backend.name

    def analyse(self, pattern: Matrix, definite: bool) -> LinearSolver:
        solver = self.backend.analyse(pattern, definite)
        solver.ladder.pop()
        return solver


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
