"""Mehrotra's predictor-corrector for s = F(x), with one factorisation of each Jacobian.

With the pairs (g, z) of `long_step/pairs.py`, it takes damped Newton steps on

    r = F(x) − Eᵀ z = 0,      g z = w + μ (g₀z₀ − w),

as μ falls from 1. So x stays inside its bounds, where economic functions are defined. Without
bounds, it is Newton's method with a line search.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sparsewlcp.arrays import Vector, largest, norm, some
from sparsewlcp.methods.long_step.pairs import Direction, Pairs
from sparsewlcp.methods.long_step.path import FORCING, LONGEST_STEP, TO_BOUNDARY
from sparsewlcp.methods.long_step.proximal import MOST_RHO
from sparsewlcp.methods.nonlinear.merit import ARMIJO, MEMORY, scale_of, shortened
from sparsewlcp.methods.nonlinear.protocol import Context, Step
from sparsewlcp.newton import Factorisation
from sparsewlcp.presolve.row_matching import RowMatching
from sparsewlcp.problem.nonlinear import Point

NEAR = 1e-9  # the scaled error from which one linearisation shows the active set
# Where J is nearly 0 the scale is far too large. So the longest move inwards is cut to these shares
# in turn, until F is within this factor of what J predicts.
SHARES, CURVATURE = 0.1 ** np.arange(12), 100
LEAST_SIGMA = 1e-6  # of μ: a target that is lower runs ahead of what is not linear in F
CENTRING = 0.3  # the least σ of the plain Newton step that replaces a corrector which fails


class _Iterate(NamedTuple):
    point: Point
    g: Vector
    z: Vector
    r: Vector  # with the rows matched


def interior_point(context: Context, start: Point) -> Iterator[Step]:
    """It ends near a solution if any unknown may have to lie on a bound."""
    if not (inside := _inside(context, start)):
        return
    path = _Path(context, inside)
    has_active_set = some(path.pairs.w == 0)
    while step := path.advance():
        yield step
        if has_active_set and largest(path.errors(*path.now[1:])) < NEAR:
            return


def _inside(context: Context, point: Point) -> Point | None:
    """Move the unknowns that are on a bound, or all but on it, inwards by their scale."""
    problem, (x, bounds) = context.problem, (point.x, context.problem.bounds)
    margin = np.minimum(context.scale.x, bounds.upper / 4 - bounds.lower / 4)
    margin *= np.minimum(x - bounds.lower, bounds.upper - x) <= NEAR * margin
    if not some(margin > 0):
        return point
    for inwards in (np.minimum(margin, share * margin.max()) for share in SHARES):
        y = problem.clipped(np.clip(x, bounds.lower + inwards, bounds.upper - inwards))
        s = problem.s_at(y)
        if largest(s, context.scale.s) <= CURVATURE and (inside := problem.point(y, s)):
            return inside
    return None


class _Path:
    def __init__(self, context: Context, start: Point) -> None:
        self.context, self.problem = context, context.problem
        self.pairs = pairs = Pairs(self.problem.bounds)
        self.matching, scale = RowMatching.of(start.linear), scale_of(self.problem, start)
        self.row_scale = np.abs(self.matching.forward(scale.s))
        self.pair_scale = pairs.pick(scale.x * self.row_scale)

        # Each z has the part of F that presses on its bound, and the mean relative size of F.
        s, g = self.matching.forward(start.s), pairs.distances(start.x)
        level = max(float(np.mean(np.abs(s) / self.row_scale)), NEAR)
        z = np.maximum(pairs.sign * pairs.pick(s), 0) + level * pairs.pick(self.row_scale)
        z = np.maximum(z, 2 * pairs.w / g)
        self.span = g * z - pairs.w
        self.now = _Iterate(start, g, z, pairs.E.residual(s, z, 0))
        self.recent = deque([norm(self.errors(*self.now[1:]))], maxlen=MEMORY)

    def errors(self, g: Vector, z: Vector, r: Vector) -> Vector:
        """Scaled. Their norm is the merit."""
        return np.concatenate([r / self.row_scale, (g * z - self.pairs.w) / self.pair_scale])

    def advance(self) -> Step | None:
        point, g, z, r = self.now
        newton = self.context.newton_system(self.matching.applied_to(point.linear))
        scale, shortfall = newton.scaling.of_data, self.pairs.w - g * z
        factors = newton.factor(self.pairs.E.diagonal(g, z), point.x, scale, MOST_RHO)
        error = max(largest(r, scale.s), largest(shortfall, self.pairs.pick(scale.x * scale.s)))
        accuracy = FORCING * min(error, 1)
        if not g.size:  # no barrier then keeps convergence from being quadratic
            return self._search(self._direction(factors, shortfall, accuracy * min(error, 1)))

        predictor = self._direction(factors, shortfall, accuracy)
        reach, mu = min(self._maximum_step(predictor), 1), self._mu(g * z)
        reached = self._mu((g + reach * predictor.g) * (z + reach * predictor.z))
        sigma = min(max((reached / mu) ** 3, LEAST_SIGMA), 1) if mu else 0.0
        corrector = sigma * mu * self.span - reach * predictor.g * predictor.z
        for target in corrector, max(sigma, CENTRING) * mu * self.span:
            if step := self._search(self._direction(factors, shortfall + target, accuracy)):
                return step
        return None

    def _mu(self, products: Vector) -> float:
        return float(np.mean(np.abs(products - self.pairs.w) / self.span))

    def _direction(self, factors: Factorisation, change: Vector, accuracy: float) -> Direction:
        """Solve z Δg + g Δz = change and J Δx − Eᵀ Δz = −r, with Δg = E Δx."""
        (_, g, z, r), E = self.now, self.pairs.E
        dx = factors.solve(E.right_side(change, g, r, 1.0), accuracy, refinements=1)
        return Direction(dx, *E.direction(dx, change, g, z))

    def _maximum_step(self, direction: Direction) -> float:
        fastest = self.pairs.E.fastest_fall(self.now.g, self.now.z, direction.g, direction.z)
        return 1 / max(fastest, 1 / LONGEST_STEP)

    def _search(self, direction: Direction) -> Step | None:
        """Move to the first point at which F is defined, and the merit is below a recent one."""
        problem, now = self.problem, self.now
        for step in shortened(min(1.0, TO_BOUNDARY * self._maximum_step(direction))):
            x = problem.clipped(y := now.point.x + step * direction.x)
            # The domain can end short of the bounds. To stop on its edge is to be beside a pole.
            if some((x != problem.bounds.clipped(y)) & (x != now.point.x)):
                continue
            s = problem.s_at(x)
            g, z = now.g + step * direction.g, now.z + step * direction.z
            r = self.pairs.E.residual(self.matching.forward(s), z, 0)
            merit = norm(self.errors(g, z, r))
            if merit <= (1 - ARMIJO * step) * max(self.recent) and (point := problem.point(x, s)):
                self.now = _Iterate(point, g, z, r)
                self.recent.append(merit)
                return Step(point, norm(g * z - self.pairs.w) or norm(r), largest(r), step)
        return None
