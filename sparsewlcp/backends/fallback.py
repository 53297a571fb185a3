"""Several solvers as one, which moves on for good when the present one breaks down."""

from collections.abc import Iterator

from sparsewlcp.arrays import Matrix, Vector
from sparsewlcp.backends.protocol import BreakdownError, LinearSolver

Named = tuple[str, LinearSolver]


class Fallback(LinearSolver):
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
