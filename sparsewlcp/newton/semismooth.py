"""A semismooth Newton step: solve on an estimated active set, and see what that shows to be wrong.

Most estimates are wrong, and plain float64 finds that out for a tenth of what refinement costs.
"""

from typing import NamedTuple

import numpy as np

from sparsewlcp.arrays import TINY, Vector, largest
from sparsewlcp.compensated import DoubleDouble, exact_sum
from sparsewlcp.newton.active_set import ActiveSet
from sparsewlcp.newton.system import Factorisation, NewtonSystem
from sparsewlcp.presolve.scaling import Scale
from sparsewlcp.problem.data import WLCP

# Values of ρ to try in turn. A large one lets a singular system drift little, and a small one
# reaches the eigenvalues that a large one damps. The first is for rows without a pivot.
REGULARISATIONS = (1e-7, 1e-10, 1e-13, 1e-16)
CLEAR = 1e-13  # of |M| |x|: a violation that rounding cannot explain
STALE = 0.1  # a relative change in x − lower, where w > 0, that slows the steps on an old matrix
# The share of the error that an iterative backend may leave. A loose step is judged by its signs.
TIGHT, LOOSE = 1e-7, 0.03


class SemismoothStep(NamedTuple):
    point: DoubleDouble
    s: Vector
    factors: Factorisation
    corrected: ActiveSet  # the next estimate
    wrong: int  # the unknowns in which that differs, and the weighted ones still on their way


def regularisations(problem: WLCP, scale: Scale) -> tuple[float, ...]:
    if problem.is_dominant:
        return (0.0,)
    return REGULARISATIONS[1:] if scale.pivots(problem.diagonal).all() else REGULARISATIONS


def semismooth_step(
    newton: NewtonSystem,
    scale: Scale,
    active: ActiveSet,
    point: DoubleDouble,
    rho: float,
    loose: bool = False,
    penalty: float = np.inf,
) -> SemismoothStep:
    """With a finite `penalty` γ, an active bound only adds γ M_ii (x_i − bound) to its row."""
    problem = newton.problem
    start = active.place(problem, scale, point)
    D, s = active.diagonal(problem, start), problem.s_at(start.x)
    if penalised := penalty < np.inf:
        soft = active.mask & ~problem.fixed
        D[soft], beyond = penalty * problem.diagonal[soft], np.where(soft, point.x - start.x, 0)
        start = DoubleDouble(start.x + beyond, start.low_order)
        s += problem.M @ beyond + penalty * problem.diagonal * beyond
    factors = newton.factor(D, start.x, scale, rho)
    step = _step(factors, active, start, s, loose, penalised)
    if loose and not (factors.is_exact or step.wrong or penalised):
        return _step(factors, active, step.point, step.s)  # these digits are cheaper than refined
    return step


def _step(
    factors: Factorisation,
    active: ActiveSet,
    start: DoubleDouble,
    s: Vector,
    loose: bool = False,
    penalised: bool = False,
) -> SemismoothStep:
    problem, scale = factors.system.problem, factors.scale
    r, k, unsettled = np.where(factors.active, 0.0, -s), problem.weighted, 0
    if k.size:
        g = start.minus(problem.lower)[k]
        r[k] += problem.w[k] / g
    dx = factors.solve(r, (LOOSE if loose else TIGHT) * largest(r / scale.s))
    # Only where M is ill conditioned can x be so far out that float64 loses a step which matters.
    point = DoubleDouble(start.x + dx, np.zeros(dx.size)) if problem.is_dominant else start.plus(dx)
    if k.size:
        after = _back_to_curve(g, dx[k], problem.w[k], (scale.x / scale.s)[k])
        point.x[k], point.low_order[k] = exact_sum(problem.lower[k], after)
        unsettled = int(np.count_nonzero(np.abs(after - g) > STALE * g))
    x, s, fixed = point.x, problem.s_at(point.x), problem.fixed
    if penalised:
        corrected = ActiveSet((x < problem.lower) | fixed, (x > problem.upper) | fixed)
    else:
        corrected = _corrected(problem, scale, active, x, s, loose)
    wrong = int(np.count_nonzero(corrected.differs_from(active))) + unsettled
    return SemismoothStep(point, s, factors, corrected, wrong)


def _back_to_curve(g: Vector, dg: Vector, w: Vector, unit: Vector) -> Vector:
    """The step leaves g s = w along its tangent. Go back to the point with the same g − unit s."""
    apart = g + dg - unit * w / g * (1 - dg / g)
    root = np.hypot(apart, 2 * np.sqrt(unit * w))
    return np.where(apart > 0, (apart + root) / 2, 2 * unit * w / (root - apart))


def _corrected(
    problem: WLCP, scale: Scale, active: ActiveSet, x: Vector, s: Vector, loose: bool
) -> ActiveSet:
    """Activate a bound that x clearly crossed, and release one that s clearly pulls away from."""
    if loose:
        s_error, x_error = CLEAR * scale.s, CLEAR * scale.x
    else:
        d = problem.magnitudes @ np.abs(x) + scale.s
        s_error = (CLEAR + largest(s * ~active.mask * (problem.w == 0) / d)) * d
        x_error = 1 / ((1 / s_error) @ problem.magnitudes + TINY)  # how far x can move within that
    return ActiveSet(
        active.at_lower & (s >= -s_error) | (x + x_error < problem.lower) | problem.fixed,
        active.at_upper & (s <= s_error) | (x - x_error > problem.upper) | problem.fixed,
    )
