"""Turns the iterates of a method on the public interface into reports, and adds the suggestions."""

import reprlib
from collections.abc import Iterable, Iterator

import numpy as np

from sparsewlcp.arrays import Vector, largest, norm
from sparsewlcp.backends import UnsuitableError
from sparsewlcp.methods import Iterate, Method, Task
from sparsewlcp.methods.estimate import estimate_error
from sparsewlcp.methods.long_step.method import POLISH_AGAIN, POLISH_FROM
from sparsewlcp.methods.paper.method import PaperMethod
from sparsewlcp.methods.paper.requirements import shifted
from sparsewlcp.methods.protocol import Context, Kind, PolishRequest, Report, StalledError
from sparsewlcp.methods.task import finite_vector
from sparsewlcp.newton import ActiveSet
from sparsewlcp.problem.arguments import require
from sparsewlcp.problem.data import WLCP
from sparsewlcp.problem.messages import Cause

SEARCH_AFTER = 40  # iterations, by when most methods are feasible if the problem is


def monitored(method: Method, exact: bool, context: Context) -> Iterator[Report]:
    problem, lower = context.problem, context.problem.lower
    try:
        context = context.changed(**_in_standard_form(method, problem))
    except ValueError as refusal:
        raise UnsuitableError(str(refusal)) from None
    if not isinstance(iterates := method.iterates(Task(context)), Iterable):
        returned = reprlib.repr(iterates)
        raise TypeError(f"`iterates` must yield its iterates, but it returned {returned}")
    try:
        for report in _reports(iterates, exact, context):
            yield report._replace(x=report.x + lower)
    except StalledError as stall:
        yield Report(problem.origin, np.inf, np.inf, kind=Kind.REPEAT, ray=stall.ray)
        raise
    raise StalledError(Cause.METHOD_ENDED)


def _in_standard_form(method: Method, problem: WLCP) -> dict[str, Vector | None]:
    """The data that must change for the bounds to be x ≥ 0, if the method takes this problem."""
    if isinstance(method, PaperMethod):
        return shifted(problem)
    scope = "for a method of your own, which takes no other bounds, and no caps"
    require("lower", problem.lower, problem.lower == 0, f"be 0 {scope}")
    require("upper", problem.upper, np.isinf(problem.upper), f"be infinite {scope}")
    return {}


def _reports(iterates: Iterable[Iterate], exact: bool, context: Context) -> Iterator[Report]:
    problem, scale, due = context.problem, context.newton.scaling.initial, POLISH_FROM

    def request(x: Vector, s: Vector) -> PolishRequest:
        return PolishRequest(ActiveSet.estimate(problem, scale, x, s), scale)

    count = -1
    for count, iterate in enumerate(iterates):
        if not isinstance(iterate, Iterate):
            raise TypeError(f"a method must yield Iterate(x, s), not a {type(iterate).__name__}")
        x, s = finite_vector("x", iterate.x, problem.n), finite_vector("s", iterate.s, problem.n)
        true_s, polish = problem.s_at(x), None
        gap, r = x * s - problem.w, true_s - s
        if exact:
            error = estimate_error(context.newton, x, true_s)
            merit = max(float(np.mean(np.abs(gap) / scale.x / scale.s)), largest(r, scale.s))
            if merit < due:
                polish, due = request(x, s), merit / POLISH_AGAIN
        else:
            error = max(norm(x * true_s - problem.w), norm(gap))
        own = float(iterate.proximity), float(iterate.step), str(iterate.note)
        search = count == SEARCH_AFTER and np.minimum(x, true_s).min() < 0
        kind = Kind.ITERATION if count else Kind.START
        yield Report(x, error, norm(gap), largest(r), *own, kind, polish=polish, search=search)
    if exact and count >= 0:
        note = "after the method ended"
        yield Report(x, np.inf, np.inf, note=note, kind=Kind.REPEAT, polish=request(x, s))
