"""Solves a model that comes as a sequence of problems, and gives it one status and one history."""

import math
from collections.abc import Generator
from contextlib import closing
from functools import partial
from operator import call
from typing import NamedTuple, Protocol, TypeAlias, TypeVar, cast

import numpy as np

from sparsewlcp.arrays import EPS, Vector, largest
from sparsewlcp.checks.residual import Rows, gap_norm
from sparsewlcp.deadline import until
from sparsewlcp.methods.protocol import Report, StalledError
from sparsewlcp.presolve.scaling import Scale, Scaling, scale_at, snapped_to_bounds
from sparsewlcp.presolve.structure import structure_of
from sparsewlcp.problem.data import WLCP
from sparsewlcp.problem.messages import WITHIN_TOL, Cause, Reason
from sparsewlcp.problem.nonlinear import NCP
from sparsewlcp.problem.result import Result, Status
from sparsewlcp.solver.driver import Driver
from sparsewlcp.solver.nonlinear.driver import NonlinearDriver
from sparsewlcp.solver.options import Options
from sparsewlcp.solver.run import INTERRUPTED, SOLVED, STOPS, Run, Termination, stopped_by
from sparsewlcp.threads import Threads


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


class ScaledStage(NamedTuple):
    """A problem, with rough ceilings on x and s. Equilibration cannot guess them from wide data."""

    problem: WLCP
    x: Vector
    s: Vector

    def scaling(self) -> Scaling:
        count, rows, columns = self.problem.components
        scale = Scale(self.x, self.s, count, columns, rows, is_ceiling=True)
        return Scaling(self.problem, structure_of(self.problem), scale)


class NonlinearStage(NamedTuple):
    """A problem for the nonlinear driver."""

    problem: NCP
    steps: int | None = None  # if it is to be given up after so many, of the first attempt


# What a model yields when it has caught Ctrl-C, so as to return the point that it had reached.
INTERRUPTION = Progress(0, 0, "")


Stage: TypeAlias = WLCP | ScaledStage | NonlinearStage | Progress
# Yields problems and progress, and is sent the outcome of each, which for progress has no x. It
# returns the outcome for the model's whole problem.
Stages: TypeAlias = Generator[Stage, Outcome, Outcome]
NOWHERE = np.zeros(0)

# A product x s or a negative s, beside its scale; a model's error is then about twice that. Values
# that differ by less act as ties, and a path can tell apart those that differ by more.
NEGLIGIBLE = 4e-12
MARGIN = 1e-3  # a model's error can exceed the residual, so each stage aims this much lower,
LOWEST_AIM = 1e-13  # though not below what rounding is sure to allow

CONCLUSIVE = (Status.SOLVED, Status.STALLED, Status.INFEASIBLE)

Answer = TypeVar("Answer", covariant=True)


class Model(Protocol[Answer]):
    """A front end with an error measure of its own, which owes nothing to units."""

    @property
    def has_crossover(self) -> bool:
        """Whether it can go on by itself from an interior point to an exact solution."""

    def stages(self, options: Options) -> Stages:
        """The options say whether the method is exact, and whether the model may use its own."""

    def origin(self) -> Vector:
        """x = 0 for the whole problem, which the result is for, without building that."""

    def slacks(self, x: Vector) -> tuple[Vector, float]:
        """Its s and its residual, without building it."""

    def read(self, x: Vector, exact: bool) -> tuple[Answer, float]:
        """What x means in the model's own terms, and the error of that."""


class Linear(Protocol):
    """A model that the paper's methods take."""

    def whole(self) -> WLCP:
        """The problem that the result is for."""


def solve_in_stages(
    model: Model[Answer], options: Options, nonlinear: bool = False
) -> tuple[Result, Answer, float]:
    """The result, the model's reading of it, and the model's error."""
    if not nonlinear:
        options.check_takes_weights("a market has them")
        options.check_is_linear()
    if not model.has_crossover:
        options.check_is_general(nonlinear)
    run, exact = Run(options), options.method.exact
    with np.errstate(all="ignore"):
        try:
            x, termination = _run_stages(run, model)
        except STOPS as stop:
            x, termination = None, stopped_by(stop)
        except NoSolutionError as why:
            reason = Reason(Cause.MODEL_HAS_NO_SOLUTION, detail=str(why))
            x, termination = None, Termination(Status.INFEASIBLE, reason)
        except StalledError as stall:
            x, termination = None, Termination(Status.STALLED, Reason(stall.cause))
        x = model.origin() if x is None else x
        with Threads() as threads:
            judges = partial(model.read, x, exact), partial(model.slacks, x)
            (answer, error), (s, residual) = threads.for_size(x.size)(call, judges)
        residual = residual if exact else gap_norm(cast(Linear, model).whole(), x)
        termination = _judge(termination, error, residual, options)
        reason = termination.reason._replace(error=error, takes_start=False)
        return run.result(x, s, residual, Termination(termination.status, reason)), answer, error


