"""Looks for a certificate of infeasibility. `checks/certificate.py` says what one is."""

from collections.abc import Iterator
from contextlib import suppress
from time import perf_counter

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, lsmr

from sparsewlcp.arrays import Matrix, Vector, largest, magnitudes
from sparsewlcp.methods.protocol import Ray, Task
from sparsewlcp.scaling import Sizes
from sparsewlcp.wlcp import WLCP

STEPS = 2000  # of lsmr in one round of polishing
GLANCE = 1_000_000  # entries of M that a round may visit at a glance


def rays(task: Task, sizes: Sizes, hint: Vector, search: bool, steps: int = STEPS) -> Iterator[Ray]:
    """`hint` is the direction in which the iterates ran off. `search` allows linear programs."""
    M = sp.csr_array(task.problem.M * sizes.x / sizes.s[:, None])  # in natural units
    with suppress(TimeoutError):
        for rough in _candidates(task, sizes, M, hint, search):
            for polished in _polish(task, sizes, M, rough, steps):
                y = polished / sizes.s
                yield Ray(y / largest(y) + 0.0)


def cheap_rays(task: Task, sizes: Sizes, hint: Vector, search: bool = False) -> Iterator[Ray]:
    """The same, with no more polishing than is cheap beside a solve."""
    return rays(task, sizes, hint, search, min(GLANCE // max(task.problem.M.nnz, 1), STEPS))


def _candidates(
    task: Task, sizes: Sizes, M: Matrix, hint: Vector, search: bool
) -> Iterator[Vector]:
    problem = task.problem
    least = np.where(np.isfinite(problem.lower), 0, -np.inf)
    most = np.where(np.isfinite(problem.upper), 0, np.inf)
    # For a monotone M the iterates run off along a certificate, and this costs nothing.
    yield np.clip(hint * sizes.s, least, most)
    if search and perf_counter() < task.deadline:
        for y in _linear_programs(problem, sizes, M, least, most, task.deadline):
            yield np.clip(y, least, most)


def _polish(task: Task, sizes: Sizes, M: Matrix, rough: Vector, steps: int) -> Iterator[Vector]:
    """Make exactly zero those entries of y and Mᵀy that are nearly so; for weights, q·y too."""
    if not 0 < largest(rough) < np.inf:
        return
    problem, systems = task.problem, [M]
    if problem.w.any():
        q = sp.csr_array((problem.q / sizes.s)[:, None])
        systems.append(sp.hstack([M, q], format="csr"))
    for nearly in (1e-11, 1e-7, 1e-4, 1e-3):
        y = np.where(np.abs(rough) > nearly * largest(rough), rough / largest(rough), 0)
        yield y
        for system in systems if steps else ():
            yield from _project(y, system, nearly, steps, task.deadline)


def _project(y: Vector, M: Matrix, nearly: float, steps: int, deadline: float) -> Iterator[Vector]:
    """Move y, twice and within its support, to where the small entries of Mᵀy vanish."""
    support = np.flatnonzero(y)
    part, rows = y[support], M[support]
    terms = np.abs(part) @ magnitudes(rows)
    tight = np.flatnonzero((np.abs(part @ rows) <= 100 * nearly * terms) & (terms > 0))
    if not tight.size:
        return
    B = _until(deadline, (rows[:, tight] / terms[tight]).T)
    for _ in range(2):
        part = part - lsmr(B, B @ part, atol=1e-10, btol=1e-6, conlim=0, maxiter=steps)[0]
        if not part.any():
            return
        whole = np.zeros(y.size)
        whole[support] = part
        yield whole


def _until(deadline: float, B: Matrix) -> LinearOperator:
    """B, with a product that raises `TimeoutError` after the deadline: lsmr has no clock."""

    def times(y: Vector) -> Vector:
        if perf_counter() >= deadline:
            raise TimeoutError
        return B @ y

    return LinearOperator(B.shape, times, B.T.dot, dtype=float)


def _linear_programs(
    problem: WLCP, sizes: Sizes, M: Matrix, least: Vector, most: Vector, deadline: float
) -> Iterator[Vector]:
    """Search with HiGHS, in natural units, over (y, a, b) with Mᵀy = a − b and a, b ≥ 0."""
    from scipy.optimize import linprog

    n = problem.n
    has_upper, has_lower = np.isfinite(problem.upper), np.isfinite(problem.lower)
    balance = sp.hstack([M.T, -sp.eye_array(n), sp.eye_array(n)], format="csr")
    top = np.concatenate(
        [
            problem.q / sizes.s,
            np.where(has_upper, problem.upper, 0) / sizes.x,
            np.where(has_lower, -problem.lower, 0) / sizes.x,
        ]
    )
    floor = np.concatenate([np.maximum(least, -1), np.zeros(2 * n)])
    ceiling = np.concatenate(
        [np.minimum(most, 1), np.where(has_upper, np.inf, 0), np.where(has_lower, np.inf, 0)]
    )
    weighted = (problem.w > 0).astype(float)
    programs: list[tuple[Vector, dict[str, object]]] = [(top, {})]
    if weighted.any():
        forcing = np.concatenate([weighted, np.zeros(n), weighted])
        programs.append((-forcing, {"A_ub": top[None, :], "b_ub": [0]}))

    for cost, limits in programs:
        options = {
            "time_limit": max(deadline - perf_counter(), 1e-3),
            "maxiter": 20_000,
            "primal_feasibility_tolerance": 1e-10,
            "dual_feasibility_tolerance": 1e-10,
        }
        if np.isfinite(cost).all() and np.isfinite(M.data).all():
            bounds = np.column_stack([floor, ceiling])
            answer = linprog(
                cost, A_eq=balance, b_eq=np.zeros(n), bounds=bounds, options=options, **limits
            )
            if answer.x is not None:
                yield answer.x[:n]
