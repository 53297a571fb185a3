"""Vectors that may be certificates. `checks/certificate.py` says what one is."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Matrix, Vector, dot, largest, magnitudes
from sparsewlcp.backends import Auto, BreakdownError
from sparsewlcp.checks.certificate import certificate_bounds
from sparsewlcp.compensated import DoubleDouble
from sparsewlcp.deadline import require_time, time_left
from sparsewlcp.newton import ActiveSet, NewtonSystem, regularisations
from sparsewlcp.polish.refinement import REDUCTION, refine
from sparsewlcp.presolve.scaling import Scale
from sparsewlcp.problem.data import WLCP

# How rough a ray may be. Entries of y below this share of the largest are taken for zero,
ROUGHNESS = (1e-11, 1e-7, 1e-4, 1e-3)
SPREAD = 100  # and so are sums within this many times that share of |M|ᵀ|y|.
CANCELLED = 1e-12  # what polishing leaves of an entry of y that should have been zero
SAME_UNITS = 2  # scaling factors whose products differ by less give the same ray
SIMPLEX_TOL = 1e-10  # the tightest that HiGHS takes
SIMPLEX_STEPS = 20_000  # some tens of seconds on a large problem


def polished_rays(newton: NewtonSystem, direction: Vector) -> Iterator[DoubleDouble]:
    """For a monotone M, the direction in which x runs away is nearly a certificate."""
    scale = newton.scaling.of_data
    direction, products = scale.row_scaling * direction, scale.row_scaling * scale.x * scale.s
    yield from _polished(newton, scale, direction)
    # If M is monotone only in other units, those are likely to be the scaled ones.
    if products.max() > SAME_UNITS * products.min():
        yield from _polished(newton, scale, direction / products)


def _polished(newton: NewtonSystem, scale: Scale, rough: Vector) -> Iterator[DoubleDouble]:
    """Make exactly zero those entries of y and Mᵀy that are nearly so."""
    problem = newton.problem
    M, q, rough = problem.M, problem.q, np.clip(rough, *certificate_bounds(problem))
    if not 0 < (size := largest(rough * scale.s)) < np.inf:
        return
    tried = set()
    for roughness in ROUGHNESS:
        y = np.where(np.abs(rough * scale.s) > roughness * size, rough / size, 0)
        slope, d = y @ M, np.abs(y) @ problem.magnitudes
        level = np.abs(slope) <= SPREAD * roughness * d
        best = np.where(level, problem.origin, np.where(slope > 0, problem.upper, problem.lower))
        top = dot(slope, best) + dot(y, q)
        doubt = SPREAD * roughness * (dot(d, np.abs(best)) + dot(np.abs(y), np.abs(q)))
        if not top <= doubt < np.inf:
            continue  # not even roughly a certificate, so not worth a factorisation
        yield DoubleDouble(y, np.zeros_like(y))

        rows, columns = np.flatnonzero(y), np.flatnonzero(level & (d > 0))
        if (rows.size, columns.size) in tried or not time_left():
            continue
        tried.add((rows.size, columns.size))
        if columns.size:
            B = M[rows][:, columns]
            yield from _projected(y, B, np.array_equal(rows, columns), newton)


def _projected(y: Vector, B: Matrix, principal: bool, main: NewtonSystem) -> Iterator[DoubleDouble]:
    """Move the nonzero entries of y, which B has a row for, ever nearer to Bᵀy = 0.

    The proximal steps are inverse iteration: on Bᵀ itself if it is a `principal` submatrix, and
    otherwise on the skew-symmetric [[0, −B], [Bᵀ, 0]], whose null space holds that of Bᵀ.
    """
    rows, A = np.flatnonzero(y), sp.csr_array(B.T)
    u, d = y[rows], magnitudes(A) @ np.abs(y[rows])
    scale = Scale.as_one_component(np.abs(u), np.where(d > 0, d, 1))
    if not principal:
        A, u = sp.block_array([[None, -A.T], [A, None]]), np.pad(u, (0, d.size))
        x, s = np.append(scale.x, 1 / scale.s), np.append(1 / scale.x, scale.s)
        scale = Scale.as_one_component(x, s)
    problem, point, none = WLCP(A, 0, lower=-np.inf), DoubleDouble(u, 0 * u), np.zeros(u.size, bool)
    newton = NewtonSystem(problem, Auto(), work=main.work)
    with suppress(BreakdownError):
        for rho in regularisations(problem, scale):
            factors = newton.factor(np.zeros(u.size), scale.x, scale, rho)
            [last] = deque(refine(problem, ActiveSet(none, none), factors, point), maxlen=1)
            point, whole = last.point, np.zeros((2, y.size))
            if last.converged:  # in its residual; but for q·y = 0, y itself must be right to ε
                point = point.plus(factors.solve(last.r, REDUCTION * largest(last.r, scale.s)))
            kept = np.abs(point.x[: rows.size] / y[rows]) > CANCELLED
            whole[:, rows] = np.where(kept, np.array(point)[:, : rows.size], 0)
            yield DoubleDouble(*whole)
            if last.converged:
                return


def farkas_rays(newton: NewtonSystem, scale: Scale) -> Iterator[DoubleDouble]:
    """Minimise `top` with HiGHS, in scaled units, over (y, a, b) with Mᵀy = a − b and a, b ≥ 0.

    With weights, a second program keeps top ≤ 0 and forces as many weighted pairs as it can.
    """
    from scipy.optimize import linprog

    require_time()
    problem, n, (least, most) = newton.problem, newton.problem.n, certificate_bounds(newton.problem)
    M = sp.csr_array(problem.M * scale.x / scale.s[:, None])
    has_upper, has_lower = np.isfinite(problem.upper), np.isfinite(problem.lower)
    A_eq = sp.hstack([M.T, -sp.eye_array(n), sp.eye_array(n)], format="csr")
    top = np.concatenate(
        [
            problem.q / scale.s,
            np.where(has_upper, problem.upper, 0) / scale.x,
            np.where(has_lower, -problem.lower, 0) / scale.x,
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
            "time_limit": time_left(),
            "maxiter": SIMPLEX_STEPS,
            "primal_feasibility_tolerance": SIMPLEX_TOL,
            "dual_feasibility_tolerance": SIMPLEX_TOL,
        }
        if np.isfinite(cost).all() and np.isfinite(M.data).all():
            bounds = np.column_stack([floor, ceiling])
            answer = linprog(
                cost, A_eq=A_eq, b_eq=np.zeros(n), bounds=bounds, options=options, **limits
            )
            if answer.x is not None:
                yield from _polished(newton, scale, answer.x[:n] / scale.s)
