"""How far the data's own rounding can make redundant rows disagree.

If Mᵀy = 0, then y·s = y·q whatever x is. Data that was meant to have y·q = 0 has it only up to the
noise of the computation that made it. No x mends that, and it is no proof of infeasibility.
"""

import numpy as np

from sparsewlcp.arrays import EPS, Mask, Vector, largest
from sparsewlcp.compensated import shows_rounding
from sparsewlcp.presolve.scaling import Scale
from sparsewlcp.problem.data import WLCP

ROUNDING = 8 * EPS  # what a few operations leave in data that was meant to be consistent
NOISE = 1e-12  # and what a long computation leaves, such as the one that made q
MOST_NOISE = 1e-9  # the most that rounding in M may add, lest a large x hide a real disagreement
SINGULAR = 1e-14  # |M y| / (|M| |y|), for a null vector that was computed by a stable solve
SMALL_ROW = 1e-4  # of its scale: a row with less still carries the rounding of its neighbours


def right_hand_side(problem: WLCP, x: Vector) -> Vector:
    """|s| at x, which the other unknowns must cancel; and at least |q|, whose rounding it has."""
    b = np.abs(problem.q)
    return np.maximum(b, np.abs(problem.s_at(x))) if largest(x) else b


def null_residual(problem: WLCP, scale: Scale, active: Mask, y: Vector) -> float:
    """M y in the rows whose bounds are not active, over its tolerance. ≤ 1 for a null vector."""
    # Rounding in M spreads from the rows that y enters to those that it does not.
    floor = (EPS if problem.is_rounded else SINGULAR * SMALL_ROW) * largest(y, scale.x)
    tolerance = SINGULAR * problem.matrix.times(y, magnitudes=True) + floor * scale.s
    worst = largest(problem.matrix.times(y) * ~active / tolerance)
    return worst if np.isfinite(worst) else np.inf


def noise_along(problem: WLCP, x: Vector, scale: Scale, y: Vector, noise: float = NOISE) -> Vector:
    """How uncertain y·s is near x, for each row's component. The sum of

    noise |y|·b,          from the computation of the right-hand side b;
    2 ε |y|·|q|,          from storing q, where it shows rounding;
    ε |y|·(|M| |x|),      from storing M, if it shows rounding, up to `MOST_NOISE` |y|·b.
    """
    q, lower, upper = problem.q, problem.lower, problem.upper
    # Shifting x inflates q and adds no noise, so b is taken at the bounds if it is less there.
    bounds = np.where(np.isfinite(lower), lower, np.where(np.isfinite(upper), upper, 0))
    b = np.minimum(np.abs(problem.s_at(bounds)), right_hand_side(problem, problem.origin))
    # A stray 1e-16 that stands for a zero is noise of the other rows' b, not of its own.
    weights, stray = np.abs(y), np.minimum(scale.maxima(b / scale.s), 1) * scale.s
    y_b = scale.sums(weights * b) + scale.maxima(weights * stray)
    total = noise * y_b + 2 * EPS * scale.sums(weights * (np.abs(q) * shows_rounding(q) + stray))
    if problem.is_rounded:  # how far x has run along y must not count
        along = y / scale.row_scaling / scale.x
        length = np.nan_to_num(scale.sums(along * x / scale.x) / scale.sums(along * along))
        y_Mx = scale.sums(weights * (problem.magnitudes @ np.abs(x - length * along * scale.x)))
        total += np.fmin(EPS * y_Mx, MOST_NOISE * y_b)
    return total
