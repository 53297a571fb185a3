"""The measures that `tol` bounds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sparsewlcp.arrays import EPS, Vector, every, largest
from sparsewlcp.kernels.lcp import natural_map
from sparsewlcp.problem.data import WLCP

NEGATIVE_S = 1e-12  # the share of |M| |x| + |q| by which rounding may put a vanishing s below zero


class Rows(NamedTuple):
    """A problem's rows at x, in float64."""

    s: Vector
    r: Vector  # the natural map
    d: Vector  # |M| |x| + |q|

    @classmethod
    def at(cls, problem: WLCP, x: Vector) -> "Rows":
        s = problem.s_at(x)
        r = natural_map(s, x - problem.lower, x - problem.upper, problem.w)
        return cls(s, r, problem.denominators(x))

    @classmethod
    def of(cls, x: Vector, s: Vector, d: Vector, w: Vector | None = None) -> "Rows":
        """For unknowns with the default bounds."""
        return cls(s, np.minimum(x, s) if w is None else natural_map(s, x, x - np.inf, w), d)

    @property
    def residual(self) -> float:
        return largest(self.r / (1 + self.d))


def stacked(blocks: Sequence[Rows]) -> tuple[Vector, float]:
    """The s and the residual of a problem whose rows come in blocks."""
    residuals = np.array([block.residual for block in blocks])
    return np.concatenate([block.s for block in blocks]), largest(residuals)


def residual(problem: WLCP, x: Vector) -> float:
    """max_i |natural map_i| / (1 + |q_i| + (|M| |x|)_i)."""
    return Rows.at(problem, x).residual


def meets_papers_rule(problem: WLCP, x: Vector, tol: float) -> bool:
    """‖x s − w‖₂ ≤ tol. However large x is, s must be feasible to within tol or the noise of q."""
    if not gap_norm(problem, x) <= tol:
        return False
    least_s = problem.matrix.affine(x, problem.q) - EPS**2 * problem.denominators(x)
    return every(least_s >= -tol - NEGATIVE_S * np.abs(problem.q))


def gap_norm(problem: WLCP, x: Vector) -> float:
    """The paper's ‖x s − w‖₂, unscaled. Infinite unless x ≥ 0 and, but for rounding, s ≥ 0."""
    above, s = x - problem.lower, problem.s_at(x)
    feasible = np.all((above >= 0) & (s >= -NEGATIVE_S * problem.denominators(x)))
    return float(np.linalg.norm(above * s - problem.w)) if feasible else np.inf
