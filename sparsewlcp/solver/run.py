"""The loop: take iterates from a method until one passes the check or a limit is reached."""

from collections.abc import Callable
from time import perf_counter
from typing import NamedTuple, TypeAlias

import numpy as np

from sparsewlcp import checks
from sparsewlcp.arrays import Vector, largest
from sparsewlcp.backends import BreakdownError
from sparsewlcp.backends.budget import OutOfTimeError
from sparsewlcp.messages import explain
from sparsewlcp.methods import Iterate, Ray, StalledError, Task, Turn
from sparsewlcp.newton import Analysis, Meter, NewtonSystem
from sparsewlcp.options import Options
from sparsewlcp.reasons import Cause, Reason
from sparsewlcp.result import Record, Result, Status
from sparsewlcp.scaling import Scaling
from sparsewlcp.solver import verbose
from sparsewlcp.wlcp import WLCP


class Ending(NamedTuple):
    status: Status
    reason: Reason
    certificate: Vector | None = None
    residual: float | None = None  # if the check has worked it out


# When a solve is done: how it ends at this iterate, if it does.
Rule: TypeAlias = Callable[[Task, Iterate], Ending | None]


INTERRUPTED = Ending(Status.INTERRUPTED, Reason(Cause.INTERRUPTED))
OUT_OF_TIME = Ending(Status.TIME_LIMIT, Reason(Cause.TIME_LIMIT))
STUCK = Ending(Status.STALLED, Reason(Cause.NO_PROGRESS))


def out_of_memory(error: MemoryError) -> Ending:
    return Ending(Status.OUT_OF_MEMORY, Reason(Cause.OUT_OF_MEMORY, detail=str(error)))


def by_check(task: Task, point: Iterate) -> Ending | None:
    return check_claim(task.problem, task.newton.scaling, point, task.tol)


def check_claim(problem: WLCP, scaling: Scaling, point: Iterate, tol: float) -> Ending | None:
    """x must be a solution but for rounding, and its residual within `tol`."""
    if point.claim is None:
        return None
    rows = checks.Rows.at(problem, point.x)
    plainly = checks.is_plainly_solution(problem, point.x, rows)
    if not (plainly or checks.is_solution(problem, scaling.of_data, point.x, point.claim)):
        return None
    if (residual := rows.residual) <= tol:
        return Ending(Status.SOLVED, Reason(Cause.SOLUTION), residual=residual)
    return Ending(Status.STALLED, Reason(Cause.ROUNDING)) if residual <= checks.NOISE else None


def by_gap(task: Task, point: Iterate) -> Ending | None:
    """The paper's. The gap with the iterate's own s must be small too, as its counts assume."""
    if point.error <= task.tol and checks.gap_norm(task.problem, point.x) <= task.tol:
        return Ending(Status.SOLVED, Reason(Cause.SMALL_GAP))
    return None


