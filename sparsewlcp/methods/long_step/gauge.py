"""How good a point is, in the caller's units and in the problem's own."""

import numpy as np

from sparsewlcp.arrays import Vector, largest, magnitudes
from sparsewlcp.checks import natural_map
from sparsewlcp.scaling import Sizes
from sparsewlcp.wlcp import WLCP

# Far enough out, any s is small beside |M| |x|, even where there is no solution. So the terms
# of a row excuse an error only up to this multiple of the row's natural size.
RUNAWAY = 1e3
BLUR = 1e-3  # and their rounding counts as no error only up to this share of it
ROUNDING = 4 * np.finfo(float).eps


class Gauge:
    """Measures errors against the terms that s is the sum of."""

    def __init__(self, problem: WLCP, sizes: Sizes) -> None:
        self.problem, self.sizes = problem, sizes
        self.magnitudes, self.offset = magnitudes(problem.M), np.abs(problem.q)
        self.weighted = np.flatnonzero(problem.w > 0)

    def terms(self, x: Vector) -> Vector:
        """|q| + |M| |x|."""
        return self.offset + self.magnitudes @ np.abs(x)

    def error(self, x: Vector, s: Vector, strict: bool = False) -> float:
        """The documented residual or its counterpart in natural units, whichever is worse.

        If `strict`, large terms excuse nothing.
        """
        runaway, blur = (0, 0) if strict else (RUNAWAY, BLUR)
        problem, sizes, k = self.problem, self.sizes, self.weighted
        terms = self.terms(x)
        above, below = x - problem.lower, x - problem.upper
        documented = largest(natural_map(s, above, below, problem.w) / (1 + terms))

        scale = np.minimum(terms, runaway * sizes.s) + sizes.s
        noise = np.minimum(ROUNDING * terms, blur * sizes.s)
        signal = np.where(np.abs(s) <= noise, 0, s)
        natural = np.maximum(np.minimum(signal / scale, above / sizes.x), below / sizes.x)
        # Where w > 0 the product itself must be right: s → 0 as x runs away is no solution.
        product_scale = np.minimum(above[k] * terms[k], runaway * sizes.x[k] * sizes.s[k])
        product_scale += sizes.x[k] * sizes.s[k]
        mismatch = np.abs(above[k] * s[k] - problem.w[k])
        mismatch[mismatch <= above[k] * noise[k]] = 0
        natural[k] = np.maximum(mismatch / product_scale, -natural[k])
        error = float(np.maximum(documented, largest(natural)))
        return error if np.isfinite(error) else np.inf
