"""An active set: the unknowns that are held on a bound. The other rows are then equations."""

from typing import NamedTuple

import numpy as np

from sparsewlcp.arrays import Mask, Vector, largest
from sparsewlcp.checks import Errors
from sparsewlcp.compensated import Precise, exact_sum
from sparsewlcp.scaling import Sizes
from sparsewlcp.wlcp import WLCP

LOPSIDED = 1e-3  # a weighted unknown this much nearer to its bound than s is to 0 has few digits
STILL = 1e-8  # of a null vector's largest entry, below which an entry is the noise of a solve


class ActiveSet(NamedTuple):
    low: Mask
    high: Mask

    @classmethod
    def guess(cls, problem: WLCP, sizes: Sizes, x: Vector, s: Vector) -> "ActiveSet":
        """The bounds that x is nearer to than s is to zero. A fixed unknown is on both."""
        push = np.where(problem.lower < problem.upper, s * sizes.x / sizes.s, 0)
        return cls((x - problem.lower <= push) & (problem.w == 0), x - problem.upper >= push)

    @property
    def held(self) -> Mask:
        return self.low | self.high

    def place(self, problem: WLCP, sizes: Sizes, point: Precise) -> Precise:
        """Put the held unknowns on their bounds, and the weighted ones strictly inside."""
        x = np.where(self.low, problem.lower, np.where(self.high, problem.upper, point.x))
        tail, k = point.tail * ~self.held, problem.weighted
        if k.size:
            w, g, s = problem.w[k], point.minus(problem.lower)[k], (problem.M @ x + problem.q)[k]
            # Of x − lower and s, the larger is known to more digits. It fixes the other.
            small = g / sizes.x[k] < LOPSIDED * s / sizes.s[k]
            g = np.where(small, w / s, np.maximum(g, LOPSIDED * w / sizes.s[k]))
            x[k], tail[k] = exact_sum(problem.lower[k], g)
        return Precise(x, tail)

    def diagonal(self, problem: WLCP, point: Precise) -> Vector:
        """D in M + D: infinite where held, and elsewhere the slope of −w / (x − lower)."""
        diagonal = np.where(self.held, np.inf, 0.0)
        if (k := problem.weighted).size:
            g = point.minus(problem.lower)[k]
            diagonal[k] = problem.w[k] / g / g
        return diagonal

    def one_step_to(self, other: "ActiveSet") -> "ActiveSet":
        """With only the first unknown changed in which the two differ."""
        low, high = self.low.copy(), self.high.copy()
        i = np.argmax((low != other.low) | (high != other.high))
        low[i], high[i] = other.low[i], other.high[i]
        return ActiveSet(low, high)

    def corrected(self, problem: WLCP, point: Precise, errors: Errors) -> tuple["ActiveSet", int]:
        """Hold what crossed a bound, release what s pulls away from one, and count both.

        A degenerate unknown would flip for ever, so a crossing counts only if a row would feel it
        being undone.
        """
        above, below = point.minus(problem.lower), point.minus(problem.upper)
        under, over = above < 0, below > 0
        if (under | over).any():
            change = problem.magnitudes @ (np.maximum(below, 0) - np.minimum(above, 0))
            room = errors.allowed / 2 + np.abs(errors.s) * self.held
            felt = problem.column_pattern @ (change > room) > 0
            under, over = under & felt, over & felt
        released = self.held & (np.abs(errors.missing) > errors.allowed)
        corrected = ActiveSet(self.low & ~released | under, self.high & ~released | over)
        return corrected, int(np.count_nonzero(under | over | released))

    def blocked(
        self, problem: WLCP, sizes: Sizes, point: Precise, y: Vector
    ) -> tuple["ActiveSet", Precise] | None:
        """Follow a null vector to the first bound in its way, as a simplex step follows an edge."""
        moving = np.abs(y / sizes.x) > STILL * largest(y / sizes.x)
        ahead = np.where(y < 0, problem.lower, problem.upper)
        room = np.where(moving, -point.minus(ahead) / y, np.inf)
        stopped = room == (length := room.min())
        if not np.isfinite(length) or problem.w[stopped].any():
            return None
        active = ActiveSet(self.low | stopped & (y < 0), self.high | stopped & (y > 0))
        return active, point.plus(length * y)
