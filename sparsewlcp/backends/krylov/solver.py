"""What the iterative backends share: when to rebuild a preconditioner, and when to give it up."""

import math
from typing import NamedTuple

import numpy as np

from sparsewlcp.arrays import Matrix, Vector
from sparsewlcp.backends.iterations import Iteration
from sparsewlcp.backends.krylov.preconditioners import Preconditioner, Preconditioners
from sparsewlcp.backends.policy import Fallback
from sparsewlcp.backends.protocol import BreakdownError, LinearSolver
from sparsewlcp.deadline import require_time


class StepLimit(NamedTuple):
    per_digit: float
    extra: int = 0


GENEROUS = StepLimit(per_digit=100, extra=200)  # for when no other preconditioner is left


class Krylov(NamedTuple):
    """An iteration, and the caller's settings for it."""

    iterate: Iteration
    max_iter: int | None
    tol: float | None

    def solver(self, kinds: Preconditioners, last: StepLimit = GENEROUS) -> LinearSolver:
        """Tries these preconditioners in turn, and keeps each while it pays."""
        last = StepLimit(0, self.max_iter) if self.max_iter else last
        earlier = (_KrylovSolver(self, kind) for kind in kinds[:-1])
        return Fallback.of(*earlier, _KrylovSolver(self, kinds[-1], last))

    def steps(self, most: float) -> int:
        return math.ceil(min(most, self.max_iter or math.inf))


class _KrylovSolver(LinearSolver):
    def __init__(
        self, krylov: Krylov, kind: type[Preconditioner], limit: StepLimit | None = None
    ) -> None:
        self.krylov, self.kind, self.limit, self._preconditioned_by = krylov, kind, limit, kind.name
        self.preconditioner: Preconditioner | None = None
        self.stale = False  # whether it was built for an earlier matrix
        self.fresh_pace = 1.0  # steps per digit while it was not
        self.wasted = 0.0  # steps beyond that pace since then

    def factor(self, matrix: Matrix) -> None:
        self.matrix = matrix
        old = self.preconditioner
        self.stale = old is not None and self.wasted < old.cost / 2 and old.adapt(matrix)
        if not self.stale:
            self._build()

    def solve(self, rhs: Vector, tol: float) -> Vector:
        assert self.preconditioner is not None
        tol = self.krylov.tol or tol
        digits, before = max(1.0, -math.log10(tol)), self.iterations
        expected = self.fresh_pace * digits
        per_digit, extra = self.limit or StepLimit(self.preconditioner.steps_per_digit)
        most = expected + self.preconditioner.cost if self.stale else per_digit * digits + extra
        x = self.krylov.iterate(self.matrix, self._precondition, rhs, tol, self.krylov.steps(most))
        steps = self.iterations - before
        if x is None and self.stale:
            self._build()
            return self.solve(rhs, tol)
        if x is None:
            means = f"{steps} steps, with the preconditioner {self.kind.name}"
            raise BreakdownError(f"no convergence to {tol:.0e} in {means}")
        if self.stale:
            self.wasted += max(0.0, steps - expected)
        else:
            self.fresh_pace = max(steps - 1, 1) / digits  # the last step overshoots
        return x

    def _precondition(self, vector: Vector) -> Vector:
        assert self.preconditioner is not None
        require_time()
        self.iterations += 1
        return self.preconditioner.apply(np.ascontiguousarray(vector))

    def _build(self) -> None:
        self.preconditioner, self.stale, self.wasted = None, False, 0.0
        require_time()
        self.preconditioner = self.kind(self.matrix)
        self.factor_size = self.preconditioner.size
