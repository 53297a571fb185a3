"""The acceptance test: is this point a solution?

A small residual does not say so. Beside |M| |x|, any s is small once x is large, and where M is ill
conditioned a residual of 1e-9 leaves x undetermined. So the test asks for a backward error of a few
roundings, which is what a stable solver for linear equations promises. Row by row, let

    r = what must be added to s = M x + q to make x a solution, in twice the working precision,
    d = |M| |x| + |q|, the denominator of the backward error (Oettli and Prager),
    b = the right-hand side: |q|, |s| with only the active bounds in x, or w / (x − lower),
    σ = the scale ŝ of s, fitted to b.

A candidate x + low_order within the bounds is accepted if

    (1)  |r| ≤ 8 ε clip(d, 1e-4 σ, 1e3 max(σ, b)).

The upper clip keeps an x that runs away from making the test easy, so it is left out where a
dominant diagonal leaves x nowhere to run. There are three provisos.

    (2)  A weight is never met by rounding alone: see `_weighted_tolerance`.
    (3)  Redundant rows may exceed (1) by the noise of their data: see `Errors.are_acceptable`.
    (4)  The caller has float64, in which a row is met only to ε d. If that exceeds
         1e-7 max(σ, b, min(ŝ, 1)), the solution must be isolated, so that no modest x was nearby.

`kernels/acceptance.pyx` works out both sides. A larger σ only makes the test easier, so a point
that passes with σ = 0 needs no scale: see `passes_at_any_scale`.
"""

import math
from typing import NamedTuple

import numpy as np

from sparsewlcp.arrays import TINY, Mask, Vector, dot, every, largest, some
from sparsewlcp.checks.noise import NOISE, ROUNDING, SMALL_ROW, noise_along, null_residual
from sparsewlcp.compensated import DoubleDouble
from sparsewlcp.kernels.acceptance import RowErrors
from sparsewlcp.presolve.scaling import Scale
from sparsewlcp.problem.data import WLCP

RUNAWAY = 1e3  # in (1). Twice the precision still passes a true solution with d up to 1e18 b.
WEIGHT_SHARE = 1e-3  # in (2): of w / (x − lower), all of which is missed by an x that runs away
COARSE = 1e-7  # in (4). A chain of springs needs some 30,000 links to get there.


class Candidate(NamedTuple):
    """A point that may be a solution, and a null vector if its rows are redundant."""

    point: DoubleDouble
    null_vector: Vector | None = None


class Errors(NamedTuple):
    """Both sides of (1) at a point."""

    problem: WLCP
    point: DoubleDouble
    rows: RowErrors
    s: Vector
    r: Vector
    tolerance: Vector
    d: Vector
    b: Vector
    scale: Scale  # whose s is σ
    active: Mask  # the unknowns on a bound
    has_slack: Mask  # the rows with an unknown of their own, which contradict no other

    @property
    def worst(self) -> float:
        """At most 1 where (1) and (2) hold."""
        worst = largest(self.r, self.tolerance)
        return worst if worst < np.inf else np.inf

    def are_acceptable(self, y: Vector | None) -> bool:
        """(3): or else y is a null vector, and r is noise that is spread in proportion to it."""
        if not largest(self.tolerance) < math.inf:  # the scale has overflowed
            return False
        if self.worst <= 1:
            return True
        if y is None or self.null_residual(y) > 1 or self.disagree_along(y, NOISE):
            return False
        problem, scale, x, y = self.problem, self.scale, self.point.x, y * ~self.has_slack
        spread, y = scale.s * np.abs(y) / np.maximum(scale.x, np.abs(x)), scale.row_scaling * y
        noise, whole = noise_along(problem, x, scale, y), scale.sums(np.abs(y) * spread)
        share = np.divide(noise, whole, out=np.zeros_like(whole), where=whole > 0)
        extra = (ROUNDING * scale.s + share * spread) * (problem.w == 0)
        return every(np.abs(self.r) <= self.tolerance + extra)

    def null_residual(self, y: Vector) -> float:
        return null_residual(self.problem, self.scale, self.active, y)

    def disagree_along(self, y: Vector, noise: float) -> bool:
        """Whether |y·r| exceeds the noise of the data in some component."""
        y = self.scale.row_scaling * y * ~self.has_slack
        allowed = noise_along(self.problem, self.point.x, self.scale, y, noise)
        return not every(np.abs(self.scale.sums(y * self.r)) <= allowed)

    def need_isolation(self, s_hat: Vector) -> bool:
        """(4). ŝ serves where b is only noise, and is capped as a limit of 1e20 inflates it."""
        coarse = COARSE * np.maximum(np.maximum(self.scale.s, self.b), np.minimum(s_hat, 1))
        return not self.problem.is_dominant and self.rows.are_coarse(coarse)


