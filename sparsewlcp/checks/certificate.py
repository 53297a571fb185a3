"""Is this vector a proof that there is no solution?

The bounds give each s_i a sign, so a vector y with the same signs has y·s ≥ 0 at any solution.
But y·s = (Mᵀy)·x + q·y. Let `top` be the largest value of that within the bounds on x.

- If top < 0, no x is even feasible.
- If top = 0, then s_i = 0 wherever y_i ≠ 0, and x_i is at its bound wherever (Mᵀy)_i ≠ 0.
  That cannot be where w_i > 0.

The sums are formed in twice the working precision, so their length adds no doubt.
"""

import math
from dataclasses import replace

import numpy as np

from sparsewlcp.arrays import EPS, Vector, dot, largest
from sparsewlcp.checks.redundancy import noise_along
from sparsewlcp.compensated import Precise, affine
from sparsewlcp.reasons import Cause, Reason
from sparsewlcp.scaling import Sizes
from sparsewlcp.wlcp import WLCP

# The share of its terms up to which an entry of Mᵀy counts as 0. Rounding in M explains ε; without
# any, only what polishing leaves in y is excused.
FLAT_IF_ROUNDED, FLAT_IF_EXACT = EPS, EPS / 100
VANISHING = 2 * EPS  # of its terms: a `top` that the rounding of y and q explains
SIGNIFICANT = 1e-6  # of y's largest entry; one that is smaller may be noise, and forces nothing


def signs(problem: WLCP) -> tuple[Vector, Vector]:
    """The bounds on a certificate's entries."""
    least = np.where(np.isfinite(problem.lower), 0, -np.inf)
    return least, np.where(np.isfinite(problem.upper), 0, np.inf)


def what_it_proves(problem: WLCP, sizes: Sizes, ray: Precise, near: Vector) -> Reason | None:
    """Why there is no solution, if y = `ray.x` shows it.

    Rounding in M could cancel a small `top` at a large x, so `near` says where x has come to.
    """
    (y, tail), (least, most) = ray, signs(problem)
    if not (np.isfinite(y) & (least <= y) & (y <= most) & (y + tail == y)).all():
        return None
    M, q, origin = problem.M, problem.q, problem.origin
    slope, slope_terms = affine(M.T.tocsr(), y, tail @ M), np.abs(y) @ problem.magnitudes
    flat = FLAT_IF_ROUNDED if problem.is_rounded else FLAT_IF_EXACT
    slope[np.abs(slope) <= flat * slope_terms] = 0
    best = np.where(slope > 0, problem.upper, np.where(slope < 0, problem.lower, origin))
    if not np.isfinite(best).all():
        return None
    # The proof must hold whether the slopes that rounding explains are real or are zero.
    top = max(_dot(y, affine(M, best, q)), _dot(np.append(y, slope), np.append(q, best)))
    # A limit of 1e20 in q would make the natural sizes, and so the noise, absurd.
    modest = replace(Sizes.as_one_part(sizes.x, np.minimum(sizes.s, 1)), balance=sizes.balance)
    if top < -largest(noise_along(problem, near, modest, y)):
        return Reason(Cause.NO_FEASIBLE_POINT)
    if not top <= VANISHING * (dot(np.abs(y), np.abs(q)) + dot(np.abs(slope), np.abs(best))):
        return None
    floor, weighted = SIGNIFICANT * largest(y * sizes.s), problem.w > 0
    for cause, force in (
        (Cause.S_FORCED_TO_ZERO, y * sizes.s),
        (Cause.X_FORCED_TO_BOUND, -slope * sizes.x),
    ):
        if (forced := weighted & (force > floor)).any():
            return Reason(cause, unknown=int(np.argmax(forced)))
    return None


def _dot(left: Vector, right: Vector) -> float:
    """With one rounding for each product, and none for their sum."""
    products = left * right
    return math.fsum(products[products != 0]) if np.isfinite(np.abs(products).sum()) else np.inf
