"""Proofs that there is no solution.

The bounds give each s_i a sign, so a vector y with the same signs has y·s ≥ 0 at any solution.
But y·s = (Mᵀy)·x + q·y. Let `top` be the largest value of that within the bounds on x.

- If top < 0, no x is even feasible.
- If top = 0, then s_i = 0 wherever y_i ≠ 0, and x_i is at its bound wherever (Mᵀy)_i ≠ 0.
  That cannot be where w_i > 0.
"""

import numpy as np

from sparsewlcp.arrays import Vector, largest, magnitudes
from sparsewlcp.reasons import Cause, Reason
from sparsewlcp.scaling import Sizes
from sparsewlcp.wlcp import WLCP

NEGLIGIBLE = 1e-13  # a sum this small beside its terms is zero but for rounding
CLEAR = 1e-10  # and one this large is not
STRAY = 1e-12  # an entry of q this small beside its row proves nothing


def what_it_proves(problem: WLCP, sizes: Sizes, y: Vector) -> Reason | None:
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
        return Reason(Cause.NO_FEASIBLE_POINT)
    marked = 1e-6 * largest(y * sizes.s)
    forced = (problem.w > 0) & ((y * sizes.s > marked) | (slope * sizes.x < -marked))
    if top <= 4 * np.finfo(float).eps * terms and forced.any():
        i = int(np.argmax(forced))
        on_s = y[i] * sizes.s[i] > marked
        return Reason(Cause.S_FORCED_TO_ZERO if on_s else Cause.X_FORCED_TO_BOUND, index=i)
    return None
