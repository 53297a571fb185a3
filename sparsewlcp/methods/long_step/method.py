"""The plan: which starts to try, in which order, and when to look for a certificate."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from sparsewlcp.arrays import Vector
from sparsewlcp.methods.finish import finish
from sparsewlcp.methods.guesses import Effort
from sparsewlcp.methods.infeasibility import rays_by_linear_programs, rays_near
from sparsewlcp.methods.long_step.attempt import Attempt
from sparsewlcp.methods.long_step.pairs import Point
from sparsewlcp.methods.long_step.start import (
    cold_start,
    feasible_point,
    likely_distance,
    warm_start,
)
from sparsewlcp.methods.protocol import RESTART, Iterate, Ray, StalledError, Task
from sparsewlcp.newton import ActiveSet
from sparsewlcp.reasons import Cause
from sparsewlcp.scaling import Sizes
from sparsewlcp.wlcp import WLCP

ITERATIONS = 1000  # enough for every start below
USEFUL = 0.3  # the error from which a path from x0 is no shorter than a cold one
# For a matrix that is not P*(κ), luck decides. These are cheap up to so many unknowns.
RANDOM_STARTS, RANDOM_ORDERS, RANDOM_UP_TO = 12, 3, 1000


class ColdStart(NamedTuple):
    """Where to start, in multiples of the sizes of x and s."""

    x: Vector | float
    s: Vector | float
    sizes: Sizes | None = None  # if not those of the data


SEARCH = None  # in place of a start: pay for linear programs to look for a certificate


@dataclass(frozen=True)
class LongStep:
    """A predictor-corrector method on the weighted central path, with an exact finish."""

    name: ClassVar[str] = "long-step"
    exact: ClassVar[bool] = True

    def iterates(self, task: Task) -> Iterator[Iterate | Ray]:
        note = yield from _from_x0(task)
        problem, sizes = task.problem, task.newton.scaling.of_data
        reached, breakdown = problem.origin, None
        for cold in _cold_starts(task, sizes):
            if cold is SEARCH:
                yield from rays_by_linear_programs(task, sizes, reached)
                continue
            attempt = Attempt(task, cold.sizes or sizes, sizes)
            start = cold_start(problem, attempt.pairs, attempt.sizes, cold.x, cold.s)
            reached, breakdown = yield from attempt.follow(start, note)
            yield from rays_near(task, sizes, reached, reached - start.x)
            note = RESTART
        raise breakdown or StalledError(Cause.NO_PROGRESS)

    def iteration_limit(self, problem: WLCP, tol: float) -> int:
        return ITERATIONS


def _from_x0(task: Task) -> Generator[Iterate | Ray, None, str]:
    """Yield the start, and make the most of it. Return the note for the path that comes next."""
    problem, scaling = task.problem, task.newton.scaling
    attempt = Attempt(task, scaling.initial, scaling.initial)
    x = problem.start
    s = problem.M @ x + problem.q
    first = Iterate(x, attempt.error(x, s), gap=np.inf)
    active = ActiveSet.guess(problem, attempt.sizes, x, s)
    near = first.error <= task.tol
    exact = (yield from finish(task, attempt.sizes, x, active)) if near else None
    yield exact._replace(error=first.error) if exact and exact.claim else first

    if problem.x0 is None:
        return ""
    if scaling.of_start:
        start = Point(x, x, s)
    else:
        # However bad its worst row, x0 may show which bounds hold in nearly all the others.
        effort = Effort.USUAL if first.error < USEFUL else Effort.DOUBTFUL
        exact = None if near else (yield from finish(task, attempt.sizes, x, active, effort))
        if exact and exact.claim:
            yield exact._replace(error=attempt.error(exact.x))
        if effort is Effort.DOUBTFUL:
            return "x0 dropped"
        start = warm_start(problem, attempt.pairs, attempt.sizes, x, s, first.error)
    yield from attempt.follow(start, "")
    return RESTART


def _cold_starts(task: Task, sizes: Sizes) -> Iterator[ColdStart | None]:
    """One start serves a monotone M. The others are for matrices with a large handicap."""
    problem, saddle_point = task.problem, task.newton.saddle_point
    distance = likely_distance(problem, sizes)
    yield ColdStart(distance, 1.0)
    if saddle_point:  # then the likeliest cause of failure is that the constraints conflict
        yield SEARCH
    # The embedding cannot take a path outwards unless M is monotone:
    yield ColdStart(1e4 * distance, 1e4)
    # A strong drift jams the steps of any start that is not feasible:
    plain = sizes.without_drift or sizes
    if feasible := feasible_point(problem, task.newton, plain):
        yield ColdStart(*feasible, sizes=plain)
    # From here M + D is diagonally dominant, whatever M's handicap:
    yield ColdStart(1 / problem.n, 100.0)
    if not saddle_point:
        yield SEARCH
    random = np.random.default_rng(0)
    for _ in range(RANDOM_STARTS if problem.n <= RANDOM_UP_TO else 0):
        yield ColdStart(*10 ** random.uniform(-RANDOM_ORDERS, RANDOM_ORDERS, (2, problem.n)))
