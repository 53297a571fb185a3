"""The driver's short way: active sets on a small dense or banded M, with nobody watching.

Reports and the portfolio cost several times what such a solve does. So this takes the same steps
of the same method, and the same acceptance test, without those. Whatever it does not solve within
the limits, the driver starts afresh. Whatever it does, the driver would solve with the same bits.
"""

from time import perf_counter
from typing import NamedTuple

from sparsewlcp.checks.solution import passes_at_any_scale, row_errors
from sparsewlcp.compensated import DoubleDouble
from sparsewlcp.methods.active_set import exact_points, starts_at_solution, steady_rounds
from sparsewlcp.methods.estimate import POLISHED
from sparsewlcp.newton.principal import Principal, PrincipalSteps, Round, principal_factors
from sparsewlcp.presolve.blocks import is_one_block
from sparsewlcp.problem.data import WLCP
from sparsewlcp.problem.result import Entries, Record, Result
from sparsewlcp.problem.work import System, Work
from sparsewlcp.solver.options import Options
from sparsewlcp.solver.run import SOLVED

MOST_ENTRIES = 50_000  # of M. With more, the driver's time matters less than a try in vain would.
_FIELDS = {
    "status": SOLVED.status,
    "reason": SOLVED.reason,
    "message": SOLVED.reason.cause.value,
    "method": "active-set",
    "certificate": None,
}


def by_short_way(
    problem: WLCP, options: Options, started: float
) -> tuple[Result, DoubleDouble] | None:
    """For options that are `plain`, and a solve that was `started` at that time."""
    if problem.box.has_weights or not (lu := _factors(problem)):
        return None
    steps = PrincipalSteps(problem, lu)
    is_confirmation = starts_at_solution(steps)
    if not (rounds := steady_rounds(problem, steps)):
        return None
    if not (point := next(exact_points(problem, steps), None)):
        return None
    rows = row_errors(problem, point)
    if not (rows.is_inside and passes_at_any_scale(problem, rows)):
        return None
    seconds, most = perf_counter() - started, options.max_iter or len(rounds)
    if not (rows.residual <= options.tol and seconds < options.time_limit and len(rounds) <= most):
        return None
    last = steps.estimate.gap, steps.estimate.infeasibility, steps.estimate.solve_seconds
    log = _Log(rounds, last, is_confirmation, steps.name, started)
    result = object.__new__(Result)  # as its constructor would take a tenth of the time
    vars(result).update(
        _FIELDS,
        x=point.x.copy(),
        s=rows.rounded_s,
        residual=rows.residual,
        history=log,
        work=log,
        backend=steps.name,
        seconds=seconds,
    )
    return result, point


def _factors(problem: WLCP) -> Principal | None:
    """If the problem is small, suits active sets, and leaves presolve nothing to do."""
    found = problem.presolved
    if "short way" not in found:
        suits = 0 < problem.matrix.pattern.size <= MOST_ENTRIES and problem.has_positive_diagonal
        as_written = suits and not problem.box.has_free and is_one_block(problem)
        found["short way"] = principal_factors(problem) if as_written else None
    lu: Principal | None = found["short way"]
    return lu


class _Log(NamedTuple):
    """From which a result makes its history and its work, if they are asked for."""

    rounds: list[Round]
    last: tuple[float, float, float]  # the last round's gap, infeasibility and solves, once refined
    is_confirmation: bool  # whether the start was a solution but for noise
    backend: str
    started: float

    def history(self) -> tuple[Record, ...]:
        *earlier, last = self.rounds
        if self.is_confirmation and not earlier:
            return ()
        noted = [(*each[:3], "") for each in earlier] + [(*self.last[:2], last[2], POLISHED)]
        return Entries(
            (gap, error, 0.0, 1.0, 0, at - self.started, note) for gap, error, at, note in noted
        ).history()

    def work(self) -> Work:
        work = Work(iteration=len(self.history()))
        for k, (*_, rows, entries, is_new, factoring, solving) in enumerate(self.rounds, 1):
            figures = entries, 0, factoring, solving
            work.systems.append(
                System(min(k, work.iteration), "step", rows, self.backend, None, *figures)
            )
            work.factorisations += is_new
        work.systems[-1].solve_seconds = self.last[2]
        return work
