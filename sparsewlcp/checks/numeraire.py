"""Prices that have collapsed to 0 for want of a numeraire.

If only relative prices matter, every row is homogeneous in them, of degree 0 or 1. By Euler's
theorem Newton's step then sends them all to 0, where the rows of degree 1 hold for no reason.
"""

import numpy as np

from sparsewlcp.arrays import Indices, Mask, Vector, every, largest, some
from sparsewlcp.checks.noise import NOISE
from sparsewlcp.presolve.scaling import scale_at
from sparsewlcp.problem.nonlinear import NCP, Point

# Of their scale. The first is noticed soon. The second leaves out amounts that have merely shrunk.
FALLING, FALLEN = 1e-2, 1e-6
SLOWER = 10  # than the prices, at least, fall the terms of a row that depends on their ratios
ALIKE = 1e-6  # relative; the other unknowns that have fallen, as idle activities do, change less
NONE = np.zeros(0, int)


def collapsing(problem: NCP, point: Point, start: Point, sizes: Vector) -> Indices:
    """The prices, if some row depends on their ratios. It is not defined at 0."""
    for level in FALLING, FALLEN:
        fallen = _fallen(problem, point, level * sizes)
        if np.count_nonzero(point.x[fallen]) < 2:
            break
        regular = largest(point.x * fallen, sizes) * start.terms(sizes * fallen)
        has_ratios = some(point.terms(point.x * fallen) > SLOWER * regular)
        if has_ratios and _is_homogeneous(problem, point, fallen):
            return _by_influence(point, fallen & (start.x != 0))
    return NONE


def collapsed(problem: NCP, point: Point, start: Point, sizes: Vector) -> Indices:
    """The prices, if the model is in values, so that it holds at 0 whatever the amounts are.

    What tells that from a plain solution at 0 is Walras's law: the rows that vanish with the prices
    are more than the prices, or always add up to nothing.
    """
    fallen, bounds = _fallen(problem, point, FALLEN * sizes), problem.bounds
    if np.count_nonzero(fallen) < 2 or not some(start.x[fallen] != 0):
        return NONE
    # At the start itself, round numbers may add up to nothing by chance.
    anywhere = np.copysign(sizes, start.x) * np.random.default_rng(0).uniform(0.5, 1, sizes.size)
    x = problem.clipped(np.where(fallen, anywhere, point.x))
    if not (restored := problem.point(x, problem.s_at(x))):
        return NONE
    counts = fallen | ((bounds.lower < x) & (x < bounds.upper))
    vanish = counts & (point.terms(point.x) + np.abs(point.s) < FALLEN * restored.terms(x))
    are_more = np.count_nonzero(vanish) > np.count_nonzero(fallen)
    add_up = abs(restored.s[vanish].sum()) < NOISE * np.abs(restored.s[vanish]).sum()
    return _by_influence(restored, fallen & (start.x != 0)) if are_more or add_up else NONE


def _by_influence(point: Point, among: Mask) -> Indices:
    """By the largest share of any row's terms. Free goods and idle activities have none."""
    shares = np.where(among, np.abs(point.x) / scale_at(point.linear, point.x).x, 0)
    return np.argsort(-shares, kind="stable")[: np.count_nonzero(shares > FALLEN)]


def _fallen(problem: NCP, point: Point, below: Vector) -> Mask:
    fallen: Mask = (np.abs(point.x) <= below) & ~problem.bounds.fixed
    return fallen


def _is_homogeneous(problem: NCP, point: Point, prices: Mask) -> bool:
    """Whether each row stays as it is when the prices double, or doubles too."""
    x, s, _ = point
    doubled = problem.s_at(problem.clipped(np.where(prices, 2 * x, x)))
    errors = np.minimum(np.abs(doubled - s), np.abs(doubled - 2 * s))
    return every((errors <= ALIKE * (point.terms(x * prices) + np.abs(s))) | problem.bounds.fixed)
