"""The plan: which starts to try, in which order, and when to look for a certificate."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from sparsewlcp.arrays import Vector
from sparsewlcp.methods.infeasibility import rays_by_linear_programs, rays_near
from sparsewlcp.methods.long_step.attempt import Attempt
from sparsewlcp.methods.long_step.pairs import Point
from sparsewlcp.methods.long_step.start import (
    cold_start,
    feasible_distances,
    likely_distance,
    warm_start,
)
from sparsewlcp.methods.protocol import Iterate, Ray, StalledError, Task
from sparsewlcp.newton import ActiveSet
from sparsewlcp.reasons import Cause
from sparsewlcp.scaling import Sizes, sizes_near
from sparsewlcp.wlcp import WLCP

ITERATIONS = 1000  # enough for every start below
USEFUL = 0.3  # the error from which an x0 is no better than a cold start
RESIZINGS = 3  # each brings sizes that a 1e20 has spoilt some eight orders nearer
# For a matrix that is not P*(κ), luck decides. These are cheap up to so many unknowns.
RANDOM_STARTS, RANDOM_ORDERS, RANDOM_UP_TO = 12, 3, 1000


class ColdStart(NamedTuple):
    """Where to start, in multiples of the sizes of x and s."""

    x: Vector | float
    s: Vector | float
    sizes: Sizes | None = None  # if not those of the data
    resize: bool = False  # or take them from where the last path ended
    search_first: bool = False  # before it, pay for linear programs to look for a certificate


@dataclass(frozen=True)
class LongStep:
    """A predictor-corrector method on the weighted central path, with an exact finish."""

    exact: ClassVar[bool] = True

    def iterates(self, task: Task) -> Iterator[Iterate | Ray]:
        again = yield from _from_x0(task)
        problem, sizes = task.problem, task.newton.scaling.of_data
        reached = problem.origin
        for cold in _cold_starts(task, sizes):
            if cold.search_first:
                yield from rays_by_linear_programs(task, sizes, reached)
            own = sizes_near(problem, reached, sizes) if cold.resize else cold.sizes or sizes
            attempt = Attempt(task, own, sizes)
            start = cold_start(problem, attempt.pairs, attempt.sizes, cold.x, cold.s)
            reached, breakdown = yield from attempt.follow(start, again)
            yield from rays_near(task, sizes, reached, reached - start.x)
            again = True
        raise breakdown or StalledError(Cause.NO_PROGRESS)

    def iteration_limit(self, problem: WLCP, tol: float) -> int:
        return ITERATIONS


def _from_x0(task: Task) -> Generator[Iterate | Ray, None, bool]:
    """Yield the start, and make the most of it. Return whether a path was followed."""
    problem, scaling = task.problem, task.newton.scaling
    attempt = Attempt(task, scaling.initial, scaling.initial)
    x = problem.origin if problem.x0 is None else np.clip(problem.x0, problem.lower, problem.upper)
    s = problem.M @ x + problem.q
    first = Iterate(x, attempt.error(x, s), gap=np.inf)
    active = ActiveSet.guess(problem, attempt.sizes, x, s)
    near = first.error <= task.tol
    exact = (yield from attempt.finish(x, active)) if near else None
    yield exact if exact and exact.claim else first

    if scaling.of_start:
        start = Point(x, x, s)
    elif problem.x0 is not None and first.error < USEFUL:
        if not near and (exact := (yield from attempt.finish(x, active))) and exact.claim:
            yield exact
        start = warm_start(problem, attempt.pairs, attempt.sizes, x, s, first.error)
    else:
        return False
    yield from attempt.follow(start, again=False)
    return True


def _cold_starts(task: Task, sizes: Sizes) -> Iterator[ColdStart]:
    problem = task.problem
    distance = likely_distance(problem, sizes)
    yield ColdStart(distance, 1.0)
    # For a solution that is far away, or barely determined:
    yield ColdStart(1e4 * distance, 1e4)
    # A strong drift jams the steps of any start that is not feasible:
    plain = sizes.without_drift or sizes
    if (distances := feasible_distances(problem, task.newton, plain)) is not None:
        yield ColdStart(distances, 1.0, sizes=plain)
    # From here M + D is diagonally dominant, whatever M's handicap:
    yield ColdStart(1 / problem.n, 100.0)
    # For a solution that wide bounds carry further still, and for one close to the bounds:
    yield ColdStart(1e8, 1e4, search_first=True)
    yield ColdStart(1e-3, 1e-3)
    # Where q or the bounds hold a 1e20, the points reached say more of the sizes than they do.
    yield from [ColdStart(1.0, 1.0, resize=True)] * RESIZINGS
    random = np.random.default_rng(0)
    for _ in range(RANDOM_STARTS if problem.n <= RANDOM_UP_TO else 0):
        yield ColdStart(*10 ** random.uniform(-RANDOM_ORDERS, RANDOM_ORDERS, (2, problem.n)))
