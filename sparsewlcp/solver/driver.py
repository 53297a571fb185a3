"""The driver: it runs a portfolio's attempts, follows up what they suggest, and applies limits."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from sparsewlcp.backends import BreakdownError
from sparsewlcp.methods.estimate import POLISHED, estimate_error, report_on_bounds
from sparsewlcp.methods.protocol import Context, Effort, Kind, PolishRequest, Report, StalledError
from sparsewlcp.newton import Analysis, NewtonSystem
from sparsewlcp.polish import Polish
from sparsewlcp.problem.data import WLCP
from sparsewlcp.problem.messages import Cause, Reason
from sparsewlcp.problem.result import Status
from sparsewlcp.solver.judge import Judge
from sparsewlcp.solver.portfolio import Attempt, Role
from sparsewlcp.solver.run import INTERRUPTED, SOLVED, STOPS, STUCK, Run, Termination, stopped_by


class Driver:
    """Solves one problem. `best` is then its answer, or the best point that was reached."""

    def __init__(
        self, run: Run, problem: WLCP, earlier: Analysis | None = None, tol: float | None = None
    ) -> None:
        options, done = run.options, len(run.history)
        self.run, self.problem, self.method = run, problem, options.method
        backend, whole = options.backend, options.whole
        self.newton = NewtonSystem(problem, backend, earlier, run.work, whole)
        default = done + self.method.max_iter + self.method.per_unknown * problem.n
        self.max_iter = default if options.max_iter is None else options.max_iter
        self.context = Context(
            problem,
            self.newton,
            tol or options.tol,
            self.max_iter - done,
            partial(run.stride, self.max_iter),
        )
        self.judge = Judge(self.newton, self.context.tol)
        # A model that checks its own answer at the end may set a test of its own for a stage.
        self.accept: Callable[[Report], Termination | None]
        self.accept = self.judge.by_backward_error if self.method.exact else self.judge.by_gap
        self.best = Report(problem.origin, np.inf, np.inf)
        self.stall: Termination | None = None  # how the last main attempt failed

    def solve(self, first: Iterable[Attempt] = (), restarts: bool = True) -> Termination:
        """Take the attempts `first`, and then the portfolio's: all, or until a main one fails."""
        if not self.problem.n:
            return SOLVED
        try:
            for attempt in (*first, *self.method.attempts):
                if not attempt.when(self.context):
                    continue
                if attempt.role is Role.HEURISTIC and (proof := self.judge.search(self.best.x)):
                    return proof
                if termination := self._follow(attempt, restarts):
                    return termination
                if self.stall and not restarts:
                    return self.stall
            return self.judge.search(self.best.x) or self.stall or STUCK
        except STOPS as error:
            return stopped_by(error)
        finally:
            self.run.backend = self.newton.backend_name

    def _follow(self, attempt: Attempt, restarts: bool) -> Termination | None:
        """None if the attempt fails, so that the next may run."""
        run, name = self.run, attempt.method or self.method.name
        restart_note = "restart" if name == run.method else f"restart with {name}"
        is_restart = self.stall is not None
        for report in self._reports(attempt):
            if report.kind is Kind.RESTART and not restarts:
                return STUCK
            run.method, is_restart = name, is_restart or report.kind is Kind.RESTART
            if report.earlier is not None:
                run.record_pivots(report.earlier, "" if report.candidate else report.note)
            report, verdict = self._examine(report)
            if verdict or report.error < self.best.error or self.best.error == np.inf:
                self.best = report
            is_step = report.kind in (Kind.ITERATION, Kind.RESTART)
            if is_step or (verdict and report.kind is Kind.REPEAT):
                if run.record(report._replace(note=restart_note) if is_restart else report):
                    return verdict or INTERRUPTED
                is_restart, restart_note = False, "restart"
            if termination := verdict or run.limit_reached(self.max_iter):
                return termination
        return None

    def _reports(self, attempt: Attempt) -> Iterator[Report]:
        """Those of the attempt, until it fails. One that has nothing to offer does not count."""
        stall = None
        try:
            for report in attempt.reports(self.context):
                stall = STUCK
                yield report
        except StalledError as error:
            stall = Termination(Status.STALLED, Reason(error.cause, detail=error.detail))
        except BreakdownError as error:
            stall = Termination(Status.STALLED, Reason(Cause.BREAKDOWN, detail=str(error)))
        if stall and attempt.role is Role.MAIN:
            self.stall = stall

    def _examine(self, report: Report) -> tuple[Report, Termination | None]:
        """Follow up a report's suggestions. Return it or its polished point, and any verdict."""
        if report.ray is not None and (proof := self.judge.along(report.ray, report.x)):
            return report, proof
        if report.search and (proof := self.judge.search(report.x)):
            return report, proof
        if report.polish:
            polish = Polish(self.newton, report.x, report.polish)
            with self.run.work.serving("polish"):
                for ray in polish.run():
                    if proof := self.judge.along(ray, polish.point.x):
                        return report, proof
            report = self._better(report, report.polish, polish)
        return report, self.accept(report)

    def _better(self, report: Report, request: PolishRequest, polish: Polish) -> Report:
        """The polished point, if it is a candidate, or is the better at the end of a path."""
        if not polish.best:
            return report
        x, s, candidate = polish.best.errors.point.x, polish.best.errors.s, polish.candidate
        error = estimate_error(self.newton, x)
        at_end = request.effort is Effort.LAST or error <= self.context.tol
        if not (candidate or (at_end and error < report.error)):
            return report
        note = f"{POLISHED} {report.note}".strip() if report.kind is Kind.REPEAT else POLISHED
        polished = report_on_bounds(self.problem, request.scale, x, s, note)
        return polished._replace(error=error, kind=report.kind, candidate=candidate)
