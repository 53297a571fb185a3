"""The definition of `solved` for a nonlinear problem. It is a backward error, row by row.

r is what must be taken from s = F(x) to make x a solution, and d = |J| |x| is how far s moves if
each unknown changes by its own size. The test is |r| ≤ tol d, so it owes nothing to units.

An unknown that should be 0 has no size, and may be left with the rounding of constants inside F.
So unknowns below `SMALL` may count as that large, which gives d a floor.

J may be wrong, or be taken beside a pole. So both d and its floor count only as far as F bears them
out, at random points near x.
"""

from collections.abc import Iterator

import numpy as np

from sparsewlcp.arrays import Vector, every, largest, some
from sparsewlcp.kernels.lcp import natural_map
from sparsewlcp.lazy import lazy
from sparsewlcp.presolve.scaling import Scale
from sparsewlcp.problem.nonlinear import NCP, Point

SMALL = 1e-5  # times the default tol, it is some tens of roundings of 1
FAR = 1e6  # times its scale, an unknown may be on its way to where F only tends to a solution
PROBES = 4  # random moves, each made in both directions
CANCELLING = 30  # the factor by which all of them may fall short of d, as their terms cancel
# A move is so many times `tol` of x, so that a row must change by far more than its r. Below the
# least it would drown in noise, and beyond the most it would not be near x.
REACH, LEAST_MOVE, MOST_MOVE = 1e3, 1e-6, 0.1


def natural_residuals(problem: NCP, point: Point) -> Vector:
    (x, s, _), bounds = point, problem.bounds
    return natural_map(s, x - bounds.lower, x - bounds.upper, bounds.w)


class Errors:
    def __init__(self, problem: NCP, point: Point, tol: float) -> None:
        self.problem, self.point, bounds = problem, point, problem.bounds
        self.tol, self.move = (
            min(tol, MOST_MOVE / REACH),
            np.clip(REACH * tol, LEAST_MOVE, MOST_MOVE),
        )
        x, s, k = point.x, point.s, bounds.weighted
        r = np.where(x == bounds.lower, np.minimum(s, 0), s)
        self.r = np.abs(np.where(x == bounds.upper, np.maximum(r, 0), r))
        self.d = point.terms(x)
        # A weighted row is s − w / g = 0, unless no float is nearer than x to lower + w / s.
        g, w, self.d_of_weights = x[k] - bounds.lower[k], bounds.w[k], np.zeros(x.size)
        is_nearest = (s[k] > 0) & (np.abs(g - w / s[k]) <= 2 * np.spacing(np.abs(x[k])))
        self.r[k], self.d_of_weights[k] = np.where(is_nearest, 0, np.abs(s[k] - w / g)), w / g
        self.is_inside = (bounds.lower < x) & (x < bounds.upper)
        self.small = np.where(self.is_inside & (np.abs(x) < SMALL), SMALL, 0.0)

    def by_row(self, d: Vector) -> Vector:
        ratios = np.where(self.r == 0, 0, self.r / (d + self.d_of_weights))
        return np.where(np.isnan(ratios), np.inf, ratios)

    @lazy
    def floor(self) -> Vector:
        return self.point.terms(self.small)

    @lazy
    def relative(self) -> float:
        """An estimate, as is the next: it takes J on trust."""
        return largest(self.by_row(self.d))

    @lazy
    def with_floor(self) -> float:
        return largest(self.by_row(self.d + self.floor))

    @lazy
    def zeroed(self) -> Vector:
        """x with 0 for the small unknowns, as far as their bounds allow."""
        return self.problem.clipped(np.where(self.small, 0, self.point.x))

    @lazy
    def measured_d(self) -> Vector:
        """By the lesser change of the two directions, since one of them may lead into a pole."""
        moves = self._changes(self.move * np.abs(self.point.x) * self.is_inside)
        change = np.max([both_ways.min(axis=0) for both_ways in moves], axis=0)
        return np.minimum(self.d, CANCELLING * change / self.move)

    @lazy
    def measured_floor(self) -> Vector:
        """0, unless F is defined where the small unknowns are 0, and all but linear there."""
        if not (some(self.small > 0) and every(np.isfinite(self.problem.s_at(self.zeroed)))):
            return 0 * self.floor
        change = np.max(list(self._changes(self.small)), axis=(0, 1))
        is_linear = change <= 2 * self.floor
        return np.where(is_linear, np.minimum(self.floor, CANCELLING * change), 0)

    @property
    def residual(self) -> float:
        """As for a linear problem: the natural map over 1 + |J| |x| + |q|."""
        d, (_, s, linear) = self.measured_d + self.measured_floor, self.point
        q = np.minimum(np.abs(linear.q), d + np.abs(s))
        return largest(natural_residuals(self.problem, self.point) / (1 + d + q))

    def are_within_tol(self, start: Point, scale: Scale) -> bool:
        holds = largest(self.by_row(self.measured_d + self.measured_floor)) <= self.tol
        return holds and self.residual <= self.tol and not self._has_underflowed(start, scale)

    def may_be_runaway(self, scale: Scale) -> bool:
        """Whether x is far from the start, or only its size excuses some r."""
        is_far = largest(self.point.x, scale.x) > FAR
        return is_far or some(self.r > REACH * self.tol * np.minimum(scale.s, 1))

    def _has_underflowed(self, start: Point, scale: Scale) -> bool:
        """Whether a row that must vanish has done so as exp(−x) does: for all x nearby."""
        suspects = (self.measured_d == 0) & (self.point.s == 0) & (start.s != 0) & self.is_inside
        if not some(suspects):
            return False
        sizes = np.maximum(np.maximum(np.abs(self.point.x), scale.x), 1)
        return some(np.max(list(self._changes(LEAST_MOVE * sizes)), axis=(0, 1))[suspects] == 0)

    def _changes(self, sizes: Vector) -> Iterator[Vector]:
        """Of each row, in two directions, as x moves by up to `sizes`. 0 where F is not defined."""
        problem, (x, s, _), random = self.problem, self.point, np.random.default_rng(0)
        for _ in range(PROBES):
            move = sizes * random.uniform(-1, 1, x.size)
            changes = np.abs([problem.s_at(problem.clipped(y)) - s for y in (x + move, x - move)])
            yield np.where(np.isfinite(changes), changes, 0)
