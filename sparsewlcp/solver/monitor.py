"""Measures the iterates of a method on the public interface, and decides when to polish them."""

from collections.abc import Iterable, Iterator

import numpy as np

from sparsewlcp.arrays import Vector, largest, norm, require
from sparsewlcp.backends import BreakdownError
from sparsewlcp.methods import Iterate, Method, Task
from sparsewlcp.methods.estimate import estimate_error
from sparsewlcp.methods.long_step.method import POLISH_AGAIN, POLISH_FROM
from sparsewlcp.methods.paper import PaperMethod
from sparsewlcp.methods.paper.requirements import shifted
from sparsewlcp.methods.protocol import Context, Effort, Kind, PolishRequest, Report, StalledError
from sparsewlcp.methods.task import finite_vector
from sparsewlcp.newton import ActiveSet
from sparsewlcp.problem.reasons import Cause


def monitored(method: Method, exact: bool, context: Context) -> Iterator[Report]:
    """When the method ends, its last point is polished, and its whole move is tried as a ray."""
    problem, stall = context.problem, Exception()
    if isinstance(method, PaperMethod):
        context = context.changed(**shifted(problem))
    else:
        scope = "for a method of your own, which gets only the default bounds"
        require("lower", problem.lower, problem.lower == 0, f"be 0 {scope}")
        require("upper", problem.upper, np.isinf(problem.upper), f"be infinite {scope}")
    monitor = _Monitor(context, exact)
    try:
        if not isinstance(iterates := method.iterates(Task(context)), Iterable):
            raise TypeError(f"`iterates` must yield its iterates, but it returned {iterates!r}")
        for iterate in iterates:
            report = monitor.report(iterate)
            yield report._replace(x=report.x + problem.lower)
        raise StalledError(Cause.METHOD_ENDED)
    except (StalledError, BreakdownError) as error:
        stall = error
    report = monitor.last_report(getattr(stall, "ray", None))
    yield report._replace(x=report.x + problem.lower)
    raise stall


class _Monitor:
    def __init__(self, context: Context, exact: bool) -> None:
        self.problem, self.newton, self.exact = context.problem, context.newton, exact
        self.scale, self.due = self.newton.scaling.initial, POLISH_FROM
        self.first = self.x = self.s = np.zeros(0)

    def report(self, iterate: Iterate) -> Report:
        if not isinstance(iterate, Iterate):
            raise TypeError(f"a method must yield Iterate(x, s), not a {type(iterate).__name__}")
        problem, scale, kind = self.problem, self.scale, Kind.ITERATION
        x, s = finite_vector("x", iterate.x, problem.n), finite_vector("s", iterate.s, problem.n)
        if not self.first.size:
            self.first, kind = x, Kind.START
        self.x, self.s, true_s = x, s, problem.s_at(x)
        gap, r, polish = x * s - problem.w, true_s - s, None
        if self.exact:
            error = estimate_error(self.newton, x, true_s)
            merit = max(float(np.mean(np.abs(gap) / scale.x / scale.s)), largest(r / scale.s))
            if merit < self.due:
                polish, self.due = self._request(Effort.USUAL), merit / POLISH_AGAIN
        else:  # the gap with the method's own s must be small too, as the paper's counts assume
            error = max(norm(x * true_s - problem.w), norm(gap))
        own = float(iterate.proximity), float(iterate.step), str(iterate.note)
        return Report(x, error, norm(gap), largest(r), *own, kind, polish=polish)

    def last_report(self, ray: Vector | None) -> Report:
        if not self.first.size:
            return Report(self.problem.origin, np.inf, np.inf, kind=Kind.START, ray=ray)
        polish, ray = self._request(Effort.LAST) if self.exact else None, self.x - self.first
        return Report(self.x, np.inf, np.inf, kind=Kind.REPEAT, polish=polish, ray=ray)

    def _request(self, effort: Effort) -> PolishRequest:
        active = ActiveSet.estimate(self.problem, self.scale, self.x, self.s)
        return PolishRequest(active, self.scale, effort)
