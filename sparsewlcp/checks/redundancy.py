"""Redundant rows: is y a null vector of the equations, and do they disagree along it?

A miss spreads over all the rows that take part in it, so that no single one need show it. Their
sum along y does. Each independent part of the problem has a sum of its own.
"""

import numpy as np

from sparsewlcp.arrays import EPS, Vector, largest
from sparsewlcp.checks.errors import NOISE, ROUNDING, SMALL_ROW, Errors, loads_at
from sparsewlcp.compensated import shows_rounding
from sparsewlcp.scaling import Sizes
from sparsewlcp.wlcp import WLCP

SINGULAR = 1e-14  # |M y| beside its terms, for a null vector that was computed by a stable solve
MOST_NOISE = 1e-9  # the most that rounding in M may add, lest a second runaway hide a real miss


def resistance(problem: WLCP, errors: Errors, y: Vector) -> float:
    """How much moving along y changes the equations. At most 1 for a null vector."""
    # Rounding in M spreads from the rows that y loads to those that it does not.
    floor = (EPS if problem.is_rounded else SINGULAR * SMALL_ROW) * largest(y / errors.sizes.x)
    allowed = SINGULAR * (problem.magnitudes @ np.abs(y)) + floor * errors.sizes.s
    worst = largest(problem.M @ y * ~errors.held / allowed)
    return worst if np.isfinite(worst) else np.inf


def is_contradiction(problem: WLCP, x: Vector, errors: Errors, y: Vector, noise: float) -> bool:
    """Whether the rows of some part, summed along y, miss by more than `noise` explains."""
    y = errors.sizes.balance * y * ~errors.has_slack  # such a row contradicts no other
    miss = np.abs(errors.sizes.sums(y * errors.missing))
    return not (miss <= noise_along(problem, x, errors.sizes, y, noise)).all()


def is_only_noise(problem: WLCP, x: Vector, errors: Errors, y: Vector) -> bool:
    """Whether y is a null vector, and what the rows miss is noise that lies along it."""
    if resistance(problem, errors, y) > 1 or is_contradiction(problem, x, errors, y, NOISE):
        return False
    # Refinement spreads the miss over the rows in proportion to y, in natural units.
    sizes, y = errors.sizes, y * ~errors.has_slack
    spread = sizes.s * np.abs(y) / np.maximum(sizes.x, np.abs(x))
    y = sizes.balance * y
    noise, whole = noise_along(problem, x, sizes, y, NOISE), sizes.sums(np.abs(y) * spread)
    share = np.divide(noise, whole, out=np.zeros_like(whole), where=whole > 0)
    excused = (ROUNDING * sizes.s + share * spread) * (problem.w == 0)
    return bool((np.abs(errors.missing) <= errors.allowed + excused).all())


def noise_along(problem: WLCP, x: Vector, sizes: Sizes, y: Vector, noise: float = NOISE) -> Vector:
    """How uncertain y·s is near x, for each row's part: by `noise` in the loads, and rounding."""
    M, q, lower, upper = problem.M, problem.q, problem.lower, problem.upper
    # Shifting x inflates q and adds no noise, so the loads are taken at the bounds if less there.
    bounds = np.where(np.isfinite(lower), lower, np.where(np.isfinite(upper), upper, 0))
    loads = np.minimum(np.abs(M @ bounds + q), loads_at(problem, problem.origin))
    # A stray 1e-16 that stands for a zero is noise of the other loads, not of its own.
    weights, stray = np.abs(y), np.minimum(sizes.maxima(loads / sizes.s), 1) * sizes.s
    load = sizes.sums(weights * loads) + sizes.maxima(weights * stray)
    total = noise * load + 2 * EPS * sizes.sums(weights * (np.abs(q) * shows_rounding(q) + stray))
    if problem.is_rounded:  # that acts on x, of which how far it has run along y must not count
        along = y / sizes.balance / sizes.x
        length = np.nan_to_num(sizes.sums(along * x / sizes.x) / sizes.sums(along * along))
        terms = sizes.sums(weights * (problem.magnitudes @ np.abs(x - length * along * sizes.x)))
        total += np.fmin(EPS * terms, MOST_NOISE * load)
    return total