def _run_stages(run: Run, model: Model[Answer]) -> tuple[Vector | None, Termination]:
    outcome, termination = None, SOLVED
    with until(run.deadline), closing(model.stages(run.options)) as stages:
        while True:
            try:
                stage = next(stages) if outcome is None else stages.send(outcome)
            except StopIteration as last:
                return last.value.x, termination
            if isinstance(stage, Progress):
                x, termination = NOWHERE, _note(run, stage)
            elif isinstance(stage, NonlinearStage):
                driver = NonlinearDriver(run, stage.problem, stage.problem.start())
                termination, x = driver.solve(stage.steps), driver.best.point.x
            else:
                x, termination = _solve(run, stage, model.has_crossover)
            outcome = Outcome(x, termination.status in CONCLUSIVE)


def _note(run: Run, progress: Progress) -> Termination:
    run.method, max_iter = progress.method or run.method, run.options.max_iter
    if stop := INTERRUPTED if progress is INTERRUPTION else run.limit_reached(max_iter):
        return stop
    gap, infeasibility, note, _ = progress
    point = Report(NOWHERE, np.inf, gap, infeasibility, note=note)
    try:
        return INTERRUPTED if run.record(point) else run.limit_reached(max_iter) or SOLVED
    except KeyboardInterrupt:
        return INTERRUPTED


def _solve(run: Run, stage: WLCP | ScaledStage, has_crossover: bool) -> tuple[Vector, Termination]:
    problem = stage.problem if isinstance(stage, ScaledStage) else stage
    exact, tol = run.options.method.exact, run.options.tol
    aim = max(MARGIN * tol, min(tol, LOWEST_AIM)) if exact else tol
    driver, is_enough = Driver(run, problem, tol=aim), partial(_is_enough, problem, tol, aim)
    if isinstance(stage, ScaledStage):
        driver.newton.scaling = stage.scaling()
    if exact:
        driver.accept = lambda report: SOLVED if is_enough(has_crossover, report) else None
    # A crossover gets further from the end of a failed path than a new path does.
    termination, x = driver.solve(restarts=not has_crossover), driver.best.x
    snaps = exact and termination.status in CONCLUSIVE
    return snapped_to_bounds(problem, x) if snaps else x, termination


def _is_enough(problem: WLCP, tol: float, aim: float, has_crossover: bool, point: Report) -> bool:
    """A stage needs no proof of its own, since the model's error is checked at the end.

    Where values all but tie, no polish can tell which bounds are active. The products x s still
    become negligible, and they are what a model's error is made of.
    """
    if not point.error <= tol:
        return False
    if point.error <= aim and _is_accurate(problem, point.x, aim):
        return True
    x = point.x if has_crossover else snapped_to_bounds(problem, point.x)
    rows, scale = Rows.at(problem, x), scale_at(problem, x)
    boxed = np.isfinite(problem.upper)
    distance = x - np.where(boxed & (rows.s < 0), problem.upper, problem.lower)
    products = largest(
        (distance * rows.s - problem.w) / np.where(problem.w > 0, problem.w, scale.x * scale.s)
    )
    negative = largest(np.where(boxed, 0, np.minimum(rows.s, 0) / scale.s))
    return rows.residual <= tol and max(products, negative) <= min(tol / 4, NEGLIGIBLE)


def _is_accurate(problem: WLCP, x: Vector, tol: float) -> bool:
    """A weighted s may be far below |M| |x|, and is then needed to the rounding of that."""
    rows, k = Rows.at(problem, x), problem.weighted
    r = np.abs(rows.s[k] - problem.w[k] / (x - problem.lower)[k])
    tolerance = np.maximum(max(tol, NEGLIGIBLE) * rows.s[k], 4 * EPS * rows.d[k])
    return rows.residual <= tol and bool((r <= tolerance).all())


def _judge(last: Termination, error: float, residual: float, options: Options) -> Termination:
    """The status of the whole. That of the `last` stage only says why it is not solved."""
    exact, tol = options.method.exact, options.tol
    if last.reason.cause is Cause.MODEL_HAS_NO_SOLUTION:
        return last
    # Without a polish, a gap of tol can leave both x_i and s_i at √tol.
    accurate = error <= tol if exact else last.status is Status.SOLVED and error <= math.sqrt(tol)
    if accurate and residual <= tol:
        return Termination(Status.SOLVED, Reason(Cause.SMALL_MODEL_ERROR))
    if last.status in (Status.SOLVED, Status.INFEASIBLE) or last.reason.cause in WITHIN_TOL:
        small_gap = not exact and residual <= tol
        cause = Cause.MODEL_ERROR_AT_SMALL_GAP if small_gap else Cause.MODEL_ERROR
        return Termination(Status.STALLED, Reason(cause))
    return last
