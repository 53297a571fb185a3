"""The driver: it takes reports from a portfolio's attempts, and alone decides how a solve ends.

Nothing that a method says is trusted. `solved` comes only from `_judge`, and `infeasible` only from
`_disprove`, each after a check on the problem's own data.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from sparsewlcp import checks
from sparsewlcp.arrays import Vector
from sparsewlcp.backends import BreakdownError
from sparsewlcp.backends.budget import require_time, until
from sparsewlcp.compensated import DoubleDouble, affine
from sparsewlcp.methods.estimate import POLISHED, estimate_error, report_on_bounds
from sparsewlcp.methods.protocol import Context, Effort, Kind, Report, StalledError
from sparsewlcp.newton import ActiveSet, Analysis, NewtonSystem
from sparsewlcp.polish import LinearSystem, Polish, farkas_rays, polished_rays
from sparsewlcp.problem.data import WLCP
from sparsewlcp.problem.reasons import Cause, Reason
from sparsewlcp.problem.result import Status
from sparsewlcp.solver.portfolio import Attempt, Role
from sparsewlcp.solver.run import INTERRUPTED, SOLVED, STOPS, STUCK, Run, Termination, stopped_by

RESTART = "restart"  # the note on the first iteration from a new start
VISIBLE = 1e-9  # a violation that the caller would notice, as it is above the default tol


class Driver:
    """Solves one problem. `best` is then its answer, or the best point that was reached.

    A model that checks its own answer at the end may say, for each stage, when a point `is_enough`.
    """

    def __init__(
        self,
        run: Run,
        problem: WLCP,
        earlier: Analysis | None = None,
        tol: float | None = None,
        is_enough: Callable[[Report], bool] | None = None,
    ) -> None:
        self.run, self.problem, self.is_enough = run, problem, is_enough
        self.method, self.tol = run.options.method, tol or run.options.tol
        self.newton = NewtonSystem(
            problem, run.options.backend, earlier, run.meter, run.deadline, run.reduces
        )
        self.best = Report(problem.origin, np.inf, np.inf)
        self.stall: Termination | None = None  # how the last main attempt failed
        self.has_searched = False  # with Farkas's linear program
        given, default = (
            run.options.max_iter,
            self.method.max_iter + self.method.per_unknown * problem.n,
        )
        self.max_iter = len(run.history) + default if given is None else given
        self.context = Context(problem, self.newton, self.tol, self.max_iter - len(run.history))

    def solve(self, first: Iterable[Attempt] = (), restarts: bool = True) -> Termination:
        """Take the attempts `first`, and then the portfolio's: all, or until a main one fails."""
        try:
            for attempt in (*first, *self.method.attempts) if self.problem.n else ():
                if not attempt.when(self.context):
                    continue
                if attempt.role is Role.HEURISTIC and (termination := self._search()):
                    return termination
                if termination := self._follow(attempt, restarts):
                    return termination
                if self.stall and not restarts:
                    return self.stall
            return (self._search() or self.stall or STUCK) if self.problem.n else SOLVED
        except STOPS as error:
            return stopped_by(error)
        finally:
            self.run.backend = self.newton.backend_name

    def _follow(self, attempt: Attempt, restarts: bool) -> Termination | None:
        """None if the attempt fails, and the next may have its turn."""
        run, name, note = self.run, attempt.method or self.method.name, ""
        if self.stall:
            note = RESTART if name == run.method else f"{RESTART} with {name}"
        for report in self._reports(attempt):
            if report.kind is Kind.RESTART and not restarts:
                return STUCK
            run.method, note = name, note or RESTART * (report.kind is Kind.RESTART)
            report, termination = self._examine(report)
            if termination or report.error < self.best.error or self.best.error == np.inf:
                self.best = report
            if report.kind is not Kind.START and (report.kind is not Kind.REPEAT or termination):
                asked_to_stop, note = run.record(report._replace(note=note or report.note)), ""
                termination = termination or (INTERRUPTED if asked_to_stop else None)
            if termination := termination or run.limit_reached(self.max_iter):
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
            stall = Termination(Status.STALLED, Reason(error.cause))
        except BreakdownError as error:
            stall = Termination(Status.STALLED, Reason(Cause.BREAKDOWN, detail=str(error)))
        if stall and attempt.role is Role.MAIN:
            self.stall = stall

    def _examine(self, report: Report) -> tuple[Report, Termination | None]:
        """Follow up a report's suggestions. Return it or its polished point, and any verdict."""
        if report.ray is not None and (termination := self._disprove_along(report.ray, report.x)):
            return report, termination
        if request := report.polish:
            polish = Polish(self.newton, report.x, request)
            for ray in polish.run():
                if termination := self._disprove_along(ray, polish.point.x):
                    return report, termination
            if polish.best:
                x, s, candidate = polish.best.errors.point.x, polish.best.errors.s, polish.candidate
                error = estimate_error(self.newton, x)
                worth_keeping = request.effort is Effort.LAST or error <= self.tol
                if candidate or (worth_keeping and error < report.error):
                    polished = report_on_bounds(self.problem, request.scale, x, s, POLISHED)
                    report = polished._replace(error=error, kind=report.kind, candidate=candidate)
        return report, self._judge(report)

    def _judge(self, report: Report) -> Termination | None:
        """The only way to `solved`."""
        problem, x = self.problem, report.x
        if not self.method.exact:
            if not (report.error <= self.tol and checks.gap_norm(problem, x) <= self.tol):
                return None
            negative = np.minimum(affine(problem.M, x, problem.q), 0)
            return self._hidden_proof(x, negative) or Termination(
                Status.SOLVED, Reason(Cause.SMALL_GAP)
            )
        if self.is_enough:
            return SOLVED if self.is_enough(report) else None
        if report.candidate is None or not np.array_equal(report.candidate.point.x, x):
            return None
        rows = checks.Rows.at(problem, x)
        if not checks.is_plainly_solution(problem, x, rows):
            if not (
                errors := checks.verified(problem, self.newton.scaling.of_data, report.candidate)
            ):
                return None
            if termination := self._hidden_proof(x, errors.r):
                return termination
            if errors.need_isolation and not self._is_isolated(errors):
                return None
        if (residual := rows.residual) <= self.tol:
            return SOLVED._replace(residual=residual)
        return (
            Termination(Status.STALLED, Reason(Cause.ROUNDING))
            if residual <= checks.NOISE
            else None
        )

    def _is_isolated(self, errors: checks.Errors) -> bool:
        """Whether the equations are nonsingular, with only the bounds that s presses on active."""
        pressed = errors.active & (np.abs(errors.s) > errors.tolerance) | self.problem.fixed
        D = ActiveSet(pressed, pressed).diagonal(self.problem, errors.point)
        try:
            return LinearSystem(self.newton, D, errors.point.x, errors.scale).is_invertible
        except BreakdownError:
            return False

    def _hidden_proof(self, x: Vector, r: Vector) -> Termination | None:
        """Where x has reached a limit of 1e12, constraints that are 1 apart seem to agree.

        So if a constraint is visibly violated, beside the least right-hand side, search first.
        """
        problem = self.problem
        if not (violations := np.abs(r) * (problem.diagonal == 0)).max() > VISIBLE:
            return None
        b = np.abs(problem.s_at(problem.origin))
        least = self.newton.scaling.of_data.fitted_to(b * (b > VISIBLE), ignored=b > VISIBLE)
        if not (violations > VISIBLE * np.maximum(least.s, 1)).any():
            return None
        return self._disprove(farkas_rays(self.newton, least), x)

    def _search(self) -> Termination | None:
        """Solve Farkas's linear program, once."""
        if self.has_searched:
            return None
        self.has_searched = True
        return self._disprove(farkas_rays(self.newton, self.newton.scaling.of_data), self.best.x)

    def _disprove_along(self, direction: Vector, x: Vector) -> Termination | None:
        return self._disprove(polished_rays(self.newton, direction), x)

    def _disprove(self, rays: Iterable[DoubleDouble], x: Vector) -> Termination | None:
        """The only way to `infeasible`."""
        for ray in rays:
            if proof := checks.proof(self.problem, self.newton.scaling.of_data, ray, x):
                return Termination(Status.INFEASIBLE, *proof)
        with until(self.run.deadline):
            require_time()  # a search that was cut short has ruled nothing out
        return None
