"""The numbers behind a study's figures: growth with n, and performance profiles."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from sparsewlcp.arrays import Vector
from sparsewlcp.comparison.trial import Trial

Points: TypeAlias = list[tuple[int, float]]  # n and seconds
Curves: TypeAlias = dict[str, Points]  # by solver

LEAST_SIZES = 3  # a line through fewer shows nothing of how well it fits
MICROSECOND = 1e-6  # what a time of 0 counts as in a ratio. A count of 0 counts as 1.


def solvers(rows: Sequence[Trial]) -> list[str]:
    """For each row, its method or its backend or both: as much as tells the rows apart."""
    if len({row.method for row in rows}) < 2:
        return [row.backend for row in rows]
    if len({row.backend for row in rows}) < 2:
        return [row.method for row in rows]
    return [f"{row.method} / {row.backend}" for row in rows]


def times(rows: Sequence[Trial]) -> tuple[dict[str, Curves], dict[str, Curves]]:
    """Those of the solves that succeeded, by problem: for families, and for single problems."""
    curves: dict[str, Curves] = defaultdict(dict)
    sizes = defaultdict(set)
    for row, solver in zip(rows, solvers(rows), strict=True):
        points = curves[row.problem].setdefault(solver, [])
        sizes[row.problem].add(row.n)
        if row.success and row.n and row.seconds:
            points.append((row.n, row.seconds))
    families = {problem: each for problem, each in curves.items() if len(sizes[problem]) > 1}
    return families, {problem: each for problem, each in curves.items() if problem not in families}


def exponent(points: Points) -> float | None:
    """The k in seconds ≈ c nᵏ, by least squares on the logarithms."""
    if len({n for n, _ in points}) < LEAST_SIZES:
        return None
    log_n, log_seconds = np.log(points).T
    return float(np.polyfit(log_n, log_seconds, 1)[0])


def performance_ratios(rows: Sequence[Trial], metric: str) -> dict[str, Vector]:
    """Each solver's cost on each problem over the least, or ∞ where it failed (Dolan and Moré).

    A problem that no solver solved counts against all. One that some have not tried is left out, as
    is a solver that does not report the metric.
    """
    labels, least_cost = solvers(rows), MICROSECOND if metric.endswith("seconds") else 1
    names = dict.fromkeys(labels)
    costs: dict[object, dict[str, float]] = defaultdict(dict)
    for row, solver in zip(rows, labels, strict=True):
        if row.success and getattr(row, metric) is None:
            names.pop(solver, None)
        cost = max(getattr(row, metric) or 0, least_cost) if row.success else np.inf
        costs[row.problem, row.n][solver] = cost
    tried = [[each[name] for name in names] for each in costs.values() if each.keys() >= {*names}]
    if not (tried and names):
        return {}
    table = np.array(tried, float).T
    solved = np.isfinite(table)
    ratios = np.divide(table, table.min(axis=0), out=np.full_like(table, np.inf), where=solved)
    return dict(zip(names, ratios, strict=True))
