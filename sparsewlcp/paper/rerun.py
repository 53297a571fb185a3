"""Solves each problem of Tables 3 and 4 as the paper did, and with the long-step method."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from importlib.resources import files

from sparsewlcp import gallery
from sparsewlcp.arrays import norm
from sparsewlcp.methods import CorrectorPredictor, FullNewton, Method
from sparsewlcp.problem.result import Result, Status
from sparsewlcp.solver.problem import Problem

EPSILON = 1e-5  # the paper's, throughout
QUICK_SIZE = 300
PROBLEM_1_ITERATIONS = 64
PROBLEM_1_SOLUTION = (7.0070578, 0.6323624, 0.3123292)


@dataclass(frozen=True)
class Cell:
    """One run of a table. The long-step runs have no θ and nothing published."""

    table: int
    problem: int
    s0: int
    n: int
    method: str
    theta: str | None = None
    paper_iterations: float | None = None  # one of them is a mean, 27.9
    paper_gap: float | None = None


@dataclass(frozen=True)
class Outcome:
    """What the run of a cell gave here."""

    cell: Cell
    solved: bool
    iterations: int
    gap: float
    shortened: bool


def cells(max_size: float = QUICK_SIZE) -> list[Cell]:
    """The published cells up to this n, and those that we set beside them."""
    published = [cell for cell in _published() if cell.n <= max_size]
    doubled = [
        replace(cell, method="doubled")
        for cell in published
        if (cell.problem, cell.method) == (3, "corrector-predictor")
    ]
    long_step = {Cell(c.table, c.problem, c.s0, c.n, "long-step") for c in published}
    return sorted([*published, *doubled, *long_step], key=lambda c: (c.table, c.problem, c.s0, c.n))


def rerun(cell: Cell, backend: str = "auto") -> Outcome:
    problem, method = _problem(cell), _method(cell)
    # Long-step scales its residual, so it runs to its own default and its gap is reported.
    stopping = {} if cell.theta is None else {"tol": EPSILON}
    result = _uninterrupted(problem.solve(method=method, backend=backend, **stopping))
    # The paper's gap is that of the iterate's own s. Rounding in M x + q would blur its digits.
    gap = result.history[-1].gap if stopping else norm(result.x * result.s - problem.w)
    shortened = any(record.note.startswith("shortened") for record in result.history)
    return Outcome(cell, result.success, result.iterations, gap, shortened)


def rerun_problem_1(backend: str = "auto") -> Result:
    """The run of Figure 1."""
    method = CorrectorPredictor(theta=1 / 12)
    problem = gallery.paper_problem_1()
    return _uninterrupted(problem.solve(method=method, backend=backend, tol=EPSILON))


def _uninterrupted(result: Result) -> Result:
    """A solve absorbs Ctrl-C, which here is meant for all the runs."""
    if result.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    return result


def _published() -> Iterator[Cell]:
    lines = (files("sparsewlcp.paper") / "published.csv").read_text("utf-8").splitlines()
    for row in csv.DictReader(line for line in lines if not line.startswith("#")):
        table, problem, s0, n = (int(row[key]) for key in ("table", "problem", "s0", "n"))
        count, gap = float(row["iterations"]), float(row["gap"])
        yield Cell(table, problem, s0, n, row["method"], row["theta"], count, gap)


def _problem(cell: Cell) -> Problem:
    if cell.problem == 2:
        return gallery.paper_problem_2(cell.n, s0=cell.s0)
    return gallery.paper_problem_3(cell.n)


def _method(cell: Cell) -> Method | str:
    if cell.theta is None:
        return "long-step"
    theta = float(Fraction(cell.theta))
    if cell.method in ("corrector-predictor", "doubled"):
        return CorrectorPredictor(theta, double_predictor=cell.method == "doubled")
    return FullNewton(theta, aet=cell.method)
