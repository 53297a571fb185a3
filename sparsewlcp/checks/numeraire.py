"""Prices that have collapsed to 0 for want of a numeraire.

If only relative prices matter, every row is homogeneous in them, of degree 0 or 1. By Euler's
theorem Newton's step then sends them all to 0, where the rows of degree 1 hold for no reason.
"""

import numpy as np

from sparsewlcp.arrays import Indices, Mask, Vector, every, some
from sparsewlcp.presolve.scaling import scale_at
from sparsewlcp.problem.nonlinear import NCP, Point

FALLEN = 1e-4  # of its scale: no choice of a price level needs to be so far from the start's
ALIKE = 1e-6  # relative; the other unknowns that have fallen, as idle activities do, change less
NONE = np.zeros(0, int)


def collapsing(problem: NCP, point: Point, start: Point, sizes: Vector) -> Indices:
    """The prices, if some row still depends on their ratios as it did. It is not defined at 0."""
    fallen = _fallen(problem, point, sizes)
    if np.count_nonzero(point.x[fallen]) < 2:
        return NONE
    if not some(_terms(point, point.x * fallen) > np.sqrt(FALLEN) * _terms(start, sizes * fallen)):
        return NONE
    stays, doubles = _degrees(problem, point, fallen)
    return _by_influence(point, fallen & (start.x != 0)) if every(stays | doubles) else NONE


def collapsed(problem: NCP, point: Point, start: Point, sizes: Vector) -> Indices:
    """The prices, if the model is in values, so that it holds at 0 whatever the amounts are.

    What tells that from a plain solution at 0 is Walras's law: the rows that vanish with the prices
    are more than the prices, or always add up to nothing.
    """
    fallen = _fallen(problem, point, sizes)
    if np.count_nonzero(start.x[fallen]) < 2:
        return NONE
    x = np.where(fallen, start.x, point.x)
    if not (restored := problem.point(x, problem.s_at(x))):
        return NONE
    vanish = _terms(point, point.x) + np.abs(point.s) < FALLEN * _terms(restored, x)
    stays, doubles = _degrees(problem, restored, fallen)
    are_more = np.count_nonzero(vanish) > np.count_nonzero(fallen)
    add_up = abs(restored.s[vanish].sum()) < ALIKE * np.abs(restored.s[vanish]).sum()
    is_homogeneous = every(np.where(vanish, doubles, stays))
    return _by_influence(restored, fallen) if is_homogeneous and (are_more or add_up) else NONE


def _terms(point: Point, x: Vector) -> Vector:
    return point.linear.matrix.times(x, magnitudes=True)


def _by_influence(point: Point, among: Mask) -> Indices:
    """By the largest share of any row's terms. Free goods and idle activities have none."""
    shares = np.where(among, np.abs(point.x) / scale_at(point.linear, point.x).x, 0)
    return np.argsort(-shares, kind="stable")[: np.count_nonzero(shares > FALLEN)]


def _fallen(problem: NCP, point: Point, sizes: Vector) -> Mask:
    fallen: Mask = (np.abs(point.x) <= FALLEN * sizes) & ~problem.bounds.fixed
    return fallen


def _degrees(problem: NCP, point: Point, prices: Mask) -> tuple[Mask, Mask]:
    """The rows that stay as they are when the prices double, and those that double too."""
    (x, s, _), ignored = point, problem.bounds.fixed
    doubled = problem.s_at(problem.clipped(np.where(prices, 2 * x, x)))
    tolerance = ALIKE * (_terms(point, x * prices) + np.abs(s))
    stays, doubles = np.abs(doubled - s) <= tolerance, np.abs(doubled - 2 * s) <= tolerance
    return stays | ignored, doubles | ignored
