"""What the iterative backends share: when to rebuild a preconditioner, and when to change it."""

import math
from collections.abc import Sequence

import numpy as np

from sparsewlcp.arrays import Matrix, Vector
from sparsewlcp.backends.iterations import Iteration
from sparsewlcp.backends.preconditioners import Preconditioner
from sparsewlcp.backends.protocol import BreakdownError, LinearSolver


class KrylovSolver(LinearSolver):
    """Climbs a ladder of preconditioners, cheapest first, and keeps each while it pays."""

    def __init__(self, iterate: Iteration, ladder: Sequence[type[Preconditioner]]) -> None:
        self.iterate, self.ladder = iterate, list(ladder)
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
            elif len(self.ladder) > 1:
                allowed = self.preconditioner.patience * digits
            else:
                allowed = 100 * digits + 200
            before = self.iterations
            x = self.iterate(self.matrix, self._precondition, rhs, tol, math.ceil(allowed))
            steps = self.iterations - before
            if x is not None:
                if self.stale:
                    self.wasted += max(0.0, steps - expected)
                else:
                    self.fresh_pace = steps / digits
                return x
            if not self.stale:
                self._climb(BreakdownError(f"no convergence to {tol:.0e} in {steps} steps"))
            self._build()

    def _precondition(self, vector: Vector) -> Vector:
        assert self.preconditioner is not None
        self.iterations += 1
        return self.preconditioner.apply(np.ascontiguousarray(vector))

    def _build(self) -> None:
        self.preconditioner, self.stale, self.wasted = None, False, 0.0
        while self.preconditioner is None:
            try:
                self.preconditioner = self.ladder[0](self.matrix)
            except BreakdownError as error:
                self._climb(error)
        self.factor_size = self.preconditioner.size

    def _climb(self, reason: BreakdownError) -> None:
        if len(self.ladder) == 1:
            raise reason
        del self.ladder[0]
