"""One backend on one problem."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

from sparsewlcp.backends import UnsuitableError
from sparsewlcp.comparison.isolation import isolated
from sparsewlcp.comparison.timing import fastest
from sparsewlcp.markets import ExchangeMarket, FisherMarket, NashWelfare
from sparsewlcp.markets.equilibrium import Division
from sparsewlcp.problem.result import Status
from sparsewlcp.solver import solve_whole
from sparsewlcp.solver.options import check_options
from sparsewlcp.solver.problem import Problem

Subject: TypeAlias = Problem | FisherMarket | NashWelfare | ExchangeMarket

GRACE = 1.0  # seconds in which a solve past its limit may still stop by itself, with its figures
REPEAT_FOR = 1.0  # seconds; one shorter run is mostly noise


@dataclass(frozen=True)
class Trial:
    """A row of a comparison: one backend on one problem.

    What could not be measured is None. Attributes that are not listed here are internal.

    Attributes
    ----------
    n : int
        The number of unknowns in the problem.
    backend : str
        The name of the backend that was asked for.
    ran : str or None
        The name of the backend that ran last, which shows what "auto" chose.
    rows : int or None
        The number of rows in the largest matrix that the backend was given.
    status : str
        The value of a `Status`; or "unsuitable" if the backend refused the matrix; or "failed" if
        the solve raised an error or its process crashed.
    message : str
        Why the problem was not solved. It is empty if it was.
    residual : float or None
        The residual of the answer, as in `Result`.
    error : float or None
        The `error` of a market's answer. It is None for a `Problem`, and with `whole=True`.
    iterations : int or None
        The number of iterations that the method took.
    linear_iterations : int or None
        The Krylov steps of the whole solve, which are 0 for a direct backend.
    factor_size : int or None
        The number of entries in the largest factor or preconditioner.
    peak_bytes : int or None
        The most memory that the process held, including Python and the problem itself.
    seconds : float or None
        The time of the whole solve. A short solve is repeated, and the best time counts.
    analyse_seconds, factor_seconds, solve_seconds : float or None
        The parts of that time spent on analysing patterns, on factoring matrices or building
        preconditioners, and on solving with them.
    """

    n: int
    backend: str
    status: str
    ran: str | None = None
    residual: float | None = None
    error: float | None = None
    iterations: int | None = None
    linear_iterations: int | None = None
    factor_size: int | None = None
    peak_bytes: int | None = None
    seconds: float | None = None
    analyse_seconds: float | None = None
    factor_seconds: float | None = None
    solve_seconds: float | None = None
    message: str = ""
    rows: int | None = None

    @property
    def success(self) -> bool:
        return self.status == "solved"


def measure_isolated(subject: Subject, n: int, whole: bool = False, **options: Any) -> Trial:
    """`measure` in another process. However that ends, the answer is a row."""
    unmeasured = partial(Trial, n, check_options(**options).backend.name)
    try:
        return isolated(partial(measure, subject, n, whole, **options))
    except TimeoutError as error:
        return unmeasured("time_limit", message=str(error))
    except MemoryError as error:
        return unmeasured("out_of_memory", message=str(error))
    except ChildProcessError as error:
        return unmeasured("failed", message=str(error))


def measure(subject: Subject, n: int, whole: bool = False, **options: Any) -> Trial:
    """Solve in this process, and end it if a step runs on past the time limit."""
    checked = check_options(**options)
    solve: Callable[[], Any] = partial(subject.solve, **options)
    if whole:
        solve = partial(solve_whole, as_problem(subject), checked)
    try:
        seconds, answer, peak_bytes = fastest(
            solve,
            limit=checked.time_limit + GRACE,
            repeat_for=REPEAT_FOR,
        )
    except UnsuitableError as error:
        return Trial(n, checked.backend.name, "unsuitable", message=str(error))
    result: Any = answer.result if isinstance(answer, Division) else answer
    if result.status is Status.OUT_OF_MEMORY:  # its time would pass for that of a solve
        return Trial(n, checked.backend.name, str(result.status), message=result.message)
    return Trial(
        n,
        checked.backend.name,
        str(result.status),
        ran=result.backend,
        residual=_finite(result.residual),
        error=_finite(answer.error) if isinstance(answer, Division) else None,
        iterations=result.iterations,
        linear_iterations=int(result.work.linear_iterations),
        factor_size=int(result.work.factor_size),
        peak_bytes=peak_bytes,
        seconds=seconds,
        analyse_seconds=result.work.analyse_seconds,
        factor_seconds=result.work.factor_seconds,
        solve_seconds=result.work.solve_seconds,
        rows=result.work.rows,
        message="" if result.success else result.message,
    )


def as_problem(subject: Subject) -> Problem:
    if isinstance(subject, ExchangeMarket):
        raise ValueError("whole needs one problem, but an exchange is a sequence of them")
    return subject if isinstance(subject, Problem) else subject.to_problem()


def unknowns(subject: Subject) -> int:
    if isinstance(subject, ExchangeMarket):
        return subject.values.nnz + sum(subject.values.shape)
    return as_problem(subject).n


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
