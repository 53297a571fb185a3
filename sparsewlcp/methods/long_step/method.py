"""Follows a path until it stops gaining, and says when its point is worth polishing."""

import math
from collections import deque
from collections.abc import Iterator

from sparsewlcp.arrays import largest, norm
from sparsewlcp.backends import BreakdownError
from sparsewlcp.methods.estimate import estimate_error
from sparsewlcp.methods.long_step import start as starts
from sparsewlcp.methods.long_step.pairs import Point
from sparsewlcp.methods.long_step.path import Path
from sparsewlcp.methods.protocol import Context, Effort, PolishRequest, Report
from sparsewlcp.newton import ActiveSet
from sparsewlcp.presolve.scaling import Scale

ITERATIONS = 1000  # enough for a path from each start
USEFUL = 0.3  # the error from which a path from x0 is no shorter than a cold one
DOMINANT_S = 100.0  # times its scale, so that s / x outweighs a row of M by far
WINDOW = 12  # iterations in which one measure of the error must halve
SHORTEST_STEP = 1e-9  # below this the path is jammed against a bound
FAR_OUT, FURTHER = 1e-9, 1e-3  # the τ from which x may be a certificate, and its fall between tries
# From here the active set is usually plain to see. A degenerate program shows it only late.
POLISH_FROM, POLISH_SADDLE_POINT_FROM = 1e-8, 1e-11
POLISH_AGAIN = 30  # the factor by which a measure must fall before another try: one good step
# A step that divides μ by this much has found its way, so from this gap it is worth a brief try.
SUPERLINEAR, BRIEFLY_FROM = 20, 1e-6


def warm_path(context: Context) -> Iterator[Report]:
    """From x0, if it is strictly feasible or near enough to a solution."""
    problem, scaling = context.problem, context.newton.scaling
    x, s = problem.start, problem.s_at(problem.start)
    if scaling.of_start:
        yield from _follow(context, scaling.initial, Point(x, x, s))
    elif (error := estimate_error(context.newton, x, s)) < USEFUL:
        start = starts.warm(problem, scaling.initial, x, s, error)
        yield from _follow(context, scaling.initial, start)


def cold_path(context: Context) -> Iterator[Report]:
    """From a point of the size that the data suggests. In theory, that serves any monotone M."""
    problem, scale = context.problem, context.newton.scaling.of_data
    start = starts.cold(problem, scale, starts.likely_distance(problem, scale), 1.0)
    return _follow(context, scale, start, "" if problem.x0 is None else "x0 dropped")


def dominant_path(context: Context) -> Iterator[Report]:
    """From a small x and a large s, where M + S / X is diagonally dominant for any handicap."""
    problem, scale = context.problem, context.newton.scaling.of_data
    return _follow(context, scale, starts.cold(problem, scale, 1 / problem.n, DOMINANT_S))


def feasible_path(context: Context) -> Iterator[Report]:
    """For an M-matrix with a strong drift, which jams the steps from any infeasible start."""
    problem, scale = context.problem, context.newton.scaling.of_data
    scale = scale.without_drift or scale
    with context.newton.work.serving("start"):
        feasible = starts.feasible_point(problem, context.newton, scale)
    if feasible:
        yield from _follow(context, scale, starts.cold(problem, scale, *feasible))


def _follow(context: Context, scale: Scale, start: Point, note: str = "") -> Iterator[Report]:
    path, tau_due = Path(context.newton, start, scale), FAR_OUT
    recent = deque([(math.inf, math.inf)] * WINDOW, maxlen=WINDOW)
    schedule, breakdown = _Schedule(path, context.tol), None
    while True:
        try:
            path.advance()
        except BreakdownError as error:
            breakdown = error
        if not math.isfinite(path.merit):
            return
        report, note = _report(path, note), ""
        # Where the scale is far too large, the merit is down to rounding long before x is.
        merit, (old_merit, old_error) = path.embedded_merit, recent[0]
        is_gaining = merit < old_merit / 2 or report.error < old_error / 2
        if breakdown or path.step < SHORTEST_STEP or not is_gaining:
            break
        recent.append((min(merit, recent[-1][0]), min(report.error, recent[-1][1])))
        if path.tau < tau_due:
            report, tau_due = report._replace(ray=path.point.x - start.x), FURTHER * path.tau
        if effort := schedule.effort(report.error):
            active = path.pairs.tapia_indicators(path.previous, path.point)
            report = report._replace(polish=PolishRequest(active, scale, effort))
        yield report
    active = ActiveSet.estimate(context.problem, scale, report.x, path.pairs.scatter(path.point.z))
    yield report._replace(polish=PolishRequest(active, scale, Effort.LAST))
    if breakdown:
        raise breakdown


def _report(path: Path, note: str) -> Report:
    x = path.problem.clipped(path.point.x)
    error, gap = estimate_error(path.newton, x, path.s), norm(path.products - path.pairs.w)
    return Report(x, error, gap, largest(path.r), path.proximity, path.step, note)


class _Schedule:
    """When to ask for the polish, each round of which costs as much as an iteration."""

    def __init__(self, path: Path, tol: float) -> None:
        self.path, self.error_due = path, tol
        self.merit_due = POLISH_SADDLE_POINT_FROM if path.saddle_point else POLISH_FROM
        if path.saddle_point and not path.point.g.size:  # equations have no active set to wait for
            self.merit_due = math.inf

    def effort(self, error: float) -> Effort | None:
        path, within_tol = self.path, error < self.error_due
        merit = path.relative_gap if path.saddle_point and path.gap else path.merit
        superlinear = merit < BRIEFLY_FROM and SUPERLINEAR * path.mu <= path.previous_mu
        if merit < self.merit_due or (within_tol and not path.saddle_point):
            effort, self.merit_due = Effort.USUAL, merit / POLISH_AGAIN
        elif path.saddle_point and (within_tol or superlinear):
            effort = Effort.ONE_STEP
        else:
            return None
        self.error_due = min(self.error_due, error / POLISH_AGAIN)
        return effort
