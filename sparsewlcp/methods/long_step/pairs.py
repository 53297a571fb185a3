"""Bounds as complementary pairs, so that the Newton matrix stays n × n."""

from typing import NamedTuple

import numpy as np

from sparsewlcp.arrays import Vector
from sparsewlcp.kernels.pairs import Bounds
from sparsewlcp.newton import ActiveSet
from sparsewlcp.problem.data import WLCP


class Direction(NamedTuple):
    x: Vector
    g: Vector
    z: Vector
    # The relative changes of the embedding's own pair, if the step is taken there.
    tau: float = 0.0
    kappa: float = 0.0


class Point(NamedTuple):
    """An interior point."""

    x: Vector
    g: Vector  # for each finite bound, the distance of x from it
    z: Vector  # and its multiplier. Without upper bounds, z is s.

    def after(self, step: float, direction: Direction) -> "Point":
        g, z = self.g + step * direction.g, self.z + step * direction.z
        if not direction.tau:
            return Point(self.x + step * direction.x, g, z)
        tau = 1 + step * direction.tau
        return Point(self.x + step / tau * direction.x, g / tau, z / tau)


class Pairs:
    """One pair (g, z) for each finite bound: g = E x − b and s = Eᵀ z, with g z = w.

    Each row of E picks an unknown, with sign + for a lower bound and − for an upper one.
    A free unknown has no pair, a boxed one two, and a fixed one none.
    """

    def __init__(self, problem: WLCP) -> None:
        self.n, self.fixed, self.E = problem.n, problem.fixed, Bounds(problem.box)
        self.owner = self.E.owner()
        low, high = np.split(self.owner, [self.E.lows])
        self.sign = np.concatenate([np.ones(low.size), -np.ones(high.size)])
        self.bound = np.concatenate([problem.lower[low], problem.upper[high]])
        self.w = self.pick(problem.w)

    def pick(self, per_unknown: Vector) -> Vector:
        """|E| v."""
        return per_unknown[self.owner]

    def scatter(self, per_pair: Vector) -> Vector:
        """Eᵀ v."""
        return np.bincount(self.owner, self.sign * per_pair, self.n).astype(float, copy=False)

    def tapia_indicators(self, before: Point, after: Point) -> ActiveSet:
        """The bounds whose distance has shrunk more than its multiplier."""
        active = (after.g / before.g < after.z / before.z) & (self.w == 0)
        push = self.scatter(active / after.g)  # where both seem active, the nearer is
        return ActiveSet((push > 0) | self.fixed, (push < 0) | self.fixed)

    def distances(self, x: Vector) -> Vector:
        """g at x."""
        return self.sign * (self.pick(x) - self.bound)
