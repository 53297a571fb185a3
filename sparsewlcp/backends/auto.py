"""Chooses a backend from structure, size and expected fill, and moves on if it breaks down."""

from dataclasses import dataclass

import numpy as np

from sparsewlcp.arrays import Matrix, Vector
from sparsewlcp.backends.cg import CG
from sparsewlcp.backends.cholmod import Cholmod
from sparsewlcp.backends.dense import Dense
from sparsewlcp.backends.gmres import GMRES
from sparsewlcp.backends.protocol import Backend, BreakdownError, LinearSolver, UnsuitableError
from sparsewlcp.backends.superlu import SuperLU


@dataclass(frozen=True)
class Auto:
    """The backend that is likely to be fastest, with the others in reserve."""

    name = "auto"

    def analyse(self, pattern: Matrix, definite: bool) -> LinearSolver:
        return _Fallback(_ranking(pattern, definite), pattern, definite)


def _ranking(pattern: Matrix, definite: bool) -> list[Backend]:
    n = pattern.shape[0]
    if n <= 200 or pattern.nnz >= 0.1 * n * n:
        return [Dense(), SuperLU()]
    direct: list[Backend] = [Cholmod(), SuperLU()]
    laplacian_like = np.count_nonzero(pattern.data > 0) == n and definite
    if laplacian_like and n > 2000:
        return [CG() if definite else GMRES(), *direct]
    return direct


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