def row_errors(problem: WLCP, point: DoubleDouble, *active: Mask) -> RowErrors:
    """With the lower and upper bounds that are given as active, or else those that x is on."""
    return RowErrors(problem.arrays, point.x, point.low_order, ROUNDING, *active)


def passes_at_any_scale(problem: WLCP, rows: RowErrors) -> bool:
    """Whether (1) holds with σ = 0, and no proviso comes into play."""
    if problem.box.has_weights:
        return False
    return rows.pass_at_zero(*((math.inf, math.inf) if problem.is_dominant else (RUNAWAY, COARSE)))


def errors_at(problem: WLCP, scale: Scale, point: DoubleDouble, *active: Mask) -> Errors:
    return in_scale(problem, scale, point, row_errors(problem, point, *active))


def in_scale(problem: WLCP, scale: Scale, point: DoubleDouble, rows: RowErrors) -> Errors:
    """Add the right side of (1) and (2) to the left."""
    s, r, d, b, active, inactive_row = rows.arrays()
    # A limit of 1e20 says nothing of the other rows, if it is inactive or a slack takes it up.
    has_slack = rows.with_slack()
    fitted = scale.fitted_to(b * ~inactive_row, ignored=has_slack)
    runaway = math.inf if problem.is_dominant else RUNAWAY
    tolerance = rows.tolerances(fitted.s, SMALL_ROW, runaway, NOISE)
    if problem.box.has_weights:
        tolerance = _weighted_tolerance(problem, point, tolerance, scale, fitted)
    return Errors(problem, point, rows, s, r, tolerance, d, b, fitted, active, has_slack)


def _weighted_tolerance(
    problem: WLCP, point: DoubleDouble, tolerance: Vector, scale: Scale, fitted: Scale
) -> Vector:
    """(2). If there is no solution, x can run along a certificate y, with s → 0 where w > 0.

    So with g = x − lower, a weighted row's tolerance falls as 1 / g, to 1e-3 w / g. And y·s = 0
    leaves only the products r (x − x̄) of other rows to make up a weight, x̄ being the origin. So
    once a weighted pair is beyond 1e3 times its scale, every row must have

        |r| |x − x̄| ≤ 1e-3 w + 8 ε (|(x − x̄)·s(x̄)| + Σ w).
    """
    k, dx = problem.weighted, point.x - problem.origin
    w, g = problem.w[k], point.minus(problem.lower)[k]
    if some(far := np.maximum(g / scale.x[k], w / g / scale.s[k]) > RUNAWAY):
        work = abs(dot(dx, problem.s_at(problem.origin))) + w.sum()
        most = WEIGHT_SHARE * w[far].min() + ROUNDING * work
        tolerance = np.minimum(tolerance, most / np.maximum(np.abs(dx), TINY))
    falling = (tolerance[k] * fitted.x[k] + WEIGHT_SHARE * w) / g
    tolerance[k] = np.minimum(tolerance[k], falling) + ROUNDING * w / g
    return tolerance
