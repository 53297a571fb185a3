"""Newton's method on a smoothed problem, held back by proximal terms where it is far from solved.

One vector u = x − s stands for both: x is u pushed within its bounds, and s is what that took. The
push is smoothed so that each product is w + μ (Chen and Harker, 1993), and what is left to solve is

    F(u) = M x + q − s = 0.

Those are points of a central path. But where M is not P*(κ) the path folds back, and an interior
point method jams at the fold. Here no bound limits a step, so u can cross to another branch. Each
row gets a proximal term in proportion to its own residual. That steadies the steps near a fold,
leaves the other rows to Newton, and vanishes at a solution. No merit function has to fall, since
the folds are where those have their local minima. So nothing guarantees an end.
"""

import math

import numpy as np

from sparsewlcp.arrays import TINY, Vector, every, largest, norm
from sparsewlcp.checks import NOISE, Rows
from sparsewlcp.methods.estimate import estimate_error
from sparsewlcp.methods.protocol import Kind, Report
from sparsewlcp.newton import ActiveSet, NewtonSystem

TRUST_RADIUS = 2  # in multiples of each unknown's reach
LEAST_PROXIMAL = 1e-10  # for redundant rows, whose own proximal terms vanish
SOLVE_ERROR = 0.01  # of √μ, for an iterative backend


class SmoothedPoint:
    """x(u), F(u) and their slopes, for one μ. All but x and its rows are in scaled units."""

    def __init__(self, newton: NewtonSystem, u: Vector, mu: float) -> None:
        problem, scale = newton.problem, newton.scaling.of_data
        self.newton, self.scale, self.u, self.mu = newton, scale, u, mu
        lower, upper = problem.lower / scale.x, problem.upper / scale.x
        product = mu + problem.w / scale.x / scale.s
        low_root, low_push = _rounded_corner(u - lower, product)
        high_root, high_push = _rounded_corner(u - upper, product)
        inside, push = np.clip(u, lower, upper), low_push - high_push
        self.x = problem.clipped(scale.x * (inside + push))
        self.rows = Rows.at(problem, self.x)
        self.F = self.rows.s / scale.s - (inside - u + push)
        d = self.rows.d / scale.s
        self.is_central = every(np.abs(self.F) <= math.sqrt(mu) + NOISE * d)

        # Written so that the smaller of dx / du and −ds / du, which sum to 1, does not cancel.
        low, high, outside = low_push / low_root, high_push / high_root, inside != u
        self.by_u = np.maximum(np.where(outside, np.abs(low - high), 1 - low - high), TINY)
        self.D = np.where(outside, 1 - self.by_u, low + high) / self.by_u
        self.by_mu = 1 / low_root - 1 / high_root
        # How far u can go before its slopes change. Without a bound in sight, its own size serves.
        own = np.hypot(u - problem.origin / scale.x, 2)
        self.reach = np.minimum(np.minimum(low_root, high_root), own)
        at_lower = (u <= lower) & (problem.w == 0)
        self.active = ActiveSet(at_lower | problem.fixed, (u >= upper) | problem.fixed)

    def step(self, mu: float) -> tuple["SmoothedPoint", float]:
        """Newton's step towards this μ, and the share of it that was taken."""
        problem, scale = self.newton.problem, self.scale
        rho, moves = np.abs(self.F) / self.reach, ~problem.fixed
        diagonal = np.where(moves, (self.D + rho) * scale.s / scale.x, np.inf)
        factors = self.newton.factor(diagonal, self.x, scale, LEAST_PROXIMAL)
        drift = (mu - self.mu) * self.by_mu  # of x and s alike, if u stayed where it is
        F = self.F + problem.M @ (drift * scale.x) / scale.s - drift
        dx = factors.solve(-F * scale.s * moves, SOLVE_ERROR * math.sqrt(mu), refinements=1)
        ds = F + problem.M @ dx / scale.s + rho * dx / scale.x
        du = np.where(self.D > 1, dx / scale.x - ds, dx / scale.x / self.by_u)
        length = TRUST_RADIUS / max(largest(du / self.reach * moves), TRUST_RADIUS)
        return SmoothedPoint(
            self.newton, self.u + length * du, self.mu + length * (mu - self.mu)
        ), length

    def report(self, step: float, kind: Kind) -> Report:
        problem, scale = self.newton.problem, self.scale
        return Report(
            self.x,
            error=estimate_error(self.newton, self.x, self.rows.s),
            gap=self.mu * norm(scale.x * scale.s * ~(problem.free | problem.fixed)),
            infeasibility=largest(self.F * scale.s),
            step=step,
            kind=kind,
        )


def _rounded_corner(a: Vector, product: Vector) -> tuple[Vector, Vector]:
    """The sum and the smaller of two positive numbers, given their difference a and product."""
    root = np.hypot(a, 2 * np.sqrt(product))
    return root, 2 * product / (root + np.abs(a))
