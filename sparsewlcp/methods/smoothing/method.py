"""The plan: when to shrink μ, when to finish, and when to give up. `point.py` has the steps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from sparsewlcp.arrays import largest
from sparsewlcp.methods.finish import try_to_finish
from sparsewlcp.methods.first import first_iterates
from sparsewlcp.methods.guesses import Effort
from sparsewlcp.methods.protocol import RESTART, Iterate, Ray, Task
from sparsewlcp.methods.smoothing.point import Point
from sparsewlcp.wlcp import WLCP

# Measured on piles of discs and on games. No other values that were tried did clearly better.
SHRINK = 0.3  # of μ, once every row is met to within √μ
GROWTH, CYCLE = 3, 15  # of μ, after so many steps without that: they may be going round a cycle
PATIENCE, MOST_PATIENCE = 5, 600  # steps without a new least μ: for each unknown, and in all
ITERATIONS = 5000  # which leaves room for several such spells

TRIES, TRY_PATIENCE = 16, 40  # seeded starts, and the steps without a new least μ in each
FEW_TO_TRY = 100  # unknowns, beyond which such tries are all but hopeless
SPREAD, SMALL_MU = 0.3, 1e-6  # of a try's start: well within the sizes, and hardly smoothed

FINISH_FROM, AGAIN = 1e-10, 30  # the μ for a first try, and its fall before another
LAST_FROM, LEAST_MU = 1e-20, 1e-26  # √μ is then down to noise, and at last to rounding


@dataclass(frozen=True)
class Smoothing:
    """For matrices that are not P*(κ), at sizes that are beyond pivoting."""

    name: ClassVar[str] = "smoothing"
    exact: ClassVar[bool] = True

    def iterates(self, task: Task) -> Iterator[Iterate | Ray]:
        problem, sizes = task.problem, task.newton.scaling.of_data
        yield from first_iterates(task, sizes)
        patience = PATIENCE * problem.n
        yield from _follow(_start(task), min(patience, MOST_PATIENCE), "")
        if problem.n > FEW_TO_TRY:
            return
        # For some M there are no central points but near the solutions. With weights, where there
        # is no pivoting either, all that is left is to try Newton's method from here and there.
        random, centre = np.random.default_rng(0), problem.origin / sizes.x
        for _ in range(min(problem.n - 1, TRIES)):
            point = Point(task, random.normal(centre, SPREAD), SMALL_MU)
            yield from _follow(point, min(patience, TRY_PATIENCE), RESTART)

    def iteration_limit(self, problem: WLCP, tol: float) -> int:
        return ITERATIONS


def _start(task: Task) -> Point:
    """With no more smoothing than the error of an x0 calls for."""
    problem, sizes, x = task.problem, task.newton.scaling.of_data, task.problem.start
    u = x / sizes.x - (problem.M @ x + problem.q) / sizes.s
    miss = 1 if problem.x0 is None else min(largest(Point(task, u, FINISH_FROM).F), 1)
    return Point(task, u, max(miss**2, FINISH_FROM))


def _follow(point: Point, patience: int, note: str) -> Iterator[Iterate | Ray]:
    """Shrink μ whenever the point is central, until `patience` steps have brought no new least."""
    task, due = point.task, FINISH_FROM
    least, since_least, since_central = math.inf, 0, 0
    while since_least < patience and point.mu > LEAST_MU:
        if since_central and since_central % CYCLE == 0:
            point = Point(task, point.u, min(GROWTH * point.mu, 1))
        point, length = point.step(SHRINK * point.mu if point.is_central else point.mu)
        since_central = 0 if point.is_central else since_central + 1
        least, since_least = (point.mu, 0) if point.mu < least else (least, since_least + 1)
        iterate, note = point.as_iterate(length, note), ""
        if point.is_central and point.mu < due:
            effort, due = Effort.LAST if due < LAST_FROM else Effort.USUAL, point.mu / AGAIN
            iterate = yield from try_to_finish(task, iterate, point.active, effort)
        yield iterate
