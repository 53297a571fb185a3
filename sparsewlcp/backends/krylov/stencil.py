"""Conjugate gradients in single precision, for a definite matrix with few diagonals.

On a regular grid, a step by diagonals in float32 costs a tenth of one by rows in float64. The
answer is still float64's: whenever the residual has fallen a little, the steps so far are added
to it and the residual is formed anew, while the direction is kept.
"""

import math

import numpy as np

from sparsewlcp.arrays import Indices, Matrix, Vector, compiled, norm
from sparsewlcp.backends.cost import Cost
from sparsewlcp.backends.graph import OUTWEIGHS
from sparsewlcp.backends.iterations import is_rounding
from sparsewlcp.backends.krylov.preconditioners import Jacobi
from sparsewlcp.backends.krylov.solver import Krylov
from sparsewlcp.backends.protocol import BreakdownError, LinearSolver
from sparsewlcp.deadline import require_time
from sparsewlcp.kernels.stencil import Stencil
from sparsewlcp.threads import Threads

PADDING = 2  # stored numbers for each entry, beyond which diagonals are slower than rows
ACROSS = 400  # cells; a step reaches one further, so on a wider grid multigrid is faster at once
RENEW = 3e-3  # the fall of the residual after which it is formed anew; float32 has 7 digits
STEPS_PER_DIGIT = 150  # beyond which multigrid or a factorisation is faster
BOTH_CORES = 500_000  # rows, from which half a pass takes longer than waking a thread
FLOOR = 1e-15  # under each entry of the residual, lest its tails sink to slow, subnormal numbers


def stencil_offsets(cost: Cost) -> Indices | None:
    """Of the diagonals above the main one, if they are few and the grid is not too wide."""
    if cost.n >= ACROSS * cost.separator:
        return None
    offsets = cost.graph.offsets(PADDING * cost.graph.size // cost.n)
    return offsets[offsets > 0] if offsets is not None and offsets[-1] > 0 else None


class StencilSolver(LinearSolver):
    """Its preconditioner is the diagonal, which is scaled to 1."""

    _preconditioned_by = Jacobi.name

    def __init__(self, n: int, offsets: Indices, krylov: Krylov) -> None:
        self.krylov, self.factor_size, self.stencil = krylov, n, Stencil(n, offsets)

    def factor(self, matrix: Matrix) -> None:
        self.matrix, self.compiled = matrix, compiled(matrix)
        if not self.stencil.take(self.compiled, OUTWEIGHS):
            raise BreakdownError("the matrix is not positive definite")

    def solve(self, rhs: Vector, tol: float) -> Vector:
        tol, stencil, before = self.krylov.tol or tol, self.stencil, math.inf
        x, remainder, goal = np.zeros(rhs.size), np.ascontiguousarray(rhs), tol * norm(rhs)
        last = self.iterations + self.krylov.steps(STEPS_PER_DIGIT * max(2, -math.log10(tol)))
        stencil.restart()
        while not (error := stencil.norm(remainder)) <= goal:
            if error > before / 2 and is_rounding(error - goal, self.matrix, x):
                break
            require_time()
            if self.iterations >= last or not math.isfinite(error):
                raise BreakdownError(f"no convergence to {tol:.0e}")
            stencil.renew(remainder, FLOOR)
            steps = self._steps(max(0.9 * goal / error, RENEW), last - self.iterations)
            stencil.add_steps(x)
            if steps < 1:
                raise BreakdownError("the matrix is not positive definite in single precision")
            self.iterations += steps
            remainder, before = rhs - self.compiled.times(x), error
        stencil.add_rest(x, remainder)
        return x

    def _steps(self, fall: float, most: int) -> int:
        if self.factor_size < BOTH_CORES:
            return self.stencil.steps(fall, most)
        with Threads() as threads:
            return self.stencil.steps(fall, most, threads.side_by_side)
