"""An active set: the unknowns that are held on a bound. The other rows are then equations."""

from typing import NamedTuple

import numpy as np

from sparsewlcp.arrays import EPS, Mask, Vector, largest
from sparsewlcp.checks import VANISHED, Errors
from sparsewlcp.compensated import Precise, exact_sum
from sparsewlcp.scaling import Sizes
from sparsewlcp.wlcp import WLCP

LOPSIDED = 1e-3  # a weighted unknown this much nearer to its bound than s is to 0 has few digits
HARMLESS = EPS / 4  # of its size: an unknown this far past a bound can be put back unnoticed
WRONG_SIGN = 64 * EPS  # of its own terms: an s that the errors of a solve do not explain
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

    def is_refuted(self, problem: WLCP, point: Precise, errors: Errors) -> bool:
        """Whether a step on the way already shows the guess to be wrong."""
        under, over = _crossed(problem, point, HARMLESS * errors.sizes.x)
        return bool((under | over | self._pulled(errors, errors.allowed)).any())

    def corrected(
        self, problem: WLCP, point: Precise, errors: Errors, converged: bool, passes: bool
    ) -> tuple["ActiveSet", int]:
        """Hold what crossed a bound, release what s pulls away from one, and count both.

        `passes` says that the point, put back within the bounds, passes the check.
        """
        if converged and passes:
            # What crossed is degenerate, and would flip for ever. But the point is now exact
            # enough to judge even the smallest rows by their own terms.
            margin, doubt = (
                np.full(problem.n, np.inf),
                WRONG_SIGN * (errors.terms + VANISHED * errors.sizes.s),
            )
        elif passes or self.is_refuted(problem, point, errors):
            margin, doubt = HARMLESS * errors.sizes.x, errors.allowed
        else:
            margin, doubt = np.zeros(problem.n), errors.allowed
        (under, over), released = _crossed(problem, point, margin), self._pulled(errors, doubt)
        corrected = ActiveSet(self.low & ~released | under, self.high & ~released | over)
        return corrected, int(np.count_nonzero(under | over | released))

    def _pulled(self, errors: Errors, doubt: Vector) -> Mask:
        return self.held & (np.abs(errors.missing) > doubt)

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


def _crossed(problem: WLCP, point: Precise, margin: Vector) -> tuple[Mask, Mask]:
    return point.minus(problem.lower) < -margin, point.minus(problem.upper) > margin
