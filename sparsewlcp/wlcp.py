"""The data of a weighted linear complementarity problem, and how far a point is from solving it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparsewlcp.arrays import Matrix, Vector, as_matrix, as_vector, largest, require, with_values


class WLCP:
    """Checked, read-only copies of M, q, w, the bounds and the start."""

    def __init__(
        self,
        M: Any,
        q: ArrayLike,
        w: ArrayLike = 0,
        *,
        lower: ArrayLike = 0,
        upper: ArrayLike = np.inf,
        x0: ArrayLike | None = None,
    ) -> None:
        self.M: Matrix = as_matrix("M", M)
        if self.M.shape[0] != self.M.shape[1]:
            raise ValueError(f"M must be square, but its shape is {self.M.shape}")
        self.n: int = self.M.shape[0]
        self.q = as_vector("q", q, self.n)
        self.w = as_vector("w", w, self.n)
        self.lower = as_vector("lower", lower, self.n, finite=False)
        self.upper = as_vector("upper", upper, self.n, finite=False)
        self.x0 = None if x0 is None else as_vector("x0", x0, self.n)

        require("w", self.w, self.w >= 0, "not be negative")
        require("lower", self.lower, self.lower < np.inf, "be below infinity")
        require("upper", self.upper, self.upper > -np.inf, "be above minus infinity")
        require("lower", self.lower, self.lower <= self.upper, "not exceed upper")
        unweighted = self.w == 0
        require("lower", self.lower, unweighted | np.isfinite(self.lower), "be finite where w > 0")
        require("upper", self.upper, unweighted | np.isinf(self.upper), "be infinite where w > 0")
        for vector in (self.q, self.w, self.lower, self.upper, self.x0):
            if vector is not None:
                vector.setflags(write=False)

    def __repr__(self) -> str:
        weights = np.count_nonzero(self.w)
        return f"{type(self).__name__}(n={self.n}, nonzeros={self.M.nnz}, weighted={weights})"


def magnitudes(M: Matrix) -> Matrix:
    """|M|, entry by entry."""
    return with_values(M, np.abs(M.data))


def natural_map(s: Vector, above: Vector, below: Vector, w: Vector) -> Vector:
    """What keeps x from being a solution, given above = x − lower and below = x − upper.

    It is clip(s, below, above) where w = 0. Where w > 0 it is the amount that must come off both
    `above` and s to make their product w, which tends to the same thing as w → 0.
    """
    result = np.maximum(np.minimum(s, above), below)
    weighted = np.flatnonzero(w > 0)
    apart = np.abs(above[weighted] - s[weighted])
    w = w[weighted]
    # (above + s − √(apart² + 4 w)) / 2, written so that nothing cancels.
    result[weighted] -= 2 * w / (np.hypot(apart, 2 * np.sqrt(w)) + apart)
    return result


def residual(problem: WLCP, x: Vector) -> float:
    """max_i |natural map_i| / (1 + |q_i| + (|M| |x|)_i), on the caller's own data."""
    s = problem.M @ x + problem.q
    terms = 1 + np.abs(problem.q) + magnitudes(problem.M) @ np.abs(x)
    return largest(natural_map(s, x - problem.lower, x - problem.upper, problem.w) / terms)
