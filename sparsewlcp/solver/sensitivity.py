"""How a solution moves with the data.

An unknown on a bound moves with it. Every other row says s = w / g with g = x − lower, so that

    M dx + dq + (w / g²) (dx − dlower) = dw / g.

That is the Newton system on the solution's active set, and the gradient solves its transpose.
"""

from functools import cached_property

import numpy as np

from sparsewlcp.arrays import Mask, Vector, by_row, column_maxima
from sparsewlcp.backends import Backend
from sparsewlcp.checks.noise import NOISE, ROUNDING
from sparsewlcp.checks.solution import Errors, errors_at
from sparsewlcp.compensated import DoubleDouble
from sparsewlcp.newton import ActiveSet, Analysis, NewtonSystem
from sparsewlcp.polish import LinearSystem
from sparsewlcp.problem.arguments import require
from sparsewlcp.problem.data import WLCP


class Sensitivity:
    """The derivatives at one solution. Its factorisations serve any number of them."""

    def __init__(
        self, problem: WLCP, point: DoubleDouble, backend: Backend, analysis: Analysis | None
    ) -> None:
        self.problem, self.x, self.backend = problem, point.x, backend
        self.newton = NewtonSystem(problem, backend, analysis)
        self.scale = self.newton.scaling.of_data
        above, below = point.minus(problem.lower), -point.minus(problem.upper)
        errors = errors_at(problem, self.scale, point)
        self.degenerate = _degenerate(problem, errors, np.minimum(above, below))
        on_bound = (above == 0) | (below == 0) | self.degenerate
        # Where both bounds are active, the one that s presses on is the one to follow.
        high = on_bound & ((below < above) | (below == above) & (errors.s < 0))
        self.active = ActiveSet(on_bound & ~high, high)
        self.diagonal = self.active.diagonal(problem, point)

        # A weight lifts x off its bound by w / s, or else raises s to w / g.
        self.takes_weight = np.isfinite(problem.lower) & np.isinf(problem.upper)
        smooth, low = self.takes_weight & ~self.degenerate, self.active.at_lower
        self.x_per_weight = np.where(smooth & low, 1 / errors.s, 0)
        self.s_per_weight = np.where(smooth & ~low, 1 / above, 0)

    @cached_property
    def system(self) -> LinearSystem:
        return LinearSystem(self.newton, self.diagonal, self.x, self.scale)

    @cached_property
    def transpose(self) -> tuple[LinearSystem, Vector | float]:
        """A system A and factors T such that T A T⁻¹ is the transpose."""
        if (signs := self.newton.scaling.structure.signs) is not None:
            return self.system, signs * self.scale.row_scaling
        newton = NewtonSystem(self.problem.changed(M=self.problem.M.T, x0=None), self.backend)
        scale = self.scale.transposed()
        return LinearSystem(newton, self.diagonal, scale.x, scale), 1.0

    def derivative(self, dq: Vector, dw: Vector, dlower: Vector, dupper: Vector) -> Vector:
        rule = "be zero where the bounds allow no weight"
        require("w", dw, self.takes_weight | (dw == 0), rule)
        moved = (
            dlower * self.active.at_lower + dupper * self.active.at_upper + dw * self.x_per_weight
        )
        pull = dw * self.s_per_weight + np.where(self.active.mask, 0, self.diagonal) * dlower
        return moved + self.system.solve(self.problem.M @ moved + dq - pull)

    def gradient(self, g: Vector) -> tuple[Vector, Vector]:
        system, factors = self.transpose
        gq = factors * system.solve(g / factors) + 0.0
        return gq, (g + gq @ self.problem.M) * self.x_per_weight - gq * self.s_per_weight + 0.0


def _degenerate(problem: WLCP, errors: Errors, distance: Vector) -> Mask:
    """Where s is 0 and x is on a bound, as far as any row can tell from the noise in the data."""
    A, scale = problem.magnitudes, errors.scale
    noise = NOISE * np.minimum(errors.d, scale.s) + ROUNDING * scale.s
    felt = distance * column_maxima(A, A.data / by_row(A, noise)) > 1
    on_bound = ~felt & (distance <= NOISE * scale.x)
    movable = (problem.lower < problem.upper) & (problem.w == 0)
    return on_bound & movable & (np.abs(errors.s) <= noise + errors.tolerance)
