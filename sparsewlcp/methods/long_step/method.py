"""The plan: which starts to try, in which order, and when to look for a certificate."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from sparsewlcp.arrays import Vector
from sparsewlcp.methods.first import USEFUL, first_iterates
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
from sparsewlcp.reasons import Cause
from sparsewlcp.scaling import Sizes
from sparsewlcp.structure import misfits_by_row
from sparsewlcp.wlcp import WLCP

ITERATIONS = 1000  # enough for every start below


class ColdStart(NamedTuple):
    """Where to start, in multiples of the sizes of x and s."""

    x: Vector | float
    s: Vector | float
    sizes: Sizes | None = None  # if not those of the data


SEARCH = None  # in place of a start: pay for linear programs to look for a certificate


@dataclass(frozen=True)
class LongStep:
    """A predictor-corrector method on the weighted central path, with an exact finish."""

    persistent: bool = True  # whether to start again on a matrix that is plainly not P*(κ)

    name: ClassVar[str] = "long-step"
    exact: ClassVar[bool] = True

    def iterates(self, task: Task) -> Iterator[Iterate | Ray]:
        note = yield from _from_x0(task)
        problem, sizes = task.problem, task.newton.scaling.of_data
        reached, breakdown = problem.origin, None
        for cold in _cold_starts(task, sizes, self.persistent):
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
    error = yield from first_iterates(task, scaling.initial, guesses=not scaling.of_start)
    if problem.x0 is None:
        return ""
    if not (scaling.of_start or error < USEFUL):
        return "x0 dropped"
    attempt, x = Attempt(task, scaling.initial, scaling.initial), problem.start
    s = problem.M @ x + problem.q
    if scaling.of_start:
        start = Point(x, x, s)
    else:
        start = warm_start(problem, attempt.pairs, attempt.sizes, x, s, error)
    yield from attempt.follow(start, "")
    return RESTART


def _cold_starts(task: Task, sizes: Sizes, persistent: bool) -> Iterator[ColdStart | None]:
    """One start serves a monotone M. The others are for matrices with a large handicap."""
    problem, saddle_point = task.problem, task.newton.saddle_point
    distance = likely_distance(problem, sizes)
    yield ColdStart(distance, 1.0)
    if not persistent and misfits_by_row(problem.M, problem.fixed).any():
        yield SEARCH
        return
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
