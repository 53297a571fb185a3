"""Solves the equations of an active set, to beyond the working precision.

The steps are those of the proximal point method, (M + D + ρ P) Δx = r. The term ρ P picks a
solution near the start where there are many, and needs no full rank. Since r is known in twice the
working precision, the steps go on to gain digits however large x is.

Where they are slow, either M + D has a null vector that r cannot leave, or ρ damps a few small
eigenvalues. Inverse iteration tells which.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from sparsewlcp.arrays import Vector, largest
from sparsewlcp.checks.noise import ROUNDING
from sparsewlcp.checks.solution import Errors, errors_at
from sparsewlcp.compensated import DoubleDouble
from sparsewlcp.newton import ActiveSet, Factorisation
from sparsewlcp.problem.data import WLCP

SLOWEST = 1 / 3  # the share of the error that a step may leave
MOST_STEPS = 30  # on one factorisation; at the slowest pace they gain 14 digits
REDUCTION = 1e-7  # the most that is asked of an iterative backend in one step; ρ spoils any more
SPARE = 0.01  # by which it is asked to overshoot the aim, as it controls only the mean of the rows
AIM = 1e-3  # of the check's tolerance, so that x beats a stable solver's
SETTLED = 1e-10  # of x: where M is ill conditioned, steps go on until the next would be less
LEAST_ROW = 1e-5  # of its scale: stands in for |M| |x| in a row whose unknowns all tend to zero
SHRINKAGE = 0.9  # the most that one step takes off a weighted unknown's distance from its bound


@dataclass(frozen=True)
class Refined:
    errors: Errors  # which has the point
    r: Vector  # the residual of the equations
    distance: float  # the largest ratio of that to what would be little enough
    correction: Vector  # that led here
    null_vector: Vector | None = None  # if the corrections are found to be one

    @property
    def point(self) -> DoubleDouble:
        return self.errors.point

    @property
    def converged(self) -> bool:
        return self.distance <= 1


def refine(
    problem: WLCP, active: ActiveSet, factors: Factorisation, point: DoubleDouble
) -> Iterator[Refined]:
    """Yield `point` as it is, and then each correction of it."""
    refinement = _Refinement(problem, active, factors, point)
    yield refinement.last
    if refinement.last.converged or (yield from refinement.proximal_steps()):
        return
    yield replace(refinement.last, null_vector=refinement.null_vector())


class _Refinement:
    def __init__(
        self, problem: WLCP, active: ActiveSet, factors: Factorisation, point: DoubleDouble
    ) -> None:
        self.problem, self.active, self.factors = problem, active, factors
        self.scale = factors.scale
        self.last = _measured(errors_at(problem, self.scale, point, *active), np.zeros(problem.n))

    def proximal_steps(self) -> Generator[Refined, None, bool]:
        """Say whether they were fast to the end. A slow one is not yielded."""
        milestone = np.inf
        for _ in range(MOST_STEPS):
            before = self.last
            self._add(self._solve(before.r, max(REDUCTION, SPARE / before.distance)))
            if not self.last.distance <= max(SLOWEST * milestone, 1):
                return False
            milestone = self.last.distance
            yield self.last
            if self.last.converged and self._is_settled(before):
                break
        return True

    def null_vector(self) -> Vector | None:
        """By inverse iteration on the last correction, for as long as that gains."""
        y, errors, before = self.last.correction, self.last.errors, np.inf
        while errors.null_residual(y) > 1:
            image = self.problem.matrix.times(y) * ~errors.active
            left = np.divide(largest(image, self.scale.s), largest(y, self.scale.x))
            if not left < SLOWEST * before:
                return None
            y, before = y - self._solve(image, REDUCTION), left
        return y

    def _solve(self, r: Vector, reduction: float) -> Vector:
        return self.factors.solve(r, reduction * largest(r, self.scale.s))

    def _add(self, dx: Vector) -> None:
        problem, before = self.problem, self.last
        if (k := problem.weighted).size:
            dx[k] = np.maximum(dx[k], -SHRINKAGE * before.point.minus(problem.lower)[k])
        point = before.point.plus(dx)
        self.last = _measured(errors_at(problem, self.scale, point, *self.active), dx)

    def _is_settled(self, before: Refined) -> bool:
        pace = self.last.distance / before.distance  # at which the corrections shrink too
        return not pace < SLOWEST or pace * largest(self.last.correction, self.scale.x) <= SETTLED


def _measured(errors: Errors, correction: Vector) -> Refined:
    own, k = ROUNDING * (errors.d + LEAST_ROW * errors.scale.s), errors.problem.weighted
    aim, r = AIM * np.minimum(own, errors.tolerance), errors.r * ~errors.active
    # s and w / (x − lower) are each rounded, and to chase that would only disturb the other rows.
    r[k] *= np.abs(r[k]) > ROUNDING / 2 * np.abs(errors.s[k])
    return Refined(errors, r, largest(r, aim), correction)
