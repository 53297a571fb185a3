"""Solves a model that comes as a sequence of problems, and gives it one status and one history."""

import math
from collections.abc import Generator
from contextlib import closing
from functools import partial
from operator import call
from typing import NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np

from sparsewlcp import checks
from sparsewlcp.arrays import EPS, Vector, largest
from sparsewlcp.backends.budget import OutOfTimeError, until
from sparsewlcp.methods import RESTART, Iterate, Task
from sparsewlcp.options import Options
from sparsewlcp.reasons import Cause, Reason
from sparsewlcp.result import Result, Status
from sparsewlcp.scaling import sizes_at, snapped_to_bounds
from sparsewlcp.solver.run import (
    INTERRUPTED,
    OUT_OF_TIME,
    STUCK,
    Ending,
    Run,
    by_gap,
    out_of_memory,
)
from sparsewlcp.threads import Threads
from sparsewlcp.wlcp import WLCP


class Outcome(NamedTuple):
    x: Vector
    go_on: bool  # whether the model may ask for another problem


class NoSolutionError(Exception):
    """A model has proved, on its own data, that it has no solution. The argument says why."""


class Progress(NamedTuple):
    """An iteration of a model's own method, for the history."""

    gap: float
    infeasibility: float
    note: str
    method: str = ""  # for the result, which otherwise names the one that ran before


# What a model yields when it has caught Ctrl-C, so as to return the point that it had reached.
INTERRUPTION = Progress(0, 0, "")


# Yields problems and progress, and is sent the outcome of each, which for progress has no x. It
# returns the outcome for the model's whole problem.
Stages: TypeAlias = Generator[WLCP | Progress, Outcome, Outcome]
NOWHERE = np.zeros(0)

# A product x s or a negative s, beside its terms; a model's error is then about twice that. Values
# that differ by less act as ties, and a path can tell apart those that differ by more.
NEGLIGIBLE = 4e-12
MARGIN = 1e-3  # a model's error can exceed the residual, so each stage aims this much lower,
ATTAINABLE = 1e-13  # though not below what rounding is sure to allow

SOLVED = Ending(Status.SOLVED, Reason(Cause.SOLUTION))
FINISHED = (Status.SOLVED, Status.STALLED, Status.INFEASIBLE)

Answer = TypeVar("Answer", covariant=True)


class Model(Protocol[Answer]):
    """A front end with an error measure of its own, which owes nothing to units."""

    @property
    def has_crossover(self) -> bool:
        """Whether it can go on by itself from an interior point to an exact solution."""

    def stages(self, options: Options) -> Stages:
        """The options say whether the method is exact, and whether the model may use its own."""

    def whole(self) -> WLCP:
        """The problem that the result is for."""

    def origin(self) -> Vector:
        """Its x = 0, without building it."""

    def slacks(self, x: Vector) -> tuple[Vector, float]:
        """Its s and its residual, without building it."""

    def read(self, x: Vector, exact: bool) -> tuple[Answer, float]:
        """What x means in the model's own terms, and the error of that."""


def solve_in_stages(model: Model[Answer], options: Options) -> tuple[Result, Answer, float]:
    """The result, the model's reading of it, and the model's error."""
    options.check_takes_weights("a market has them")
    run, exact = Run(options), options.method.exact
    with np.errstate(all="ignore"):
        try:
            x, ending = _run_stages(run, model)
        except KeyboardInterrupt:
            x, ending = None, INTERRUPTED
        except OutOfTimeError:
            x, ending = None, OUT_OF_TIME
        except NoSolutionError as why:
            reason = Reason(Cause.MODEL_HAS_NO_SOLUTION, detail=str(why))
            x, ending = None, Ending(Status.INFEASIBLE, reason)
        except MemoryError as shortage:
            x, ending = None, out_of_memory(shortage)
        x = model.origin() if x is None else x
        with Threads() as threads:
            judges = partial(model.read, x, exact), partial(model.slacks, x)
            (answer, error), (s, residual) = threads.for_size(x.size)(call, judges)
        residual = residual if exact else checks.gap_norm(model.whole(), x)
        ending = _judge(ending, error, residual, options)
        reason = ending.reason._replace(error=error, takes_start=False)
        return run.result(x, s, residual, Ending(ending.status, reason)), answer, error


