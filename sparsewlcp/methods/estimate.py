"""Cheap measures of a point, for a `Report`. They rank iterates, and prove nothing."""

import numpy as np

from sparsewlcp.arrays import Vector, largest, norm
from sparsewlcp.checks.residual import natural_map
from sparsewlcp.checks.solution import RUNAWAY
from sparsewlcp.methods.protocol import Report
from sparsewlcp.newton import NewtonSystem
from sparsewlcp.presolve.scaling import Scale
from sparsewlcp.problem.data import WLCP

POLISHED = "exact finish"  # the note on a polished point


def estimate_error(newton: NewtonSystem, x: Vector, s: Vector | None = None) -> float:
    """The documented residual or its scaled counterpart, whichever is worse."""
    problem, scale = newton.problem, newton.scaling.initial
    s, d = problem.s_at(x) if s is None else s, problem.denominators(x)
    above, below = x - problem.lower, x - problem.upper
    documented = largest(natural_map(s, above, below, problem.w) / (1 + d))

    row_scale = np.minimum(d, RUNAWAY * scale.s) + scale.s
    scaled = np.maximum(np.minimum(s / row_scale, above / scale.x), below / scale.x)
    if (k := problem.weighted).size:
        # Where w > 0 the product itself must be right: s → 0 as x runs away is no solution.
        product = scale.x[k] * scale.s[k]
        product_scale = np.minimum(above[k] * d[k], RUNAWAY * product) + product
        mismatch = np.abs(above[k] * s[k] - problem.w[k])
        scaled[k] = np.maximum(mismatch / product_scale, -scaled[k])
    error = float(np.maximum(documented, largest(scaled)))
    return error if np.isfinite(error) else np.inf


def report_on_bounds(problem: WLCP, scale: Scale, x: Vector, s: Vector, note: str) -> Report:
    """For a point that is complementary by construction. It ranks below any iterate of a path.

    A wrong active set shows in signs, not in products. So in the gap, an x or s with the wrong sign
    is multiplied by the scale of its partner.
    """
    above, below, k = x - problem.lower, x - problem.upper, problem.weighted
    infeasibility = largest(natural_map(s, above, below, problem.w))
    products = np.maximum(np.minimum(s * scale.x, above * scale.s), below * scale.s)
    if k.size:
        products[k] = above[k] * s[k] - problem.w[k]
    return Report(problem.clipped(x), np.inf, norm(products), infeasibility, note=note)
