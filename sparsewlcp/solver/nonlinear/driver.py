"""The driver for s = F(x): it runs the attempts, judges their points and applies limits."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from sparsewlcp.arrays import EPS, every
from sparsewlcp.backends import BreakdownError
from sparsewlcp.backends.graph import is_laplacian_like
from sparsewlcp.checks.noise import NOISE, ROUNDING
from sparsewlcp.checks.nonlinear import Errors
from sparsewlcp.methods.estimate import POLISHED
from sparsewlcp.methods.nonlinear.interior import interior_point
from sparsewlcp.methods.nonlinear.josephy import full_steps, josephy_newton
from sparsewlcp.methods.nonlinear.merit import merit, scale_of
from sparsewlcp.methods.nonlinear.protocol import Context, Step
from sparsewlcp.methods.protocol import Report
from sparsewlcp.problem.messages import Cause, Reason
from sparsewlcp.problem.nonlinear import NCP, Point
from sparsewlcp.problem.result import Status
from sparsewlcp.solver.nonlinear.judge import Judge
from sparsewlcp.solver.nonlinear.linearisations import LimitError, Linearisations
from sparsewlcp.solver.portfolio import JOSEPHY_NEWTON, METHODS
from sparsewlcp.solver.run import INTERRUPTED, STOPS, Run, Termination, stopped_by

MOST_STEPS = 400  # of one attempt. Each gains a factor e on an exponential, or 2 on a runaway.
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
        self.earlier = len(run.history)  # iterations, of a model's other stages
        self.linear, scale = Linearisations(run), scale_of(problem, start)
        self.context = Context(problem, scale, self.linear.solve, self.linear.newton_system)
        self.judge = Judge(problem, start, scale, self.linear)
        self.best, self.least_merit = self.judge.errors(start), self._merit(start)
        self.rough: list[Errors] = []  # solutions within `tol`, for if no attempt does better

    def solve(self, steps: int | None = None) -> Termination:
        """With all attempts, or with so many `steps` of the first."""
        run, judge = self.run, self.judge
        run.method = JOSEPHY_NEWTON
        try:
            # A large logarithm makes d large, so there only the steps can show what is rounding.
            as_it_is = EPS if self.problem.is_in_logarithms else NOISE
            if self.best.relative <= as_it_is and judge.accepts(self.best):
                return SOLVED
            for attempt in islice(self._attempts(), 1 if steps else None):
                limit = run.limit_reached(run.options.max_iter)
                if termination := limit or self._follow(attempt, steps or MOST_STEPS):
                    return termination
            if not self.rough:
                return STUCK
            self.best = min(self.rough, key=lambda each: each.with_floor)
            return SOLVED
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
            if self.judge.prices.size:
                anchored = self.problem.with_fixed(j := self.judge.prices[0], self.start.x[j])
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

    def _follow(self, attempt: Attempt, most: int) -> Termination | None:
        """None if it fails, or ends short of rounding."""
        run, judge, progress = self.run, self.judge, _Progress()
        known, nearest = judge.prices, judge.errors(last := self.start)
        restart = f"restart with {attempt.method}" * (len(run.history) > self.earlier)
        steps = islice(attempt.steps(self.context, self.start), most)
        for point, gap, infeasibility, step, note in steps:
            errors, value = judge.with_exact_zeros(judge.errors(point)), self._merit(point)
            if value < self.least_merit:
                self.best, self.least_merit = errors, value
            is_final = _is_final(errors, nearest, last)
            nearest = min(nearest, errors, key=lambda each: each.with_floor)
            if verdict := SOLVED if is_final and judge.accepts(nearest) else None:
                self.best = nearest
            run.method, note, restart, last = attempt.method, restart or note, "", point
            if run.record(Report(point.x, value, gap, infeasibility, 0.0, step, note)):
                return verdict or INTERRUPTED
            if termination := verdict or run.limit_reached(run.options.max_iter):
                return termination
            has_collapsed = judge.prices is not known or judge.is_collapsing(point)
            if has_collapsed or progress.has_stopped(value, gap):
                break
        if not judge.accepts(nearest):
            return None
        if nearest.with_floor > NOISE:
            self.rough.append(nearest)
            return None
        self.best = nearest
        return SOLVED

    def _merit(self, point: Point) -> float:
        return merit(self.problem.bounds, self.context.scale, point.x, point.s)


def _is_final(errors: Errors, nearest: Errors, last: Point) -> bool:
    """Whether steps have nothing more to gain. Ill conditioning can hide much within `tol`."""
    if errors.relative <= (EPS if errors.problem.is_in_logarithms else ROUNDING):
        return True
    if errors.with_floor < nearest.with_floor / 2:
        return False
    x = errors.point.x
    is_still = every(np.abs(x - last.x) <= errors.tol * (np.abs(x) + errors.small))
    return is_still or nearest.with_floor <= NOISE


class _Progress:
    def __init__(self) -> None:
        self.bars, self.idle = np.full(2, np.inf), 0

    def has_stopped(self, merit: float, gap: float) -> bool:
        halved = (measures := np.array([merit, gap])) < self.bars
        self.bars[halved], self.idle = measures[halved] / 2, 0 if halved.any() else self.idle + 1
        return self.idle == WINDOW
