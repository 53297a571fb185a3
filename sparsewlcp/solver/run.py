"""One call by the user: its clock, history and work, over one problem or several in turn."""

from time import perf_counter
from typing import NamedTuple

from sparsewlcp.arrays import Vector
from sparsewlcp.checks.residual import gap_norm, residual
from sparsewlcp.deadline import OutOfTimeError
from sparsewlcp.methods.protocol import Report
from sparsewlcp.problem.data import WLCP
from sparsewlcp.problem.messages import WITHIN_TOL, Cause, Reason, explain
from sparsewlcp.problem.result import Entries, Record, Result, Status
from sparsewlcp.problem.work import Work
from sparsewlcp.solver import verbose
from sparsewlcp.solver.options import Options


class Termination(NamedTuple):
    status: Status
    reason: Reason
    certificate: Vector | None = None
    residual: float | None = None  # if the check has worked it out,
    s: Vector | None = None  # and M x + q


SOLVED = Termination(Status.SOLVED, Reason(Cause.SOLUTION))
STUCK = Termination(Status.STALLED, Reason(Cause.NO_PROGRESS))
INTERRUPTED = Termination(Status.INTERRUPTED, Reason(Cause.INTERRUPTED))
OUT_OF_TIME = Termination(Status.TIME_LIMIT, Reason(Cause.TIME_LIMIT))

STOPS = OutOfTimeError, MemoryError, KeyboardInterrupt  # which may come from anywhere in a solve


def stopped_by(error: BaseException) -> Termination:
    if isinstance(error, OutOfTimeError):
        return Termination(Status.TIME_LIMIT, Reason(Cause.TIME_LIMIT, detail=str(error)))
    if isinstance(error, MemoryError):
        return Termination(Status.OUT_OF_MEMORY, Reason(Cause.OUT_OF_MEMORY, detail=str(error)))
    return INTERRUPTED


class Run:
    def __init__(self, options: Options, started: float | None = None) -> None:
        self.started, self.options = started or perf_counter(), options
        self.deadline = self.started + options.time_limit
        self.history = Entries()
        self.backend, self.method = options.backend.name, options.method.name
        self.work = Work(options.observer)
        if options.verbose:
            print(verbose.HEADER)

    def limit_reached(self, max_iter: int | None) -> Termination | None:
        if max_iter is not None and len(self.history) >= max_iter:
            return Termination(Status.ITERATION_LIMIT, Reason(Cause.ITERATION_LIMIT))
        return OUT_OF_TIME if perf_counter() >= self.deadline else None

    def stride(self, max_iter: int) -> int:
        """The iterations that may pass before the next report: one for a caller who watches."""
        return 1 if self.options.is_watched else max_iter - len(self.history)

    def record(self, report: Report) -> bool:
        """Add to the history, and say whether the callback asks to stop."""
        options, steps, seconds = (
            self.options,
            self.work.end_iteration(),
            perf_counter() - self.started,
        )
        entry = report.gap, report.infeasibility, report.proximity, report.step, steps, seconds
        self.history.append((*entry, report.note))
        if not options.is_watched:
            return False
        record = Record(len(self.history), *entry, report.note)
        if options.verbose:
            print(verbose.table_row(record), flush=True)
        try:
            return options.callback is not None and bool(options.callback(record))
        except StopIteration:
            return True

    def record_pivots(self, infeasibilities: Vector, note: str) -> None:
        """Those that a kernel took between two reports. They get the time of the last."""
        seconds = perf_counter() - self.started
        self.history += [
            (0.0, each, 0.0, 1.0, 0, seconds, note) for each in infeasibilities.tolist()
        ]
        self.work.skip(infeasibilities.size)

    def residual(self, problem: WLCP, x: Vector) -> float:
        """The measure that `tol` bounds for this run's method."""
        return (residual if self.options.method.exact else gap_norm)(problem, x)

    def result(self, x: Vector, s: Vector, residual: float, termination: Termination) -> Result:
        within_tol, reason = residual <= self.options.tol, termination.reason
        if within_tol and reason.cause in WITHIN_TOL:
            reason = reason._replace(cause=WITHIN_TOL[reason.cause])
        reason = reason._replace(residual=residual, within_tol=within_tol, backend=self.backend)
        result = Result(
            x=x,
            s=s,
            status=termination.status,
            reason=reason,
            message=explain(reason),
            residual=residual,
            history=self.history,  # type: ignore[arg-type]  # it makes the records when asked
            method=self.method,
            backend=self.backend,
            seconds=perf_counter() - self.started,
            work=self.work,
            certificate=termination.certificate,
        )
        if self.options.verbose:
            print(verbose.verdict(result))
        return result
