"""The driver for s = F(x): it runs the attempts, judges their points and applies limits."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from sparsewlcp.backends import BreakdownError
from sparsewlcp.backends.graph import is_laplacian_like
from sparsewlcp.checks.noise import NOISE, ROUNDING
from sparsewlcp.checks.nonlinear import Errors
from sparsewlcp.checks.numeraire import NONE, collapsed, collapsing
from sparsewlcp.methods.estimate import POLISHED
from sparsewlcp.methods.nonlinear.interior import interior_point
from sparsewlcp.methods.nonlinear.josephy import full_steps, josephy_newton
from sparsewlcp.methods.nonlinear.merit import merit, scale_of
from sparsewlcp.methods.nonlinear.protocol import Context, Step
from sparsewlcp.methods.protocol import Report
from sparsewlcp.problem.messages import Cause, Reason
from sparsewlcp.problem.nonlinear import NCP, Point
from sparsewlcp.problem.result import Status
from sparsewlcp.solver.nonlinear.linearisations import LimitError, Linearisations
from sparsewlcp.solver.portfolio import JOSEPHY_NEWTON, METHODS
from sparsewlcp.solver.run import INTERRUPTED, STOPS, Run, Termination, stopped_by

ITERATIONS = 2000  # the default for max_iter; from 1e300, halving a residual each time takes 1,000
WINDOW = 30  # iterations in which the merit or the gap must halve, or the attempt has failed
FEW = 1000  # unknowns, up to which a linear solve in vain costs little
WARM = 0.01  # the rows' mean backward error, up to which a start has most of the active set right

SOLVED = Termination(Status.SOLVED, Reason(Cause.SMALL_BACKWARD_ERROR))
STUCK = Termination(Status.STALLED, Reason(Cause.NO_NONLINEAR_SOLUTION))


class Attempt(NamedTuple):
    method: str
    steps: Callable[[Context, Point], Iterator[Step]]


def _path_and_finish(context: Context, point: Point) -> Iterator[Step]:
    """Josephy's steps take over at the end of the path, and put unknowns on their bounds."""
    with suppress(BreakdownError):
        for step in interior_point(context, point):
            yield step
            point = step.point
    for step in josephy_newton(context, point):
        yield step._replace(note=step.note or POLISHED)


SHORTCUT = Attempt(JOSEPHY_NEWTON, full_steps)
PATH = Attempt("long-step", _path_and_finish)
SAFEGUARDED = Attempt(JOSEPHY_NEWTON, josephy_newton)
MONOTONE = Attempt(JOSEPHY_NEWTON, partial(josephy_newton, memory=1))


