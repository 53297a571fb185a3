"""The measures that `tol` bounds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sparsewlcp.arrays import Vector, every, largest
from sparsewlcp.wlcp import WLCP

NEGATIVE_S = 1e-12  # the share of its terms by which rounding may put a vanishing s below zero


def natural_map(s: Vector, above: Vector, below: Vector, w: Vector) -> Vector:
    """What keeps x from being a solution, given above = x − lower and below = x − upper.

    It is clip(s, below, above) where w = 0. Where w > 0 it is the amount that must come off both
    `above` and s to make their product w, which tends to the same thing as w → 0.
    """
    result = np.maximum(np.minimum(s, above), below)
    if not largest(w):
        return result
    weighted = slice(None) if every(positive := w > 0) else np.flatnonzero(positive)
    apart = np.abs(above[weighted] - s[weighted])
    w = w[weighted]
    # (above + s − √(apart² + 4 w)) / 2, written so that nothing cancels.
    result[weighted] -= 2 * w / (np.hypot(apart, 2 * np.sqrt(w)) + apart)
    return result


class Rows(NamedTuple):
    """A problem's rows at x, in float64."""

    s: Vector
    unmet: Vector  # the natural map
    terms: Vector  # |q| + |M| |x|

    @classmethod
    def at(cls, problem: WLCP, x: Vector) -> "Rows":
        s = problem.M @ x + problem.q
        unmet = natural_map(s, x - problem.lower, x - problem.upper, problem.w)
        return cls(s, unmet, np.abs(problem.q) + problem.magnitudes @ np.abs(x))

    @classmethod
    def of(cls, x: Vector, s: Vector, terms: Vector, w: Vector | None = None) -> "Rows":
        """For unknowns with the default bounds."""
        return cls(s, np.minimum(x, s) if w is None else natural_map(s, x, x - np.inf, w), terms)

    @property
    def residual(self) -> float:
        return largest(self.unmet / (1 + self.terms))


def stacked(blocks: Sequence[Rows]) -> tuple[Vector, float]:
    """The s and the residual of a problem whose rows come in blocks."""
    residuals = np.array([block.residual for block in blocks])
    return np.concatenate([block.s for block in blocks]), largest(residuals)


def residual(problem: WLCP, x: Vector) -> float:
    """max_i |natural map_i| / (1 + |q_i| + (|M| |x|)_i)."""
    return Rows.at(problem, x).residual


def gap_norm(problem: WLCP, x: Vector) -> float:
    """The paper's ‖x s − w‖₂, unscaled. Infinite unless x ≥ 0 and, but for rounding, s ≥ 0."""
    above, s = x - problem.lower, problem.M @ x + problem.q
    terms = problem.magnitudes @ np.abs(x) + np.abs(problem.q)
    feasible = np.all((above >= 0) & (s >= -NEGATIVE_S * terms))
    return float(np.linalg.norm(above * s - problem.w)) if feasible else np.inf
