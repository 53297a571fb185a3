"""An active set: the unknowns that are on a bound. The rows of the others are then equations."""

from typing import NamedTuple

import numpy as np

from sparsewlcp.arrays import Mask, Vector
from sparsewlcp.compensated import DoubleDouble, exact_sum
from sparsewlcp.presolve.scaling import Scale
from sparsewlcp.problem.data import WLCP

LOPSIDED = 1e-3  # a weighted unknown this much nearer to its bound than s is to 0 has few digits


class ActiveSet(NamedTuple):
    at_lower: Mask
    at_upper: Mask

    @classmethod
    def estimate(cls, problem: WLCP, scale: Scale, x: Vector, s: Vector) -> "ActiveSet":
        """The bounds that x is nearer to than s is to zero. A fixed unknown is on both."""
        push = np.where(problem.lower < problem.upper, s * scale.x / scale.s, 0)
        return cls((x - problem.lower <= push) & (problem.w == 0), x - problem.upper >= push)

    @property
    def mask(self) -> Mask:
        return self.at_lower | self.at_upper

    def differs_from(self, other: "ActiveSet") -> Mask:
        differs: Mask = (self.at_lower != other.at_lower) | (self.at_upper != other.at_upper)
        return differs

    def place(self, problem: WLCP, scale: Scale, point: DoubleDouble) -> DoubleDouble:
        """Put the active unknowns on their bounds, and the weighted ones strictly inside."""
        x = np.where(self.at_lower, problem.lower, np.where(self.at_upper, problem.upper, point.x))
        low_order, k = point.low_order * ~self.mask, problem.weighted
        if k.size:
            w, g, s = problem.w[k], point.minus(problem.lower)[k], problem.s_at(x)[k]
            # Of x − lower and s, the larger is known to more digits. It fixes the other.
            small = g / scale.x[k] < LOPSIDED * s / scale.s[k]
            g = np.where(small, w / s, np.maximum(g, LOPSIDED * w / scale.s[k]))
            x[k], low_order[k] = exact_sum(problem.lower[k], g)
        return DoubleDouble(x, low_order)

    def diagonal(self, problem: WLCP, point: DoubleDouble) -> Vector:
        """D in M + D: infinite where active, and elsewhere the slope of −w / (x − lower)."""
        D = np.where(self.mask, np.inf, 0.0)
        if (k := problem.weighted).size:
            g = point.minus(problem.lower)[k]
            D[k] = problem.w[k] / g / g
        return D