def _run_stages(run: Run, model: Model[Answer]) -> tuple[Vector | None, Ending]:
    outcome, ending = None, SOLVED
    with closing(model.stages(run.options)) as stages:
        while True:
            try:
                with until(run.deadline):
                    stage = next(stages) if outcome is None else stages.send(outcome)
            except StopIteration as last:
                return last.value.x, ending
            if isinstance(stage, Progress):
                x, ending = NOWHERE, _note(run, stage)
            else:
                x, ending = _solve(run, stage, model.has_crossover)
            outcome = Outcome(x, ending.status in FINISHED)


def _note(run: Run, progress: Progress) -> Ending:
    run.method, max_iter = progress.method or run.method, run.options.max_iter
    if stop := INTERRUPTED if progress is INTERRUPTION else run.limit_reached(max_iter):
        return stop
    gap, infeasibility, note, _ = progress
    point = Iterate(NOWHERE, np.inf, gap, infeasibility, step=1.0, note=note)
    try:
        return INTERRUPTED if run.record(point) else run.limit_reached(max_iter) or SOLVED
    except KeyboardInterrupt:
        return INTERRUPTED


def _solve(run: Run, problem: WLCP, has_crossover: bool) -> tuple[Vector, Ending]:
    exact, tol = run.options.method.exact, run.options.tol
    rule = partial(_is_enough, tol, has_crossover) if exact else by_gap
    tol = max(MARGIN * tol, min(tol, ATTAINABLE)) if exact else tol
    best, ending = run.iterate(problem, tol, rule)
    run.analysis = None  # the whole problem needs the memory
    snaps = exact and ending.status in FINISHED
    return snapped_to_bounds(problem, best.x) if snaps else best.x, ending


def _is_enough(tol: float, has_crossover: bool, task: Task, point: Iterate) -> Ending | None:
    """A stage needs no proof of its own, since the model's error is checked at the end.

    Where values all but tie, no finish can tell which bounds hold. The products x s still become
    negligible, and they are what a model's error is made of.
    """
    if has_crossover and point.note.startswith(RESTART):
        return STUCK  # a crossover gets further from the end of a failed path than a new path does
    problem = task.problem
    if not point.error <= tol:
        return None
    if point.error <= task.tol and _is_accurate(problem, point.x, task.tol):
        return SOLVED
    x = point.x if has_crossover else snapped_to_bounds(problem, point.x)
    rows, sizes = checks.Rows.at(problem, x), sizes_at(problem, x)
    boxed = np.isfinite(problem.upper)
    distance = x - np.where(boxed & (rows.s < 0), problem.upper, problem.lower)
    products = largest(
        (distance * rows.s - problem.w) / np.where(problem.w > 0, problem.w, sizes.x * sizes.s)
    )
    negative = largest(np.where(boxed, 0, np.minimum(rows.s, 0) / sizes.s))
    if rows.residual <= tol and max(products, negative) <= min(tol / 4, NEGLIGIBLE):
        return SOLVED
    return None


def _is_accurate(problem: WLCP, x: Vector, tol: float) -> bool:
    """A weighted s may be a small difference of its terms, and is then needed to their rounding."""
    rows, k = checks.Rows.at(problem, x), problem.weighted
    missed = np.abs(rows.s[k] - problem.w[k] / (x - problem.lower)[k])
    allowed = np.maximum(max(tol, NEGLIGIBLE) * rows.s[k], 4 * EPS * rows.terms[k])
    return rows.residual <= tol and bool((missed <= allowed).all())


def _judge(last: Ending, error: float, residual: float, options: Options) -> Ending:
    """The status of the whole. That of the `last` stage only says why it is not solved."""
    exact, tol = options.method.exact, options.tol
    if last.reason.cause is Cause.MODEL_HAS_NO_SOLUTION:
        return last
    # Without a finish, a gap of tol can leave both x_i and s_i at √tol.
    accurate = error <= tol if exact else last.status is Status.SOLVED and error <= math.sqrt(tol)
    if accurate and residual <= tol:
        return Ending(Status.SOLVED, Reason(Cause.SMALL_MODEL_ERROR))
    if last.status in (Status.SOLVED, Status.INFEASIBLE) or last.reason.cause is Cause.NO_PROGRESS:
        small_gap = not exact and residual <= tol
        cause = Cause.MODEL_ERROR_AT_SMALL_GAP if small_gap else Cause.MODEL_ERROR
        return Ending(Status.STALLED, Reason(cause))
    return last
