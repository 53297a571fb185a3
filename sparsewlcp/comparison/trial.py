"""One method with one backend on one problem."""

import math
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, TypeAlias

from sparsewlcp.backends import BACKENDS, UnsuitableError
from sparsewlcp.comparison.isolation import isolated
from sparsewlcp.comparison.timing import timed_runs
from sparsewlcp.gallery.nonlinear import NonlinearProblem
from sparsewlcp.markets import UTILITIES, ExchangeMarket, FisherMarket, NashWelfare
from sparsewlcp.markets.ces.utility import CES
from sparsewlcp.markets.equilibrium import Division
from sparsewlcp.problem.result import Result, Status
from sparsewlcp.solver.options import OptionError
from sparsewlcp.solver.problem import Problem

Subject: TypeAlias = Problem | NonlinearProblem | FisherMarket | NashWelfare | ExchangeMarket

GRACE = 1.0  # seconds in which a solve past its limit may still stop by itself, with its figures


@dataclass(frozen=True)
class Trial:
    """A row of a comparison: one method with one backend on one problem.

    What could not be measured is None. Attributes that are not listed here are internal.

    Attributes
    ----------
    problem : str
        The name of the file or the family, or the one that the problem was given.
    n : int or None
        The number of unknowns in the problem, unless it could not be read.
    method, backend : str
        The labels of those that were asked for: by default their names, and any settings.
    ran : str or None
        The name of the backend that ran last, if any did. It shows what "auto" chose.
    preconditioner : str or None
        The names of all that ran, joined by "+" in the order of their first use.
    rows : int or None
        The number of rows in the largest matrix that the backend was given.
    status : str
        The value of a `Status`; or "unsuitable" if the backend or the method refused the problem;
        or "failed" if its file could not be read, the solve raised an error, or it crashed.
    message : str
        Why the problem was not solved. It is empty if it was.
    residual : float or None
        The residual of the answer, as in `Result`.
    error : float or None
        The `error` of a market's answer. It is None for a `Problem`.
    iterations : int or None
        The number of iterations that the method took.
    factorisations : int or None
        The matrices that were factored or preconditioned, for whatever purpose.
    linear_iterations : int or None
        The Krylov steps of the whole solve, which are 0 for a direct backend.
    factor_size : int or None
        The largest of those in `Result.systems`: the entries of L + U, or of a preconditioner.
    peak_bytes : int or None
        The most memory that the process held, including Python and the problem itself.
    seconds : float or None
        The wall-clock time of the whole solve, in the fastest of its repeats.
    cpu_seconds : float or None
        The least processor time of any repeat, in all threads together.
    repeats : int or None
        The number of times that the solve was timed.
    spread : float or None
        The longest of those times over the shortest, less 1. It is None for a single one.
    analyse_seconds, factor_seconds, solve_seconds : float or None
        The parts of `seconds` spent on analysing patterns, on factoring matrices or building
        preconditioners, and on solving with them.
    """

    n: int | None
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
    problem: str = ""
    method: str = ""
    preconditioner: str | None = None
    factorisations: int | None = None
    cpu_seconds: float | None = None
    repeats: int | None = None
    spread: float | None = None

    @property
    def success(self) -> bool:
        return self.status == "solved"


FIELDS = [field.name for field in fields(Trial)]


def measure_isolated(
    blank: Trial, subject: Subject, repeats: int | None, options: dict[str, Any]
) -> Trial:
    """Fill in a row, in another process. However that ends, the answer is a row."""
    try:
        return isolated(partial(_measure, blank, subject, repeats, options))
    except TimeoutError as error:
        return replace(blank, status="time_limit", message=str(error))
    except MemoryError as error:
        return replace(blank, status="out_of_memory", message=str(error))
    except ChildProcessError as error:
        return replace(blank, status="failed", message=str(error))


def _measure(blank: Trial, subject: Subject, repeats: int | None, options: dict[str, Any]) -> Trial:
    """Solve in this process, and end it if a step runs on past the time limit."""
    limit = math.inf if options["time_limit"] is None else options["time_limit"] + GRACE
    rows, times, cpu_times = [], [], []
    try:
        for run in timed_runs(partial(subject.solve, **options), limit, repeats):
            rows.append(row := _described(blank, run.answer))
            times.append(run.seconds)
            cpu_times.append(run.cpu_seconds)
            if not row.success:
                break
    except (UnsuitableError, OptionError) as error:
        return replace(blank, status="unsuitable", message=str(error))
    if row.status == Status.OUT_OF_MEMORY:  # its time would pass for that of a solve
        return replace(blank, status=row.status, message=row.message)
    if not row.success:  # a repeat that fails is not to hide behind one that did not
        rows, times, cpu_times = rows[-1:], times[-1:], cpu_times[-1:]
    return replace(
        rows[times.index(min(times))],
        peak_bytes=run.peak_bytes,
        seconds=min(times),
        cpu_seconds=min(cpu_times),
        repeats=len(times),
        spread=max(times) / min(times) - 1 if times[1:] else None,
    )


def _described(blank: Trial, answer: Any) -> Trial:
    result: Result = answer.result if isinstance(answer, Division) else answer
    # The search for a certificate chooses its own backend, which the row is not about.
    work, systems = result.work, [s for s in result.systems if s.purpose != "certificate"]
    names = (name for s in systems for name in (*s.given_up, s.preconditioner))
    preconditioners = dict.fromkeys(name for name in names if name and name not in BACKENDS)
    fill = int(max((s.factor_size for s in systems), default=0))
    return replace(
        blank,
        status=str(result.status),
        message="" if result.success else result.message,
        ran=systems[-1].backend if systems else None,
        preconditioner="+".join(preconditioners) or None,
        residual=_finite(result.residual),
        error=_finite(answer.error) if isinstance(answer, Division) else None,
        iterations=result.iterations,
        factorisations=work.factorisations,
        linear_iterations=int(work.linear_iterations),
        factor_size=fill if fill or preconditioners or not systems else None,  # it keeps no count
        rows=max((s.rows for s in systems), default=0),
        analyse_seconds=work.analyse_seconds,
        factor_seconds=float(work.factor_seconds),
        solve_seconds=float(work.solve_seconds),
    )


def unknowns(subject: Subject) -> int:
    if isinstance(subject, Problem | NonlinearProblem):
        return subject.n
    if not isinstance(subject, NashWelfare) and UTILITIES[subject.utility] is CES:
        return int(sum(subject.values.shape))
    if isinstance(subject, ExchangeMarket):
        return subject.values.nnz + sum(subject.values.shape)
    return subject.to_problem().n


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
