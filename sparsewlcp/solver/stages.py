"""Solves a model that comes as a sequence of problems, and gives it one status and one history."""

import math
from collections.abc import Callable, Generator
from functools import partial
from typing import NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np

from sparsewlcp import checks
from sparsewlcp.arrays import EPS, Vector, largest
from sparsewlcp.backends.budget import OutOfTimeError, until
from sparsewlcp.methods import Iterate, Task
from sparsewlcp.options import Options
from sparsewlcp.reasons import Cause, Reason
from sparsewlcp.result import Result, Status
from sparsewlcp.scaling import sizes_at, snapped_to_bounds
from sparsewlcp.solver.run import GAP, INTERRUPTED, OUT_OF_TIME, Ending, Rule, Run, out_of_memory
from sparsewlcp.wlcp import WLCP


class Outcome(NamedTuple):
    x: Vector
    go_on: bool  # whether the model may ask for another problem


class NoSolutionError(Exception):
    """A model has proved, on its own data, that it has no solution. The argument says why."""


# Yields problems, and is sent the outcome of each. It returns one for the model's whole problem.
Stages: TypeAlias = Generator[WLCP, Outcome, Outcome]

# A product x s or a negative s, beside its terms; a model's error is then about twice that. Values
# that differ by less act as ties, and a path can tell apart those that differ by more.
NEGLIGIBLE = 4e-12
MARGIN = 1e-3  # a model's error can exceed the residual, so each stage aims this much lower,
ATTAINABLE = 1e-13  # though not below what rounding is sure to allow

Answer = TypeVar("Answer", covariant=True)


class Model(Protocol[Answer]):
    """A front end with an error measure of its own, which owes nothing to units."""

    @property
    def counts_products(self) -> bool:
        """Whether a pair adds only its product x s to the error, however that is made up."""

    def stages(self, exact: bool) -> Stages:
        """`exact` says whether the method's answers are, so that a presolve may rely on them."""

    def whole(self) -> WLCP:
        """The problem that the result is for."""

    def rows(self, x: Vector) -> list[checks.Rows]:
        """Those of the whole problem, in blocks, without building it."""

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
        x = model.whole().origin if x is None else x
        (answer, error), rows = model.read(x, exact), model.rows(x)
        residual = largest(np.array([block.residual for block in rows]))
        residual = residual if exact else checks.gap_norm(model.whole(), x)
        s = np.concatenate([block.s for block in rows])
        ending = _judge(ending, error, residual, options)
        reason = ending.reason._replace(error=error, takes_start=False)
        return run.result(x, s, residual, Ending(ending.status, reason)), answer, error


def _run_stages(run: Run, model: Model[Answer]) -> tuple[Vector | None, Ending]:
    exact, tol = run.options.method.exact, run.options.tol
    stages = model.stages(exact)
    snapped = partial(snapped_to_bounds, negligible=_negligible(tol) * model.counts_products)
    rule = Rule(partial(_is_enough, tol, snapped), needs_claim=False) if exact else GAP
    tol = max(MARGIN * tol, min(tol, ATTAINABLE)) if exact else tol
    with until(run.deadline):
        problem = next(stages)
    while True:
        best, ending = run.iterate(problem, tol, rule)
        run.analysis = None  # the whole problem needs the memory
        finished = ending.status in (Status.SOLVED, Status.STALLED, Status.INFEASIBLE)
        x = snapped(problem, best.x) if finished and exact else best.x
        try:
            with until(run.deadline):
                problem = stages.send(Outcome(x, finished))
        except StopIteration as last:
            return last.value.x, ending


def _negligible(tol: float) -> float:
    return min(tol / 4, NEGLIGIBLE)


def _is_enough(
    tol: float, snapped: Callable[[WLCP, Vector], Vector], task: Task, point: Iterate
) -> Ending | None:
    """A stage needs no proof of its own, since the model's error is checked at the end.

    Where values all but tie, no finish can tell which bounds hold. The products x s still become
    negligible, and they are what a model's error is made of.
    """
    problem = task.problem
    if not point.error <= tol:
        return None
    if point.error <= task.tol and _is_accurate(problem, point.x, task.tol):
        return Ending(Status.SOLVED, Reason(Cause.SOLUTION))
    x = snapped(problem, point.x)
    rows, sizes = checks.Rows.at(problem, x), sizes_at(problem, x)
    boxed = np.isfinite(problem.upper)
    distance = x - np.where(boxed & (rows.s < 0), problem.upper, problem.lower)
    products = largest(
        (distance * rows.s - problem.w) / np.where(problem.w > 0, problem.w, sizes.x * sizes.s)
    )
    negative = largest(np.where(boxed, 0, np.minimum(rows.s, 0) / sizes.s))
    if rows.residual <= tol and max(products, negative) <= _negligible(tol):
        return Ending(Status.SOLVED, Reason(Cause.SOLUTION))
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
