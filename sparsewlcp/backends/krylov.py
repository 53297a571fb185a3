"""What the iterative backends share: when to rebuild a preconditioner, and when to change it."""

import math
from typing import NamedTuple

import numpy as np

from sparsewlcp.arrays import Matrix, Vector
from sparsewlcp.backends.budget import require_time
from sparsewlcp.backends.iterations import Iteration
from sparsewlcp.backends.preconditioners import Preconditioner, Preconditioners
from sparsewlcp.backends.protocol import BreakdownError, LinearSolver


class Patience(NamedTuple):
    """The steps that are allowed when no preconditioner is left to change to."""

    per_digit: int
    extra: int


GENEROUS = Patience(per_digit=100, extra=200)


class KrylovSolver(LinearSolver):
    """Tries preconditioners in turn, cheapest first, and keeps each while it pays."""

    def __init__(
        self, iterate: Iteration, preconditioners: Preconditioners, last: Patience = GENEROUS
    ) -> None:
        self.iterate, self.remaining, self.last = iterate, list(preconditioners), last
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
        digits = max(1.0, -math.log10(tol))
        while True:
            assert self.preconditioner is not None
            expected = self.fresh_pace * digits
            if self.stale:
                allowed = expected + self.preconditioner.cost
            elif len(self.remaining) > 1:
                allowed = self.preconditioner.patience * digits
            else:
                allowed = self.last.per_digit * digits + self.last.extra
            before = self.iterations
            x = self.iterate(self.matrix, self._precondition, rhs, tol, math.ceil(allowed))
            steps = self.iterations - before
            if x is not None:
                if self.stale:
                    self.wasted += max(0.0, steps - expected)
                else:
                    self.fresh_pace = max(steps - 1, 1) / digits  # the last step overshoots
                return x
            if not self.stale:
                self._move_on(BreakdownError(f"no convergence to {tol:.0e} in {steps} steps"))
            self._build()

    def _precondition(self, vector: Vector) -> Vector:
        assert self.preconditioner is not None
        require_time()
        self.iterations += 1
        return self.preconditioner.apply(np.ascontiguousarray(vector))

    def _build(self) -> None:
        self.preconditioner, self.stale, self.wasted = None, False, 0.0
        while self.preconditioner is None:
            require_time()
            try:
                self.preconditioner = self.remaining[0](self.matrix)
            except BreakdownError as error:
                self._move_on(error)
        self.factor_size = self.preconditioner.size

    def _move_on(self, reason: BreakdownError) -> None:
        if len(self.remaining) == 1:
            raise reason
        del self.remaining[0]
