"""Is this vector a proof that there is no solution?

The bounds give each s_i a sign, so a vector y with the same signs has y·s ≥ 0 at any solution.
But y·s = (Mᵀy)·x + q·y. Let `top` be the largest value of that within the bounds on x.

- If top < 0, no x is even feasible (Farkas).
- If top = 0, then s_i = 0 wherever y_i ≠ 0, and x_i is at its bound wherever (Mᵀy)_i ≠ 0.
  That cannot be where w_i > 0. Each connected component of M has a `top` of its own, so that the
  rounding of one cannot pass for a zero in another.

The sums are formed in twice the working precision, so their length adds no doubt.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import EPS, Indices, Vector, every, largest
from sparsewlcp.checks.noise import noise_along
from sparsewlcp.compensated import DoubleDouble, affine
from sparsewlcp.presolve.scaling import Scale
from sparsewlcp.problem.data import WLCP
from sparsewlcp.problem.messages import Cause, Reason

# |Mᵀy| / (|M|ᵀ|y|), up to which an entry counts as 0. Rounding in M explains ε; without any, only
# what polishing leaves in y is allowed for.
ZERO_IF_ROUNDED, ZERO_IF_EXACT = EPS, EPS / 100
ZERO_TOP = 2 * EPS  # of the magnitudes that `top` sums: what the rounding of y and q explains
SIGNIFICANT = 1e-6  # of y's largest entry; one that is smaller may be noise, and forces nothing


class Proof(NamedTuple):
    reason: Reason
    certificate: Vector


def certificate_bounds(problem: WLCP) -> tuple[Vector, Vector]:
    least = np.where(np.isfinite(problem.lower), 0, -np.inf)
    return least, np.where(np.isfinite(problem.upper), 0, np.inf)


def proof(problem: WLCP, scale: Scale, ray: DoubleDouble, near: Vector) -> Proof | None:
    """Why there is no solution, if y = `ray.x` shows it.

    Rounding in M could cancel a small `top` at a large x, so `near` says where x has come to.
    """
    (y, low_order), (least, most) = ray, certificate_bounds(problem)
    if not every(np.isfinite(y) & (least <= y) & (y <= most) & (y + low_order == y)):
        return None
    M, q, rows, columns = problem.M, problem.q, scale.s_component, scale.x_component
    slope = affine(M.T.tocsr(), y, low_order @ M)
    zero = ZERO_IF_ROUNDED if problem.is_rounded else ZERO_IF_EXACT
    slope[np.abs(slope) <= zero * (np.abs(y) @ problem.magnitudes)] = 0
    best = np.where(slope > 0, problem.upper, np.where(slope < 0, problem.lower, problem.origin))
    if not every(np.isfinite(best)):
        return None
    # The proof must hold whether the slopes that rounding explains are real or are zero.
    left, right, both = np.append(y, slope), np.append(q, best), np.append(rows, columns)
    if_real = _dots(y, affine(M, best, q), rows, scale.components)
    top = np.maximum(if_real, _dots(left, right, both, scale.components))

    # A limit of 1e20 in q would make the scale, and so the noise, absurd.
    modest = Scale.as_one_component(scale.x, np.minimum(scale.s, 1))
    noise = noise_along(problem, near, modest._replace(row_scaling=scale.row_scaling), y)
    if top.sum() < -largest(noise):
        margin = -top.sum() / np.abs(y).sum()  # as y·s ≤ top
        return Proof(Reason(Cause.NO_FEASIBLE_POINT, margin=margin), y / largest(y) + 0.0)

    vanishes = top <= ZERO_TOP * np.bincount(both, np.abs(left * right), scale.components)
    floor = SIGNIFICANT * largest(y * scale.s)
    for cause, force, component in (
        (Cause.S_FORCED_TO_ZERO, y * scale.s, rows),
        (Cause.X_FORCED_TO_BOUND, -slope * scale.x, columns),
    ):
        if (forced := (problem.w > 0) & (force > floor) & vanishes[component]).any():
            y = y * vanishes[rows]
            return Proof(Reason(cause, unknown=int(np.argmax(forced))), y / largest(y) + 0.0)
    return None


def _dots(left: Vector, right: Vector, component: Indices, count: int) -> Vector:
    """left·right within each component. NaN if that overflows."""
    places = component, np.arange(left.size)
    return affine(sp.csr_array((left, places), shape=(count, left.size)), right, np.zeros(count))
