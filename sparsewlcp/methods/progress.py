"""A cheap estimate of how good an iterate is. It ranks iterates, and proves nothing."""

import numpy as np

from sparsewlcp.arrays import Vector, largest
from sparsewlcp.checks import RUNAWAY, natural_map
from sparsewlcp.scaling import Sizes
from sparsewlcp.wlcp import WLCP


def estimate_error(problem: WLCP, sizes: Sizes, x: Vector, s: Vector | None = None) -> float:
    """The documented residual or its counterpart in natural units, whichever is worse."""
    s = problem.M @ x + problem.q if s is None else s
    terms = np.abs(problem.q) + problem.magnitudes @ np.abs(x)
    above, below = x - problem.lower, x - problem.upper
    documented = largest(natural_map(s, above, below, problem.w) / (1 + terms))

    scale = np.minimum(terms, RUNAWAY * sizes.s) + sizes.s
    natural = np.maximum(np.minimum(s / scale, above / sizes.x), below / sizes.x)
    if (k := problem.weighted).size:
        # Where w > 0 the product itself must be right: s → 0 as x runs away is no solution.
        product = sizes.x[k] * sizes.s[k]
        product_scale = np.minimum(above[k] * terms[k], RUNAWAY * product) + product
        mismatch = np.abs(above[k] * s[k] - problem.w[k])
        natural[k] = np.maximum(mismatch / product_scale, -natural[k])
    error = float(np.maximum(documented, largest(natural)))
    return error if np.isfinite(error) else np.inf
