"""Proofs that there is no solution.

The bounds give each s_i a sign, so a vector y with the same signs has y·s ≥ 0 at any solution.
But y·s = (Mᵀy)·x + q·y. Let `top` be the largest value of that within the bounds on x.

- If top < 0, no x is even feasible.
- If top = 0, then s_i = 0 wherever y_i ≠ 0, and x_i is at its bound wherever (Mᵀy)_i ≠ 0.
  That cannot be where w_i > 0.
"""

from collections.abc import Iterator
from contextlib import suppress
from time import perf_counter

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, lsmr

from sparsewlcp.arrays import Matrix, Vector, largest
from sparsewlcp.methods.protocol import InfeasibleError, Task
from sparsewlcp.scaling import Sizes
from sparsewlcp.wlcp import WLCP, magnitudes

NEGLIGIBLE = 1e-13  # a sum this small beside its terms is zero but for rounding
CLEAR = 1e-10  # and one this large is not
STRAY = 1e-12  # an entry of q this small beside its row proves nothing
STEPS = 2000  # of lsmr in one round of polishing
GLANCE = 1_000_000  # entries of M that a round may visit at a glance


def prove_infeasible(task: Task, hint: Vector, search: bool = True, steps: int = STEPS) -> None:
    """Raise `InfeasibleError` if a certificate is found.

    `hint` is the direction in which the iterates ran off. `search` also allows linear programs.
    """
    problem, sizes = task.problem, task.newton.sizes
    M = sp.csr_array(problem.M * sizes.x / sizes.s[:, None])  # in natural units
    with suppress(TimeoutError):
        for rough in _candidates(task, M, hint, search):
            for polished in _polish(task, M, rough, steps):
                y = polished / sizes.s
                y = y / largest(y) + 0.0
                if message := verdict(problem, sizes, y):
                    raise InfeasibleError(message, y)


def glance_for_proof(task: Task, hint: Vector, search: bool = False) -> None:
    """The same, with no more polishing than is cheap beside a solve."""
    steps = min(GLANCE // max(task.problem.M.nnz, 1), STEPS)
    prove_infeasible(task, hint, search, steps)


def verdict(problem: WLCP, sizes: Sizes, y: Vector) -> str | None:
    """What y proves on the caller's own data, if anything."""
    if (y > 0)[np.isfinite(problem.upper)].any() or (y < 0)[np.isfinite(problem.lower)].any():
        return None
    slope, slope_terms = y @ problem.M, np.abs(y) @ magnitudes(problem.M)
    slope[np.abs(slope) <= NEGLIGIBLE * slope_terms] = 0
    best_x = np.where(slope > 0, problem.upper, np.where(slope < 0, problem.lower, 0))
    if not np.isfinite(best_x).all():
        return None
    top = slope @ best_x + problem.q @ y
    terms = slope_terms @ np.abs(best_x) + np.abs(problem.q) @ np.abs(y)
    # Data that misses feasibility by a stray 1e-16 has a solution for every purpose.
    if top < -CLEAR * terms - STRAY * np.abs(y) @ np.minimum(sizes.s, 1):
        return "Infeasible: no x within its bounds gives s the required signs. See the certificate."
    marked = 1e-6 * largest(y * sizes.s)
    forced = (problem.w > 0) & ((y * sizes.s > marked) | (slope * sizes.x < -marked))
    if top <= 4 * np.finfo(float).eps * terms and forced.any():
        i = int(np.argmax(forced))
        which = f"s[{i}] = 0" if y[i] * sizes.s[i] > marked else f"x[{i}] at its lower bound"
        return f"Infeasible: every feasible point has {which}, but w[{i}] > 0. See the certificate."
    return None


def _candidates(task: Task, M: Matrix, hint: Vector, search: bool) -> Iterator[Vector]:
    problem, sizes = task.problem, task.newton.sizes
    least = np.where(np.isfinite(problem.lower), 0, -np.inf)
    most = np.where(np.isfinite(problem.upper), 0, np.inf)
    # For a monotone M the iterates run off along a certificate, and this costs nothing.
    yield np.clip(hint * sizes.s, least, most)
    if search and perf_counter() < task.deadline:
        for y in _linear_programs(problem, sizes, M, least, most, task.deadline):
            yield np.clip(y, least, most)


def _polish(task: Task, M: Matrix, rough: Vector, steps: int) -> Iterator[Vector]:
    """Make exactly zero those entries of y and Mᵀy that are nearly so; for weights, q·y too."""
    if not 0 < largest(rough) < np.inf:
        return
    problem, systems = task.problem, [M]
    if problem.w.any():
        q = sp.csr_array((problem.q / task.newton.sizes.s)[:, None])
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
