"""Times one solver on one problem, in a process of its own, and judges its answer."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from asv_benchmarks.errors import lcp_error, market_error
from asv_benchmarks.suite.limits import MARKET_ERROR
from sparsewlcp import FisherMarket
from sparsewlcp.comparison.families import FAMILIES
from sparsewlcp.comparison.isolation import isolated
from sparsewlcp.comparison.timing import fastest
from sparsewlcp.comparison.trial import Subject

Solver: TypeAlias = Callable[[Any], Callable[[], Any]]  # prepares, and returns the call to time

LCP_ERROR = 1e-9
OUR_LIMIT = 300  # seconds
REPEAT_FOR = 5  # seconds


@dataclass(frozen=True)
class Run:
    seconds: float  # the limit if it was stopped
    error: float | None = None
    peak_bytes: int | None = None
    stopped: bool = False
    fault: str = ""  # why its time does not count

    def __str__(self) -> str:
        if self.stopped:
            return f"stopped at {self.seconds:.3g} s"
        return self.fault or f"{self.seconds:.3g} s, error {self.error:.0e}"


def race(solver: Solver, subject: Subject, limit: float, repeat_for: float = REPEAT_FOR) -> Run:
    try:
        return isolated(partial(_run, solver, subject, limit, repeat_for))
    except TimeoutError:
        return Run(limit, stopped=True)
    except (MemoryError, ChildProcessError) as error:
        return Run(np.nan, fault=f"failed: {error}")


def ours(
    subject: Subject, *, cholmod: bool = True, backend: str = "auto", repeat_for: float = REPEAT_FOR
) -> Run:
    """Our time counts only if the answer is accurate. Otherwise it is NaN, and meets no target."""
    run = race(
        partial(_sparsewlcp, cholmod=cholmod, backend=backend), subject, OUR_LIMIT, repeat_for
    )
    required = MARKET_ERROR if isinstance(subject, FisherMarket) else LCP_ERROR
    if run.error is None or run.error > required:
        return Run(np.nan, run.error, fault=f"not solved ({run})")
    return run


def _sparsewlcp(subject: Subject, cholmod: bool, backend: str) -> Callable[[], Any]:
    if not cholmod:
        sys.modules.update(dict.fromkeys(["sksparse", "sksparse.cholmod"]))  # type: ignore[arg-type]
    family = "uniform-market" if isinstance(subject, FisherMarket) else "obstacle-2d"
    FAMILIES[family].build(3_000).solve(backend=backend)  # a warm-up, should one run be all we get
    if isinstance(subject, FisherMarket):
        return lambda: ((eq := subject.solve(backend=backend)).prices, eq.allocation)
    return lambda: subject.solve(backend=backend).x


def _run(solver: Solver, subject: Subject, limit: float, repeat_for: float) -> Run:
    seconds, answer, peak_bytes = fastest(solver(subject), limit, repeat_for)
    if isinstance(subject, FisherMarket):
        return Run(seconds, market_error(subject, *answer), peak_bytes)
    return Run(seconds, lcp_error(subject, answer), peak_bytes)
