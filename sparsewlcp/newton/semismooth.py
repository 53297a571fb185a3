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
SHARES = CLEAR, STALE, LOPSIDED
# The share of the error that an iterative backend may leave. A loose step is judged by its signs.
TIGHT, LOOSE = 1e-7, 0.03


def regularisations(problem: WLCP, scale: Scale) -> tuple[float, ...]:
    if problem.is_dominant:
        return (0.0,)
    return REGULARISATIONS[1:] if scale.pivots(problem.diagonal).all() else REGULARISATIONS


class Steps(ABC):
    """They move one `estimate`. A subclass solves their linear systems."""

    estimate: Estimate
    is_exact = True  # whether the last step was solved without iterating

    @property
    def point(self) -> DoubleDouble:
        return DoubleDouble(*self.estimate.point(False))

    @property
    def active(self) -> ActiveSet:
        return ActiveSet(*self.estimate.active())

    @abstractmethod
    def take(self, loose: bool = False, penalty: float = math.inf) -> int:
        """Take a step, and count the unknowns that it shows to be wrong."""


class BackendSteps(Steps):
    factors: Factorisation  # of the last step

    def __init__(self, newton: NewtonSystem, scale: Scale, x: Vector, rho: float) -> None:
        self.newton, self.scale, self.rho = newton, scale, rho
        self.estimate = Estimate(newton.problem.arrays, x, SHARES)
        self.estimate.use_scale(scale.x, scale.s)

    def take(self, loose: bool = False, penalty: float = math.inf) -> int:
        self.factor(penalty)
        wrong = self._advance(loose)
        if loose and not (wrong or self.is_exact or penalty < math.inf):
            return self._advance(loose=False)  # these digits are cheaper than refined ones
        return wrong

    def factor(self, penalty: float = math.inf) -> None:
        D = self.estimate.place(penalty)
        self.factors = self.newton.factor(D, self.point.x, self.scale, self.rho)

    def _advance(self, loose: bool) -> int:
        r = self.estimate.residual()
        dx = self.factors.solve(r, (LOOSE if loose else TIGHT) * largest(r, self.scale.s))
        self.estimate.advance(dx, loose)
        self.is_exact = self.factors.is_exact
        return self.estimate.wrong
