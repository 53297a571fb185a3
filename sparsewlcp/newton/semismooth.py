"""Semismooth Newton steps: solve on an estimated active set, and see what that shows to be wrong.

Most estimates are wrong, and plain float64 finds that out for a tenth of what refinement costs.
"""

import math
from abc import ABC, abstractmethod

from sparsewlcp.arrays import Vector, largest
from sparsewlcp.compensated import DoubleDouble
from sparsewlcp.kernels.semismooth import Estimate
from sparsewlcp.newton.active_set import ActiveSet
from sparsewlcp.newton.system import Factorisation, NewtonSystem
from sparsewlcp.presolve.scaling import Scale
from sparsewlcp.problem.data import WLCP

# Values of ρ to try in turn. A large one lets a singular system drift little, and a small one
# reaches the eigenvalues that a large one damps. The first is for rows without a pivot.
REGULARISATIONS = (1e-7, 1e-10, 1e-13, 1e-16)
CLEAR = 1e-13  # of |M| |x|: a violation that rounding cannot explain
STALE = 0.1  # a relative change in x − lower, where w > 0, that slows the steps on an old matrix
LOPSIDED = 1e-3  # a weighted unknown this much nearer to its bound than s is to 0 has few digits
# The share of the error that an iterative backend may leave. A loose step is judged by its signs.
TIGHT, LOOSE = 1e-7, 0.03


def regularisations(problem: WLCP, scale: Scale) -> tuple[float, ...]:
    if problem.is_dominant:
        return (0.0,)
    return REGULARISATIONS[1:] if scale.pivots(problem.diagonal).all() else REGULARISATIONS


class Steps(ABC):
    """They move one `estimate`, which starts at x. A subclass solves their linear systems."""

    is_exact = True  # whether the last step was solved without iterating

    def __init__(self, problem: WLCP, x_scale: Vector, s_scale: Vector, x: Vector) -> None:
        self.estimate = Estimate(problem.arrays, problem.diagonal, x_scale, s_scale, x, CLEAR)

    @property
    def point(self) -> DoubleDouble:
        return DoubleDouble(*self.estimate.point(False))

    @property
    def active(self) -> ActiveSet:
        return ActiveSet(*self.estimate.active())

    def take(self, loose: bool = False, penalty: float = math.inf) -> int:
        """Take a step, and count the unknowns that it shows to be wrong."""
        self.factor(penalty)
        wrong = self._advance(loose)
        if loose and not (wrong or self.is_exact or penalty < math.inf):
            return self._advance(loose=False)  # these digits are cheaper than refined ones
        return wrong

    def factor(self, penalty: float = math.inf) -> None:
        self.estimate.place(penalty, LOPSIDED)
        self._factor()

    def _advance(self, loose: bool) -> int:
        estimate = self.estimate
        estimate.aim()
        estimate.advance(self._solve(LOOSE if loose else TIGHT), loose, STALE)
        return estimate.wrong

    @abstractmethod
    def _factor(self) -> None:
        """Factor M + D, for the estimate's D."""

    @abstractmethod
    def _solve(self, reduction: float) -> Vector:
        """Solve with the estimate's r. An iteration may leave this share of it."""


class BackendSteps(Steps):
    factors: Factorisation  # of the last step

    def __init__(self, newton: NewtonSystem, scale: Scale, x: Vector, rho: float) -> None:
        super().__init__(newton.problem, scale.x, scale.s, x)
        self.newton, self.scale, self.rho = newton, scale, rho

    def _factor(self) -> None:
        self.factors = self.newton.factor(
            self.estimate.D.copy(), self.point.x, self.scale, self.rho
        )

    def _solve(self, reduction: float) -> Vector:
        r = self.estimate.r
        dx = self.factors.solve(r, reduction * largest(r / self.scale.s))
        self.is_exact = self.factors.is_exact
        return dx
