"""The definition of `solved` for a nonlinear problem. It is a backward error, row by row.

r is what must be taken from s = F(x) to make x a solution, and d = |J| |x| is how far s moves if
each unknown changes by its own size. The test is |r| ≤ tol d, so it owes nothing to units.

An unknown that should be 0 has no size, and may be left with the rounding of constants inside F.
So unknowns below `SMALL` may count as that large, provided that F is defined where they are 0.
"""

import numpy as np

from sparsewlcp.arrays import Vector, every, largest, some
from sparsewlcp.kernels.lcp import natural_map
from sparsewlcp.lazy import lazy
from sparsewlcp.problem.nonlinear import NCP, Point

SMALL = 1e-5  # times the default tol, it is some tens of roundings of 1
# The relative size of the random changes in x that measure d. Each is made in both directions.
PROBE, PROBES = 1e-6, 4
CANCELLING = 30  # the factor by which all of them may fall short of d, as their terms cancel


def natural_residuals(problem: NCP, point: Point) -> Vector:
    (x, s, _), bounds = point, problem.bounds
    return natural_map(s, x - bounds.lower, x - bounds.upper, bounds.w)


class Errors:
    def __init__(self, problem: NCP, point: Point) -> None:
        self.problem, self.point, bounds = problem, point, problem.bounds
        x, s, k = point.x, point.s, bounds.weighted
        r = np.where(x == bounds.lower, np.minimum(s, 0), s)
        self.r = np.abs(np.where(x == bounds.upper, np.maximum(r, 0), r))
        self.d = point.linear.matrix.times(x, magnitudes=True)
        # A weighted row is s − w / g = 0, and its second term has a d of its own.
        g, self.d_of_weights = x[k] - bounds.lower[k], np.zeros(x.size)
        self.r[k] = np.abs(s[k] - bounds.w[k] / g)
        self.d_of_weights[k] = bounds.w[k] / g * np.clip(np.abs(x[k]) / g, 1, 1 / PROBE)

    def by_row(self, d: Vector) -> Vector:
        ratios = np.where(self.r == 0, 0, self.r / (d + self.d_of_weights))
        return np.where(np.isnan(ratios), np.inf, ratios)

    @lazy
    def floor(self) -> Vector:
        """What `SMALL` adds to d. It is at most 1, lest tiny units excuse a large r."""
        J = self.point.linear.matrix
        return np.minimum(J.times(np.full(self.r.size, SMALL), magnitudes=True), 1)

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
        return self.problem.clipped(np.where(np.abs(self.point.x) < SMALL, 0, self.point.x))

    @lazy
    def measured_d(self) -> Vector:
        """d, but no more than F itself bears out: J may be wrong, or beside a pole."""
        return np.minimum(self.d, CANCELLING * self._response(np.abs(self.point.x)))

    @property
    def residual(self) -> float:
        """As for a linear problem: the natural map over 1 + |J| |x| + |q|."""
        d, (_, s, linear) = self.measured_d, self.point
        q = np.minimum(np.abs(linear.q), d + np.abs(s))
        return largest(natural_residuals(self.problem, self.point) / (1 + d + q))

    def are_within(self, tol: float, start: Point) -> bool:
        if largest(self.by_row(self.measured_d)) > tol:
            if largest(self.by_row(self.measured_d + self.floor)) > tol:
                return False
            if not every(np.isfinite(self.problem.s_at(self.zeroed))):
                return False
        return self.residual <= tol and not self._has_underflowed(start)

    def _has_underflowed(self, start: Point) -> bool:
        """Whether a row that must vanish has done so as exp(−x) does: for all x nearby."""
        (x, s, _), bounds, is_flat = self.point, self.problem.bounds, self.measured_d == 0
        suspects = is_flat & (s == 0) & (start.s != 0) & (bounds.lower < x) & (x < bounds.upper)
        return some(suspects) and some(self._response(np.maximum(np.abs(x), 1))[suspects] == 0)

    def _response(self, sizes: Vector) -> Vector:
        """The most that each row changes as x moves at random, per unit of these sizes."""
        problem, (x, s, _), random = self.problem, self.point, np.random.default_rng(0)
        response = np.zeros(x.size)
        for _ in range(PROBES):
            both_ways = PROBE * sizes * random.uniform(-1, 1, x.size) * [[1], [-1]]
            for move in both_ways:
                change = np.abs(problem.s_at(problem.clipped(x + move)) - s)
                response = np.maximum(response, np.where(np.isfinite(change), change, 0))
        return response / PROBE