class NonlinearDriver:
    """Solves one problem. `best` is then its answer, or the point of least merit."""

    def __init__(self, run: Run, problem: NCP, start: Point) -> None:
        self.run, self.problem, self.start = run, problem, start
        self.tol, self.max_iter = run.options.tol, run.options.max_iter
        self.earlier = len(run.history)  # iterations, of a model's other stages
        if self.max_iter is None:
            self.max_iter = self.earlier + ITERATIONS
        self.linear = linear = Linearisations(run)
        scale = scale_of(problem, start)
        self.context = Context(problem, scale, linear.solve, linear.newton_system)
        self.best = Errors(problem, start)
        self.least_merit = self._merit(start)
        self.prices = NONE  # the unknowns that have collapsed, if any, the weightiest first

    def solve(self, steps: int | None = None) -> Termination:
        """With all attempts, or with so many `steps` of the first."""
        self.run.method = JOSEPHY_NEWTON
        try:
            if self.best.relative <= NOISE and self._accepts(self.best):
                return SOLVED
            for attempt in islice(self._attempts(), 1 if steps else None):
                limit = self.run.limit_reached(self.max_iter)
                if termination := limit or self._follow(attempt, steps):
                    return termination
            return STUCK
        except LimitError as error:
            return error.termination
        except STOPS as error:
            return stopped_by(error)
        finally:
            self.linear.settle()

    def _attempts(self) -> Iterator[Attempt]:
        """The portfolio's. If prices collapse, it begins again with one of them as the numeraire.

        That one's row is then left out. It holds by Walras's law, and is judged like any other.
        """
        portfolio = self._portfolio()
        for attempt in portfolio:
            yield attempt
            if self.prices.size:
                anchored = self.problem.with_fixed(j := self.prices[0], self.start.x[j])
                self.context = self.context._replace(problem=anchored)
                self.start = self.start._replace(linear=anchored.linearised(self.start))
                yield from portfolio
                return

    def _portfolio(self) -> list[Attempt]:
        """Each of Josephy's steps is a linear solve, which for a large cold problem is a path."""
        method, start = self.run.options.method, self.best
        if method is not METHODS["auto"]:
            return [PATH] if method is METHODS[PATH.method] else [SAFEGUARDED, MONOTONE]
        is_warm = np.minimum(start.by_row(start.d + start.floor), 1).mean() <= WARM
        has_bounds = not (self.problem.bounds.free | self.problem.bounds.fixed).all()
        is_mesh = is_laplacian_like(self.start.linear.M)  # for which active sets are at their best
        suits_shortcut = has_bounds and (self.problem.n <= FEW or is_warm or is_mesh)
        return [SHORTCUT] * bool(suits_shortcut) + [PATH, SAFEGUARDED, MONOTONE]

    def _follow(self, attempt: Attempt, most: int | None) -> Termination | None:
        """None if it fails. Within `tol` it still goes on, for as long as that halves the error."""
        run, nearest, idle = self.run, Errors(self.problem, self.start), 0
        bars = np.full(2, np.inf)
        restart = f"restart with {attempt.method}" * (len(run.history) > self.earlier)
        steps = islice(attempt.steps(self.context, self.start), most)
        for point, gap, infeasibility, step, note in steps:
            run.method, errors, value = attempt.method, self._errors(point), self._merit(point)
            is_gaining = errors.with_floor < nearest.with_floor / 2
            nearest = min(nearest, errors, key=lambda each: each.with_floor)
            if value < self.least_merit:
                self.best, self.least_merit = errors, value
            is_final = nearest.relative <= ROUNDING or not is_gaining
            verdict = SOLVED if is_final and self._accepts(nearest) else None
            if run.record(Report(point.x, value, gap, infeasibility, 0.0, step, restart or note)):
                return verdict or INTERRUPTED
            if termination := verdict or run.limit_reached(self.max_iter):
                return termination
            halved = (measures := np.array([value, gap])) < bars
            restart, idle = "", 0 if halved.any() else idle + 1
            bars[halved] = measures[halved] / 2
            if idle == WINDOW or self._has_collapsed(collapsing, point):
                break
        return SOLVED if self._accepts(nearest) else None

    def _errors(self, point: Point) -> Errors:
        """Small unknowns are made 0 if that is a solution. To a double root the way is long."""
        problem, errors = self.problem, Errors(self.problem, point)
        if errors.relative <= ROUNDING or np.array_equal(x := errors.zeroed, point.x):
            return errors
        s = problem.s_at(x)
        is_solution = Errors(problem, Point(x, s, point.linear)).relative <= ROUNDING
        return Errors(problem, exact) if is_solution and (exact := problem.point(x, s)) else errors

    def _accepts(self, errors: Errors) -> bool:
        if errors.with_floor > self.tol or not errors.are_within(self.tol, self.start):
            return False
        if self._has_collapsed(collapsing, errors.point) or self._has_collapsed(
            collapsed, errors.point
        ):
            return False
        self.best = errors
        return True

    def _has_collapsed(self, test: Callable[..., np.ndarray], point: Point) -> bool:
        prices = test(self.problem, point, self.start, self.context.scale.x)
        self.prices = self.prices if self.prices.size else prices
        return bool(prices.size)

    def _merit(self, point: Point) -> float:
        return merit(self.problem.bounds, self.context.scale, point.x, point.s)
