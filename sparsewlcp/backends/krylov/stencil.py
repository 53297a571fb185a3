"""Conjugate gradients in single precision, for a definite matrix with few diagonals.

On a regular grid, a product by diagonals in float32 costs a third of one by rows in float64. The
answer is still float64's: whenever the residual has fallen a little, the steps so far are added
to it and the residual is formed anew, while the direction is kept.
"""

import math

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sparsewlcp.arrays import Matrix, Vector, entry_rows, largest, norm
from sparsewlcp.backends.budget import require_time
from sparsewlcp.backends.graph import outweighed
from sparsewlcp.backends.iterations import is_rounding
from sparsewlcp.backends.krylov.preconditioners import Jacobi
from sparsewlcp.backends.krylov.solver import Krylov
from sparsewlcp.backends.protocol import BreakdownError, LinearSolver, UnsuitableError

PADDING = 2  # stored numbers for each entry, beyond which diagonals are slower than rows
RENEW = 3e-3  # the fall of the residual after which it is formed anew; float32 has 7 digits
STEPS_PER_DIGIT = 150  # beyond which multigrid or a factorisation is faster
FLOOR = 1e-15  # under each entry of the residual, lest its tails sink to slow, subnormal numbers


class StencilSolver(LinearSolver):
    """Its preconditioner is the diagonal, which is scaled to 1."""

    _preconditioned_by = Jacobi.name

    def __init__(self, pattern: Matrix, krylov: Krylov) -> None:
        n = pattern.shape[0]
        self.krylov, self.factor_size = krylov, n
        shifted = (pattern.indices - entry_rows(pattern)).astype(np.intp) + n
        used = np.zeros(2 * n, bool)
        used[shifted] = True
        self.offsets = np.flatnonzero(used) - n
        if self.offsets.size * n > PADDING * pattern.nnz:
            raise UnsuitableError("the matrix has too many diagonals")
        self.places = ((np.cumsum(used) - 1) * n)[shifted] + pattern.indices
        self.diagonals = np.zeros((self.offsets.size, n))  # by column, as SciPy has them
        self.links = self.offsets != 0
        empty = np.zeros((self.offsets.size - 1, n), np.float32)
        self.scaled_links = sp.dia_array((empty, self.offsets[self.links]), shape=(n, n))

    def factor(self, matrix: Matrix) -> None:
        self.matrix, self.diagonals.ravel()[self.places] = matrix, matrix.data
        main, n = self.offsets.size // 2, matrix.shape[0]
        self.diagonal = self.diagonals[main]
        if not self.diagonal.min() > 0:
            raise BreakdownError("the matrix is not positive definite")
        self.apart = outweighed(self.diagonal, largest(self.diagonals[:main].ravel()))
        self.scale = scale = ~self.apart / np.sqrt(self.diagonal)
        scaled = self.scaled_links.data
        for j, k in enumerate(-self.offsets[:main]):  # each below the main one, and its mirror
            scaled[j, : n - k] = self.diagonals[j, : n - k] * scale[: n - k] * scale[k:]
            scaled[-1 - j, k:] = scaled[j, : n - k]

    def solve(self, rhs: Vector, tol: float) -> Vector:
        tol = self.krylov.tol or tol
        x, remainder, goal = np.zeros_like(rhs), rhs, tol * norm(rhs)
        last = self.iterations + self.krylov.steps(STEPS_PER_DIGIT * max(2, -math.log10(tol)))
        direction, energy, before = np.zeros(rhs.size, np.float32), math.inf, math.inf
        unit, rest = largest(rhs * self.scale) or 1.0, ~self.apart
        while (error := norm(remainder * rest)) > goal:
            if error > before / 2 and is_rounding(error - goal, self.matrix, x):
                break
            require_time()
            if self.iterations >= last or not math.isfinite(error):
                raise BreakdownError(f"no convergence to {tol:.0e}")
            scaled = remainder * self.scale
            size = largest(scaled)
            direction *= unit / size
            energy, unit = energy * (unit / size) ** 2, size
            residual = (scaled / unit + FLOOR * rest).astype(np.float32)
            fall = max(0.9 * goal / error, RENEW)
            step, energy = self._steps(residual, direction, energy, fall, last)
            x += unit * self.scale * step
            remainder, before = rhs - self.matrix @ x, error
        return x + remainder * self.apart / self.diagonal

    def _steps(
        self,
        residual: NDArray[np.float32],
        direction: NDArray[np.float32],
        before: float,
        fall: float,
        last: int,
    ) -> tuple[NDArray[np.float32], float]:
        """Go on from `direction`, in place. Return the steps' sum, and the energy of the last."""
        total, scratch = np.zeros_like(residual), np.empty_like(residual)
        energy = float(residual @ residual)
        enough = fall**2 * energy
        while energy > enough and self.iterations < last:
            direction *= energy / before
            direction += residual
            image = self.scaled_links @ direction
            image += direction
            if not 0 < (curvature := float(direction @ image)) < math.inf:
                raise BreakdownError("the matrix is not positive definite in single precision")
            total += np.multiply(direction, energy / curvature, out=scratch)
            residual -= np.multiply(image, energy / curvature, out=scratch)
            before, energy = energy, float(residual @ residual)
            self.iterations += 1
        return total, before
