"""Looks for a certificate of infeasibility. `checks/certificate.py` says what one is."""

from collections.abc import Iterator
from contextlib import suppress
from time import perf_counter

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Matrix, Vector, dot, largest
from sparsewlcp.backends import BreakdownError
from sparsewlcp.checks import ROUNDING, Errors, signs
from sparsewlcp.compensated import Precise
from sparsewlcp.methods.protocol import Ray, Task
from sparsewlcp.newton import null_vectors
from sparsewlcp.scaling import Sizes
from sparsewlcp.wlcp import WLCP

# How rough a candidate may be. Entries of y below this share of the largest are taken for zero,
ROUGHNESS = (1e-11, 1e-7, 1e-4, 1e-3)
SPREAD = 100  # and so are sums within this many times that share of their terms.
CANCELLED = 1e-12  # what polishing leaves of an entry of y that should have been zero
SAME_UNITS = 2  # natural sizes whose products differ by less give the same candidate
SIMPLEX_TOL = 1e-10  # the tightest that HiGHS takes
SIMPLEX_STEPS = 20_000  # some tens of seconds on a large problem
VISIBLE = 1e-9  # a load or a miss that the caller would notice, as it is above the default tol


def rays_behind(task: Task, sizes: Sizes, x: Vector, errors: Errors) -> Iterator[Ray]:
    """x passes for a solution, but its size may hide that there is none. A proof comes first."""
    problem = task.problem
    if (runaway := _owed_to_rounding(problem, sizes, x)).any():
        yield from rays_near(task, sizes, x, runaway)

    # Where x has reached a limit of 1e12, constraints that are 1 apart seem to agree.
    is_constraint = problem.diagonal == 0
    if (misses := np.abs(errors.missing) * is_constraint).max() > VISIBLE:
        loads = np.abs(problem.M @ problem.origin + problem.q)
        loads *= loads > VISIBLE
        least = task.newton.scaling.of_data.covering(loads, absorbed=loads > 0)
        if (misses > VISIBLE * np.maximum(least.s, 1)).any():
            yield from rays_by_linear_programs(task, least, x)


def _owed_to_rounding(problem: WLCP, sizes: Sizes, x: Vector) -> Vector:
    """The parts of x that have gone so far that only rounding in M holds them against the loads.

    They solve the stored problem, but the one that was meant is singular and has no solution.
    """
    if not problem.is_rounded:
        return np.zeros_like(x)
    dx = x - problem.origin
    work = -sizes.sums(dx * (problem.M @ problem.origin + problem.q))
    rounding = ROUNDING * sizes.sums(np.abs(dx) * (problem.magnitudes @ np.abs(dx)))
    return dx * ((work > 0) & (work <= rounding))


def rays_near(task: Task, sizes: Sizes, x: Vector, direction: Vector) -> Iterator[Ray]:
    """For a monotone M, the direction in which x runs away is nearly a certificate."""
    # If M is monotone only in other units, those are likely to be the natural ones.
    direction, products = sizes.balance * direction, sizes.balance * sizes.x * sizes.s
    uneven = products.max() > SAME_UNITS * products.min()
    for rough in (direction, direction / products) if uneven else (direction,):
        yield from (Ray(y, x) for y in _polished(task, sizes, rough))


def _polished(task: Task, sizes: Sizes, rough: Vector) -> Iterator[Precise]:
    """Make exactly zero those entries of y and Mᵀy that are nearly so; for weights, `top` too."""
    problem = task.problem
    M, q, rough = problem.M, problem.q, np.clip(rough, *signs(problem))
    if not 0 < (scale := largest(rough * sizes.s)) < np.inf:
        return
    tried = set()
    for roughness in ROUGHNESS:
        y = np.where(np.abs(rough * sizes.s) > roughness * scale, rough / scale, 0)
        slope, terms = y @ M, np.abs(y) @ problem.magnitudes
        level = np.abs(slope) <= SPREAD * roughness * terms
        best = np.where(level, problem.origin, np.where(slope > 0, problem.upper, problem.lower))
        top = dot(slope, best) + dot(y, q)
        doubt = SPREAD * roughness * (dot(terms, np.abs(best)) + dot(np.abs(y), np.abs(q)))
        if not top <= doubt < np.inf:
            continue  # not even roughly a certificate, so not worth a factorisation
        yield Precise(y, np.zeros_like(y))

        rows, columns = np.flatnonzero(y), np.flatnonzero(level & (terms > 0))
        if (rows.size, columns.size) in tried or perf_counter() >= task.deadline:
            continue
        tried.add((rows.size, columns.size))
        B, principal = M[rows][:, columns], np.array_equal(rows, columns)
        if columns.size:
            yield from _projected(task, y, B, principal)
        # A principal null vector, such as a floating body's, is seldom one of many to choose from.
        if problem.w.any() and top >= -doubt and not principal:
            s_at_best = sp.csr_array((M @ best + q)[rows, None])
            yield from _projected(task, y, sp.hstack([B, s_at_best]), principal=False)


def _projected(task: Task, y: Vector, B: Matrix, principal: bool) -> Iterator[Precise]:
    """Move the nonzero entries of y, which B has a row for, to where Bᵀy = 0."""
    rows = np.flatnonzero(y)
    with suppress(BreakdownError):
        for part in null_vectors(sp.csr_array(B.T), y[rows], principal, task.deadline):
            whole = np.zeros((2, y.size))
            whole[:, rows] = np.where(np.abs(part.x / y[rows]) > CANCELLED, part, 0)
            yield Precise(*whole)


def rays_by_linear_programs(task: Task, sizes: Sizes, x: Vector) -> Iterator[Ray]:
    """Search with HiGHS, in natural units, over (y, a, b) with Mᵀy = a − b and a, b ≥ 0."""
    from scipy.optimize import linprog

    problem, n, (least, most) = task.problem, task.problem.n, signs(task.problem)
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
    programs: list[tuple[Vector, dict[str, object]]] = [(top, {})]
    if weighted.any():
        forcing = np.concatenate([weighted, np.zeros(n), weighted])
        programs.append((-forcing, {"A_ub": top[None, :], "b_ub": [0]}))

    for cost, limits in programs:
        options = {
            "time_limit": max(task.deadline - perf_counter(), 0),
            "maxiter": SIMPLEX_STEPS,
            "primal_feasibility_tolerance": SIMPLEX_TOL,
            "dual_feasibility_tolerance": SIMPLEX_TOL,
        }
        if np.isfinite(cost).all() and np.isfinite(M.data).all():
            bounds = np.column_stack([floor, ceiling])
            answer = linprog(
                cost, A_eq=balance, b_eq=np.zeros(n), bounds=bounds, options=options, **limits
            )
            if answer.x is not None:
                yield from (Ray(y, x) for y in _polished(task, sizes, answer.x[:n] / sizes.s))
