"""Whether a point solves a nonlinear problem, by the checks on the caller's own F."""

import numpy as np

from sparsewlcp.arrays import Indices, largest
from sparsewlcp.checks.noise import ROUNDING
from sparsewlcp.checks.nonlinear import Errors
from sparsewlcp.checks.numeraire import NONE, collapsed, collapsing
from sparsewlcp.presolve.scaling import Scale
from sparsewlcp.problem.nonlinear import NCP, Point
from sparsewlcp.solver.nonlinear.linearisations import Linearisations


class Judge:
    def __init__(self, problem: NCP, start: Point, scale: Scale, linear: Linearisations) -> None:
        self.problem, self.start, self.scale, self.linear = problem, start, scale, linear
        self.tol = linear.run.options.tol
        self.prices = NONE  # the first unknowns that were seen to collapse, the weightiest first

    def errors(self, point: Point) -> Errors:
        return Errors(self.problem, point, self.tol)

    def with_exact_zeros(self, errors: Errors) -> Errors:
        """Small unknowns are made 0 if that is a solution. To a double root the way is long."""
        if errors.relative <= ROUNDING or np.array_equal(x := errors.zeroed, errors.point.x):
            return errors
        s = self.problem.s_at(x)
        if self.errors(Point(x, s, errors.point.linear)).relative > ROUNDING:
            return errors
        return self.errors(point) if (point := self.problem.point(x, s)) else errors

    def accepts(self, errors: Errors) -> bool:
        point, scale = errors.point, self.scale
        if errors.with_floor > errors.tol or not errors.are_within_tol(self.start, scale):
            return False
        if self.is_collapsing(point) or (
            errors.may_be_runaway(scale) and not self._is_near(errors)
        ):
            return False
        return not self._noted(collapsed(self.problem, point, self.start, scale.x))

    def is_collapsing(self, point: Point) -> bool:
        return self._noted(collapsing(self.problem, point, self.start, self.scale.x))

    def _noted(self, prices: Indices) -> bool:
        if prices.size and not self.prices.size:
            self.prices = prices
        return bool(prices.size)

    def _is_near(self, errors: Errors) -> bool:
        """Whether the linearisation has a solution, by the linear test, and that is near x."""
        with self.linear.run.work.serving("check"):
            y = self.linear.solve(errors.point.linear, proved=True)
        x = errors.point.x
        sizes = np.maximum(np.abs(x) + errors.small, self.scale.x)
        return y is not None and largest(y - x, sizes) <= errors.move
