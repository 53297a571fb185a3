"""Bounds as complementary pairs, so that the Newton matrix stays n × n."""

from dataclasses import dataclass

import numpy as np

from sparsewlcp.arrays import Vector
from sparsewlcp.newton import ActiveSet
from sparsewlcp.problem.data import WLCP


@dataclass(frozen=True)
class Direction:
    x: Vector
    g: Vector
    z: Vector
    # The relative changes of the embedding's own pair, if the step is taken there.
    tau: float = 0.0
    kappa: float = 0.0


@dataclass(frozen=True)
class Point:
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
        self.n = problem.n
        movable = problem.lower < problem.upper
        self.fixed = np.flatnonzero(~movable)
        low = np.flatnonzero(movable & np.isfinite(problem.lower))
        high = np.flatnonzero(movable & np.isfinite(problem.upper))
        self.identity = low.size == self.n and not high.size
        self.owner = np.concatenate([low, high])
        self.sign = np.concatenate([np.ones(low.size), -np.ones(high.size)])
        self.bound = np.concatenate([problem.lower[low], problem.upper[high]])
        self.w = self.pick(problem.w)

    def pick(self, per_unknown: Vector) -> Vector:
        """|E| v."""
        return per_unknown if self.identity else per_unknown[self.owner]

    def add_up(self, per_pair: Vector) -> Vector:
        """|E|ᵀ v."""
        if self.identity:
            return per_pair
        return np.bincount(self.owner, per_pair, self.n).astype(float, copy=False)

    def gather(self, per_unknown: Vector) -> Vector:
        """E v."""
        return per_unknown if self.identity else self.sign * per_unknown[self.owner]

    def scatter(self, per_pair: Vector) -> Vector:
        """Eᵀ v."""
        return per_pair if self.identity else self.add_up(self.sign * per_pair)

    def tapia_indicators(self, before: Point, after: Point) -> ActiveSet:
        """The bounds whose distance has shrunk more than its multiplier."""
        active = (after.g / before.g < after.z / before.z) & (self.w == 0)
        push = self.scatter(active / after.g)  # where both seem active, the nearer is
        low, high = push > 0, push < 0
        low[self.fixed] = high[self.fixed] = True
        return ActiveSet(low, high)

    def distances(self, x: Vector) -> Vector:
        """g at x."""
        return self.sign * (self.pick(x) - self.bound)
