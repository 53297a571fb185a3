"""A Newton step in the homogeneous embedding, made from steps of the problem itself.

The embedding has one more pair, τ and κ:

    r = M x + τ q − Eᵀ z,    g = E x − τ b,    g z = τ² w,    κ = −(Σ (g z − τ² w) + x·r) / τ.

Every point is divided by its τ, so a step starts at τ = 1, and κ is put on the central path. The
new unknown only borders the Newton matrix, so one more solve eliminates it.
"""

from sparsewlcp.arrays import Vector, dot
from sparsewlcp.methods.long_step.pairs import Direction, Point


class Embedding:
    """`outwards` is the direction that takes off r and twice the `excess` g z − w.

    Sums are in scaled units: `r` comes in them, and `metric` gives them to the pairs.
    """

    def __init__(
        self, point: Point, outwards: Direction, r: Vector, excess: Vector, metric: Vector
    ) -> None:
        self.point, self.outwards, self.r, self.metric = point, outwards, r, metric
        gap = dot(excess, metric)
        self.kappa = gap / excess.size
        self.gap = gap + self.kappa
        self.pivot = self.gap - dot(outwards.x, r)

    @property
    def is_monotone(self) -> bool:
        """The pivot is κ, plus a sum of squares, plus Δxᵀ M Δx for the step outwards."""
        return self.pivot >= self.kappa > 0

    def lift(
        self, direction: Direction, change: Vector, sigma: float, second_order: float = 0.0
    ) -> Direction:
        """Add Δτ to a direction that makes this `change` in the products, and leaves σ r."""
        own_change = sigma - 1 - second_order  # of τ κ, as a share of it
        total = dot(change, self.metric) + own_change * self.kappa
        tau = (total + (1 - sigma) * self.gap + dot(direction.x, self.r)) / self.pivot
        return Direction(
            direction.x + tau * self.outwards.x,
            direction.g + tau * (self.outwards.g + self.point.g),
            direction.z + tau * (self.outwards.z + self.point.z),
            tau,
            kappa=own_change - tau,
        )
