"""When to shrink μ, when to ask for the polish, and when to give up. `point.py` has the steps."""

import math
from collections.abc import Iterator

import numpy as np

from sparsewlcp.arrays import largest
from sparsewlcp.methods.protocol import Context, Effort, Kind, PolishRequest, Report
from sparsewlcp.methods.smoothing.point import SmoothedPoint

# Measured on piles of discs and on games. No other values that were tried did clearly better.
SHRINK = 0.3  # of μ, once every row is met to within √μ
REGROW, CYCLE = 3, 15  # of μ, after so many steps without that: they may be going round a cycle
STAGNATION, MOST_STAGNATION = 5, 600  # steps without a new least μ: for each unknown, and in all
SEEDS, SEED_STAGNATION = 16, 40  # seeded starts, and the steps without a new least μ in each
SEED_SPREAD, SEED_MU = 0.3, 1e-6  # of such a start: well within the scale, and hardly smoothed

POLISH_MU, MU_FALL = 1e-10, 30  # the μ for a first polish, and its fall before another
NOISY_MU, LEAST_MU = 1e-20, 1e-26  # √μ is then down to noise, and at last to rounding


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
