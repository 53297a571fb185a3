"""An active set: the unknowns that are held on a bound. The other rows are then equations."""

from typing import NamedTuple

import numpy as np

from sparsewlcp.arrays import TINY, Mask, Vector, largest
from sparsewlcp.checks import Errors
from sparsewlcp.compensated import Precise, exact_sum
from sparsewlcp.newton.system import Factorisation
from sparsewlcp.scaling import Sizes
from sparsewlcp.wlcp import WLCP

LOPSIDED = 1e-3  # a weighted unknown this much nearer to its bound than s is to 0 has few digits
ROUGH = 1e-7  # the share of the error that an iterative backend may leave in a trial
PLAIN = 1e-13  # of a row's terms: a violation that rounding cannot explain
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
        diagonal, k = np.where(self.held, np.inf, 0.0), problem.weighted
        g = point.minus(problem.lower)[k]
        diagonal[k] = problem.w[k] / g / g
        return diagonal

    def tried(
        self, problem: WLCP, factors: Factorisation, point: Precise
    ) -> tuple[Precise, "ActiveSet", int]:
        """One step in plain float64, with `corrected` for what that already shows to be wrong.

        Most guesses are, and this finds it out for a tenth of what refinement costs.
        """
        sizes, missing = factors.sizes, -(problem.M @ point.x + problem.q) * ~self.held
        point = point.plus(factors.solve(missing, ROUGH * largest(missing / sizes.s)))
        s, terms = problem.M @ point.x + problem.q, problem.magnitudes @ np.abs(point.x) + sizes.s
        doubt = (PLAIN + largest(s * ~self.held / terms)) * terms
        room = 1 / ((1 / doubt) @ problem.magnitudes + TINY)  # how far x can move within that
        under, over = point.x < problem.lower - room, point.x > problem.upper + room
        released = ~problem.fixed & (self.low & (s < -doubt) | self.high & (s > doubt))
        corrected = ActiveSet(self.low & ~released | under, self.high & ~released | over)
        return point, corrected, int(np.count_nonzero(under | over | released))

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
