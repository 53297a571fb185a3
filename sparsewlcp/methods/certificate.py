"""Proofs that there is no solution.

The bounds give each s_i a sign, so a vector y with the same signs has y·s ≥ 0 at any solution.
But y·s = (Mᵀy)·x + q·y. Let `top` be the largest value of that within the bounds on x.

- If top < 0, no x is even feasible.
- If top = 0, then s_i = 0 wherever y_i ≠ 0, and x_i is at its bound wherever (Mᵀy)_i ≠ 0.
  That cannot be where w_i > 0.
"""

from collections.abc import Iterator
from time import perf_counter

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Vector, largest
from sparsewlcp.methods.protocol import InfeasibleError, Task
from sparsewlcp.scaling import Sizes
from sparsewlcp.wlcp import WLCP, magnitudes

NEGLIGIBLE = 1e-13  # a sum this small beside its terms is zero but for rounding
CLEAR = 1e-10  # and one this large is not


def prove_infeasible(task: Task, hint: Vector) -> None:
    """Raise `InfeasibleError` if a certificate is found. `hint` is where the iterates ran off to."""
    for y in _candidates(task, hint):
        if largest(y) > 0:
            y = y / largest(y) + 0.0
            if message := verdict(task.problem, y):
                raise InfeasibleError(message, y)


def verdict(problem: WLCP, y: Vector) -> str | None:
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
    if top < -CLEAR * terms:
        return "Infeasible: no x within its bounds gives s the required signs. See the certificate."
    forced = (problem.w > 0) & ((y > CLEAR) | (slope < -CLEAR * slope_terms))
    if top <= 4 * np.finfo(float).eps * terms and forced.any():
        i = int(np.argmax(forced))
        which = f"s[{i}] = 0" if y[i] > CLEAR else f"x[{i}] at its lower bound"
        return f"Infeasible: every feasible point has {which}, but w[{i}] > 0. See the certificate."
    return None


def _candidates(task: Task, hint: Vector) -> Iterator[Vector]:
    problem, sizes = task.problem, task.newton.sizes
    least = np.where(np.isfinite(problem.lower), 0, -np.inf)
    most = np.where(np.isfinite(problem.upper), 0, np.inf)
    # For a monotone M the iterates run off along a certificate, and this costs nothing.
    ray = np.clip(hint, least, most)
    yield np.where(np.abs(ray) > 1e-6 * largest(ray / sizes.x) * sizes.x, ray, 0)
    for y in _linear_programs(problem, sizes, least, most, task.deadline):
        yield np.clip(np.where(np.abs(y) > 1e-11 * largest(y), y, 0), least, most) / sizes.s


def _linear_programs(
    problem: WLCP, sizes: Sizes, least: Vector, most: Vector, deadline: float
) -> Iterator[Vector]:
    """Search with HiGHS, in natural units, over (y, a, b) with Mᵀy = a − b and a, b ≥ 0."""
    from scipy.optimize import linprog

    n = problem.n
    M = sp.csr_array(problem.M * sizes.x / sizes.s[:, None])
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
    programs = [(top, {})]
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
