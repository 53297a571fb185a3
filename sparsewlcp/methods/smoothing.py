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
from collections.abc import Iterator

import numpy as np

from sparsewlcp.arrays import TINY, Vector, every, largest, norm
from sparsewlcp.checks.noise import NOISE
from sparsewlcp.checks.residual import Rows
from sparsewlcp.methods.estimate import estimate_error
from sparsewlcp.methods.protocol import Context, Effort, Kind, PolishRequest, Report
from sparsewlcp.newton import ActiveSet, NewtonSystem

# Measured on piles of discs and on games. No other values that were tried did clearly better.
SHRINK = 0.3  # of μ, once every row is met to within √μ
REGROW, CYCLE = 3, 15  # of μ, after so many steps without that: they may be going round a cycle
STAGNATION, MOST_STAGNATION = 5, 600  # steps without a new least μ: for each unknown, and in all
SEEDS, SEED_STAGNATION = 16, 40  # seeded starts, and the steps without a new least μ in each
SEED_SPREAD, SEED_MU = 0.3, 1e-6  # of such a start: well within the scale, and hardly smoothed

POLISH_MU, MU_FALL = 1e-10, 30  # the μ for a first polish, and its fall before another
NOISY_MU, LEAST_MU = 1e-20, 1e-26  # √μ is then down to noise, and at last to rounding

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


def smoothing(context: Context) -> Iterator[Report]:
    """From the caller's start, with no more smoothing than the error of an x0 calls for."""
    problem, newton, scale = context.problem, context.newton, context.newton.scaling.of_data
    u = problem.start / scale.x - problem.s_at(problem.start) / scale.s
    error = 1 if problem.x0 is None else min(largest(SmoothedPoint(newton, u, POLISH_MU).F), 1)
    return _follow(SmoothedPoint(newton, u, max(error**2, POLISH_MU)), MOST_STAGNATION)


def smoothing_from_seeds(context: Context) -> Iterator[Report]:
    """For some M there are no central points but near the solutions.

    With weights, where there is no pivoting either, all that is left is to try Newton's method from
    here and there.
    """
    problem, newton, random = context.problem, context.newton, np.random.default_rng(0)
    for _ in range(min(problem.n - 1, SEEDS)):
        u = random.normal(problem.origin / newton.scaling.of_data.x, SEED_SPREAD)
        yield from _follow(SmoothedPoint(newton, u, SEED_MU), SEED_STAGNATION, Kind.RESTART)


def _follow(point: SmoothedPoint, most: int, kind: Kind = Kind.ITERATION) -> Iterator[Report]:
    """Shrink μ whenever the point is central, until too many steps have brought no new least."""
    most, due = min(STAGNATION * point.u.size, most), POLISH_MU
    least, since_least, since_central = math.inf, 0, 0
    while since_least < most and point.mu > LEAST_MU:
        if since_central and since_central % CYCLE == 0:
            point = SmoothedPoint(point.newton, point.u, min(REGROW * point.mu, 1))
        point, length = point.step(SHRINK * point.mu if point.is_central else point.mu)
        since_central = 0 if point.is_central else since_central + 1
        least, since_least = (point.mu, 0) if point.mu < least else (least, since_least + 1)
        report, kind = point.report(length, kind), Kind.ITERATION
        if point.is_central and point.mu < due:
            effort, due = Effort.LAST if due < NOISY_MU else Effort.USUAL, point.mu / MU_FALL
            report = report._replace(polish=PolishRequest(point.active, point.scale, effort))
        yield report
