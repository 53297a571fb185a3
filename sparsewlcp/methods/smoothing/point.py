"""Newton's method on a smoothed problem, held back by proximal terms where it is far from solved.

One vector u = x − s stands for both: x is u pushed within its bounds, and s is what that took. The
push is smoothed so that each product is w + μ (Chen and Harker, 1993), and what is left to solve is

    F(u) = M x + q − s = 0.

Those are points of a central path. But where M is not P*(κ) the path folds back, and an interior
point method jams at the fold. Here no bound limits a step, so u can cross to another branch. Each
row gets a proximal term in proportion to its own miss. That steadies the steps near a fold, leaves
the other rows to Newton, and vanishes at a solution. No merit function has to fall, since the folds
are where those have their local minima. So nothing guarantees an end.
"""

import math

import numpy as np

from sparsewlcp.arrays import TINY, Vector, every, largest, norm
from sparsewlcp.checks import NOISE, Rows
from sparsewlcp.methods.progress import estimate_error
from sparsewlcp.methods.protocol import Iterate, Task
from sparsewlcp.newton import ActiveSet

LONGEST_STEP = 2  # in multiples of each unknown's reach
REGULARISATION = 1e-10  # for redundant rows, whose own proximal terms vanish
ACCURACY = 0.01  # of √μ, for an iterative backend


class Point:
    """x(u), F(u) and their slopes, for one μ. All but x and its rows are in natural units."""

    def __init__(self, task: Task, u: Vector, mu: float) -> None:
        problem, sizes = task.problem, task.newton.scaling.of_data
        self.task, self.sizes, self.u, self.mu = task, sizes, u, mu
        lower, upper = problem.lower / sizes.x, problem.upper / sizes.x
        product = mu + problem.w / sizes.x / sizes.s
        low_root, low_push = _rounded_corner(u - lower, product)
        high_root, high_push = _rounded_corner(u - upper, product)
        inside, push = np.clip(u, lower, upper), low_push - high_push
        self.x = problem.clipped(sizes.x * (inside + push))
        self.rows = Rows.at(problem, self.x)
        self.F = self.rows.s / sizes.s - (inside - u + push)
        terms = self.rows.terms / sizes.s
        self.is_central = every(np.abs(self.F) <= math.sqrt(mu) + NOISE * terms)

        # Written so that the smaller of dx / du and −ds / du, which sum to 1, does not cancel.
        low, high, outside = low_push / low_root, high_push / high_root, inside != u
        self.by_u = np.maximum(np.where(outside, np.abs(low - high), 1 - low - high), TINY)
        self.D = np.where(outside, 1 - self.by_u, low + high) / self.by_u
        self.by_mu = 1 / low_root - 1 / high_root
        # How far u can go before its slopes change. Without a bound in sight, its own size serves.
        own = np.hypot(u - problem.origin / sizes.x, 2)
        self.reach = np.minimum(np.minimum(low_root, high_root), own)
        at_lower = (u <= lower) & (problem.w == 0)
        self.active = ActiveSet(at_lower | problem.fixed, (u >= upper) | problem.fixed)

    def step(self, mu: float) -> tuple["Point", float]:
        """Newton's step towards this μ, and the share of it that was taken."""
        problem, sizes = self.task.problem, self.sizes
        rho, moves = np.abs(self.F) / self.reach, ~problem.fixed
        diagonal = np.where(moves, (self.D + rho) * sizes.s / sizes.x, np.inf)
        factors = self.task.newton.factor(diagonal, self.x, sizes, REGULARISATION)
        drift = (mu - self.mu) * self.by_mu  # of x and s alike, if u stayed where it is
        F = self.F + problem.M @ (drift * sizes.x) / sizes.s - drift
        dx = factors.solve(-F * sizes.s * moves, ACCURACY * math.sqrt(mu), refinements=1)
        ds = F + problem.M @ dx / sizes.s + rho * dx / sizes.x
        du = np.where(self.D > 1, dx / sizes.x - ds, dx / sizes.x / self.by_u)
        length = LONGEST_STEP / max(largest(du / self.reach * moves), LONGEST_STEP)
        return Point(self.task, self.u + length * du, self.mu + length * (mu - self.mu)), length

    def as_iterate(self, step: float, note: str) -> Iterate:
        problem, sizes = self.task.problem, self.sizes
        return Iterate(
            self.x,
            error=estimate_error(problem, sizes, self.x, self.rows.s),
            gap=self.mu * norm(sizes.x * sizes.s * ~(problem.free | problem.fixed)),
            infeasibility=largest(self.F * sizes.s),
            step=step,
            note=note,
        )


def _rounded_corner(a: Vector, product: Vector) -> tuple[Vector, Vector]:
    """The sum and the smaller of two positive numbers, given their difference a and product."""
    root = np.hypot(a, 2 * np.sqrt(product))
    return root, 2 * product / (root + np.abs(a))
