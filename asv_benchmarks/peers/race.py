"""Times solvers on one problem in alternating rounds, each in a process of its own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

import sparsewlcp as sw
from asv_benchmarks.errors import (
    exchange_error,
    lcp_error,
    market_error,
    network_error,
    nonlinear_error,
    shares_error,
)
from asv_benchmarks.peers.problems import Network, TimeSteps
from asv_benchmarks.suite.limits import MARKET_ERROR
from sparsewlcp.comparison.families import FAMILIES
from sparsewlcp.comparison.isolation import isolated
from sparsewlcp.comparison.timing import timed_runs
from sparsewlcp.gallery.nonlinear import NonlinearProblem

Subject: TypeAlias = (
    sw.Problem
    | sw.FisherMarket
    | sw.NashWelfare
    | sw.ExchangeMarket
    | TimeSteps
    | Network
    | NonlinearProblem
)
Solver: TypeAlias = Callable[[Any], Callable[[], Any]]  # prepares, and returns the call to time

MARKETS: dict[type, Callable[..., float]] = {
    sw.FisherMarket: market_error,
    sw.NashWelfare: shares_error,
    sw.ExchangeMarket: exchange_error,
    Network: network_error,
}
OURS = "ours"
LCP_ERROR = 1e-9
ROUGH = 1e-2  # a peer's answer with a larger error is none. Any better one counts in full.
OUR_LIMIT = 300  # seconds
REPEAT_FOR = 1  # seconds, in each round
IN_THE_RUNNING = 2  # times the fastest peer's time; noise explains less, so slower ones run once
FAR_BEHIND, FIRST_CALL = 3, 0.25  # times the fastest peer, and seconds that a first call may take


@dataclass(frozen=True)
class Run:
    seconds: float  # the limit if it was stopped, and NaN if it gave no answer
    error: float | None = None
    peak_bytes: int | None = None
    stopped: bool = False
    fault: str = ""  # why its time does not count

    def __str__(self) -> str:
        if self.stopped:
            return f"stopped at {self.seconds:.3g} s"
        return self.fault or f"{self.seconds:.3g} s, error {self.error:.0e}"


def race(
    subject: Subject, solvers: Mapping[str, Solver], limit: float, rounds: int, cull: bool = False
) -> dict[str, Run]:
    """The best run of each. Names that begin with `OURS` must be accurate, and are not stopped.

    With `cull`, a peer is stopped once it is far behind an earlier one.
    """
    best: dict[str, Run] = {}
    running = list(solvers)
    for _ in range(rounds):
        for name in running:
            run = _judged(solvers[name], subject, limit, name.startswith(OURS))
            if name not in best or run.fault or run.seconds < best[name].seconds:
                best[name] = run
            if cull and not (name.startswith(OURS) or run.fault or run.stopped):
                limit = min(limit, max(FAR_BEHIND * run.seconds, FIRST_CALL))
        running = [name for name in running if not (best[name].stopped or best[name].fault)]
        times = [best[name].seconds for name in running if not name.startswith(OURS)]
        bar = IN_THE_RUNNING * min(times, default=np.inf)
        running = [n for n in running if n.startswith(OURS) or best[n].seconds <= bar]
    return best


def ours(subject: Subject, **options: Any) -> Callable[[], Any]:
    if isinstance(subject, TimeSteps):
        return partial(_step_through, subject)
    is_market = type(subject) in MARKETS
    # A warm-up, should one run be all we get.
    FAMILIES["uniform-market" if is_market else "obstacle-2d"].build(3_000).solve()
    if is_market:
        return lambda: ((eq := subject.solve(**options)).prices, eq.allocation)
    return lambda: subject.solve(**options).x


def _step_through(subject: TimeSteps) -> tuple[Any, Any]:
    x = subject.payoff
    solver = sw.Solver(sw.Problem(subject.M, -x, lower=x))
    for _ in range(subject.steps):
        before, x = x, solver.solve(q=-x).x
    return before, x


def _judged(solver: Solver, subject: Subject, limit: float, is_ours: bool) -> Run:
    limit = OUR_LIMIT if is_ours else limit
    try:
        run = isolated(partial(_run, solver, subject, limit))
    except TimeoutError:
        return Run(np.nan, fault="not solved in time") if is_ours else Run(limit, stopped=True)
    except (MemoryError, ChildProcessError) as error:
        return Run(np.nan, fault=f"failed: {error}")
    required = MARKET_ERROR if type(subject) in MARKETS else LCP_ERROR
    if run.error > (required if is_ours else ROUGH):
        return Run(np.nan, run.error, fault=f"not solved ({run})")
    return run


def _run(solver: Solver, subject: Subject, limit: float) -> Run:
    runs = timed_runs(solver(subject), limit, None, REPEAT_FOR)
    seconds, answer, peak_bytes, _ = min(runs, key=lambda run: run.seconds)
    if error := MARKETS.get(type(subject)):
        return Run(seconds, error(subject, *answer), peak_bytes)
    if isinstance(subject, TimeSteps):
        subject, answer = sw.Problem(subject.M, -answer[0], lower=subject.payoff), answer[1]
    judge = nonlinear_error if isinstance(subject, NonlinearProblem) else lcp_error
    return Run(seconds, judge(subject, answer), peak_bytes)
