"""An active set: the unknowns that are on a bound. The rows of the others are then equations."""

from typing import NamedTuple

import numpy as np

from sparsewlcp.arrays import Mask, Vector
from sparsewlcp.compensated import DoubleDouble
from sparsewlcp.presolve.scaling import Scale
from sparsewlcp.problem.data import WLCP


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

    def place(self, problem: WLCP, point: DoubleDouble) -> DoubleDouble:
        """Put the active unknowns on their bounds."""
        x = np.where(self.at_lower, problem.lower, np.where(self.at_upper, problem.upper, point.x))
        return DoubleDouble(x, point.low_order * ~self.mask)

    def diagonal(self, problem: WLCP, point: DoubleDouble) -> Vector:
        """D in M + D: infinite where active, and elsewhere the slope of −w / (x − lower)."""
        D = np.where(self.mask, np.inf, 0.0)
        if (k := problem.weighted).size:
            g = point.minus(problem.lower)[k]
            D[k] = problem.w[k] / g / g
        return D