class Run:
    """One call by the user: its clock, history and work, over one problem or several in turn."""

    def __init__(self, options: Options, reduces: bool = True) -> None:
        self.started, self.options, self.reduces = perf_counter(), options, reduces
        self.deadline = self.started + options.time_limit
        self.history: list[Record] = []
        self.meter, self.backend = Meter(), options.backend.name
        self.method: str = getattr(options.method, "name", type(options.method).__name__)
        self.analysis: Analysis | None = None  # of the last problem
        self._recorded_linear_iterations = 0
        if options.verbose:
            print(verbose.HEADER)

    def iterate(
        self, problem: WLCP, tol: float, rule: Rule, earlier: Analysis | None = None
    ) -> tuple[Iterate, Ending]:
        """The best iterate, and why there are no more."""
        self._best, self.analysis, newton = Iterate(problem.origin, np.inf, np.inf), earlier, None
        try:
            if not problem.n:
                return self._best, Ending(Status.SOLVED, Reason(Cause.SOLUTION))
            newton = NewtonSystem(
                problem, self.options.backend, earlier, self.meter, self.deadline, self.reduces
            )
            self.analysis = newton.analysis
            limit = self.options.max_iter
            left = np.inf if limit is None else limit - len(self.history)
            task = Task(problem, newton, tol, self.deadline, left)
            ending = self._loop(task, rule)
        except StalledError as stall:
            ending = Ending(Status.STALLED, Reason(stall.cause))
        except BreakdownError as error:
            ending = Ending(Status.STALLED, Reason(Cause.BREAKDOWN, detail=str(error)))
        except OutOfTimeError as error:
            ending = Ending(Status.TIME_LIMIT, Reason(Cause.TIME_LIMIT, detail=str(error)))
        except MemoryError as error:
            ending = out_of_memory(error)
        except KeyboardInterrupt:
            ending = INTERRUPTED
        if newton is not None:
            self.backend = newton.backend
        return self._best, ending

    def _loop(self, task: Task, rule: Rule) -> Ending:
        method, max_iter = self.options.method, self.options.max_iter
        if max_iter is None:
            max_iter = len(self.history) + method.iteration_limit(task.problem, task.tol)
        at_start, note = True, ""
        for offer in method.iterates(task):
            if isinstance(offer, Turn):
                self.method, at_start, note = offer.name, True, offer.note
                continue
            if isinstance(offer, Ray):
                sizes = task.newton.scaling.of_data
                if reason := checks.what_it_proves(task.problem, sizes, offer.y, offer.x):
                    return Ending(Status.INFEASIBLE, reason, offer.y.x / largest(offer.y.x) + 0.0)
                continue
            if note and not at_start:
                offer, note = offer._replace(note=note), ""
            ending = rule(task, offer)
            if ending or offer.error < self._best.error or self._best.error == np.inf:
                self._best = offer
            asked_to_stop, at_start = not at_start and self.record(offer), False
            if ending:
                return ending
            if asked_to_stop:
                return INTERRUPTED
            if limit := self.limit_reached(max_iter):
                return limit
        return STUCK

    def limit_reached(self, max_iter: int | None) -> Ending | None:
        if max_iter is not None and len(self.history) >= max_iter:
            return Ending(Status.ITERATION_LIMIT, Reason(Cause.ITERATION_LIMIT))
        return OUT_OF_TIME if perf_counter() >= self.deadline else None

    def record(self, point: Iterate) -> bool:
        """Add to the history, and say whether the callback asks to stop."""
        linear_iterations = self.meter.linear_iterations - self._recorded_linear_iterations
        self._recorded_linear_iterations += linear_iterations
        record = Record(
            iteration=len(self.history) + 1,
            gap=point.gap,
            infeasibility=point.infeasibility,
            proximity=point.proximity,
            step=point.step,
            linear_iterations=linear_iterations,
            seconds=perf_counter() - self.started,
            note=point.note,
        )
        self.history.append(record)
        if self.options.verbose:
            print(verbose.table_row(record), flush=True)
        try:
            return self.options.callback is not None and bool(self.options.callback(record))
        except StopIteration:
            return True

    def residual(self, problem: WLCP, x: Vector) -> float:
        """The measure that `tol` bounds for this run's method."""
        return (checks.residual if self.options.method.exact else checks.gap_norm)(problem, x)

    def result(self, x: Vector, s: Vector, residual: float, ending: Ending) -> Result:
        within_tol, reason = residual <= self.options.tol, ending.reason
        if within_tol and reason.cause is Cause.NO_PROGRESS:
            reason = reason._replace(cause=Cause.UNCONFIRMED)
        reason = reason._replace(residual=residual, within_tol=within_tol, backend=self.backend)
        result = Result(
            x=x,
            s=s,
            status=ending.status,
            reason=reason,
            message=explain(reason),
            residual=residual,
            history=tuple(self.history),
            method=self.method,
            backend=self.backend,
            seconds=perf_counter() - self.started,
            work=self.meter.work,
            certificate=ending.certificate,
        )
        if self.options.verbose:
            print(verbose.verdict(result))
        return result
