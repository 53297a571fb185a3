"""Mehrotra's predictor-corrector on the weighted central path w(μ) = μ g₀z₀ + (1 − μ) w."""

import numpy as np

from sparsewlcp.arrays import Vector, dot, largest, norm
from sparsewlcp.methods.long_step.pairs import Pairs, Point
from sparsewlcp.methods.protocol import Task

TO_BOUNDARY = 0.995
REFINEMENTS = 3
INEXACTNESS = 0.05  # solves err by this share of the progress measure
CORRECTORS = 2  # Gondzio's, which aim the products into this band around their targets:
BAND = (0.1, 10.0)


class Path:
    """Follows the path through `start`. Any interior point is central on its own path."""

    def __init__(self, task: Task, pairs: Pairs, start: Point, regularisation: float) -> None:
        self.regularisation = regularisation
        self.problem, self.newton, self.pairs = task.problem, task.newton, pairs
        products = start.g * start.z
        self.span = products - pairs.w
        weights = 1 / np.maximum(products, pairs.w)
        self.weights = weights / max(dot(np.abs(self.span), weights), 0.1 * weights.size)
        self.sizes = self.newton.sizes
        relative = 1 / pairs.pick(self.sizes.x * self.sizes.s)
        self.start_gap = dot(np.abs(self.span), relative) / max(weights.size, 1)
        self._arrive(start, step=0.0)

    def _arrive(self, point: Point, step: float) -> None:
        self.point, self.step = point, step
        self.products = point.g * point.z
        self.mu = self._mu(self.products)
        self.gap = self.mu * self.start_gap
        self.s = self.problem.M @ point.x + self.problem.q
        self.r = self.s - self.pairs.scatter(point.z)
        self.r[self.pairs.fixed] = 0
        self.infeasibility = largest(self.r / self.sizes.s)

    def _mu(self, products: Vector) -> float:
        """The μ at which the path is as far from w as these products are."""
        return dot(np.abs(products - self.pairs.w), self.weights)

    @property
    def remaining(self) -> float:
        """The mean gap or the infeasibility, whichever is worse, relative to the sizes."""
        return max(self.gap, self.infeasibility)

    @property
    def proximity(self) -> float:
        """δ = ‖p_v‖ / 2 for φ(t) = √t, where p_v = 2 (1 − v) and v² = g z / w(μ)."""
        on_path = self.pairs.w + min(self.mu, 1.0) * self.span
        return norm(1 - np.sqrt(self.products / np.maximum(on_path, 1e-300)))

    def advance(self) -> None:
        """One iteration: one factorisation, and two to four solves."""
        point, w = self.point, self.pairs.w
        diagonal = self.pairs.add_up(point.z / point.g)
        diagonal[self.pairs.fixed] = np.inf
        self.newton.factor(diagonal, point.x, self.regularisation)

        shortfall = w - self.products
        accuracy = INEXACTNESS * min(self.gap or self.infeasibility, 1)
        predictor = self._direction(shortfall, self.r, accuracy)
        reach = min(1.0, self._reach(predictor))
        mu_reached = self._mu(self._products_after(predictor, reach))
        sigma = min(1.0, mu_reached / self.mu) ** 3 if self.mu > 0 else 0.0

        target = w + min(sigma * self.mu, 1.0) * self.span
        change = target - self.products
        second_order = (1.0 if reach > 0.1 else reach) * predictor.g * predictor.z
        # Uncapped, it would turn round a product that lies far below its weight.
        change -= np.minimum(second_order, np.abs(shortfall) / 2)
        direction = self._direction(change, self.r, accuracy, REFINEMENTS, guess=predictor.x)
        direction, reach = self._centre(direction, target, accuracy)

        step = min(1.0, TO_BOUNDARY * reach)
        x = point.x + step * direction.x
        self._arrive(Point(x, point.g + step * direction.g, point.z + step * direction.z), step)

    def _direction(
        self,
        change: Vector,
        r: Vector | float,
        accuracy: float,
        refinements: int = 0,
        guess: Vector | None = None,
    ) -> Point:
        """Solve z Δg + g Δz = change and M Δx − Eᵀ Δz = −r, with Δg = E Δx."""
        g, z = self.point.g, self.point.z
        dx = self.newton.solve(self.pairs.scatter(change / g) - r, accuracy, refinements, guess)
        dg = self.pairs.gather(dx)
        # Taking Δz from the products leaves any error of the solve in r, where it blocks no step.
        return Point(dx, dg, (change - z * dg) / g)

    def _centre(self, direction: Point, target: Vector, accuracy: float) -> tuple[Point, float]:
        """Lengthen the step by steering the products that would stray furthest."""
        reach = self._reach(direction)
        for _ in range(CORRECTORS):
            if reach > 0.9:
                break
            products = self._products_after(direction, min(1.0, 1.5 * reach + 0.2))
            low, high = BAND[0] * target, BAND[1] * target
            change = np.maximum(np.clip(products, low, high) - products, -high)
            extra = self._direction(change, 0.0, accuracy)
            trial = Point(direction.x + extra.x, direction.g + extra.g, direction.z + extra.z)
            trial_reach = self._reach(trial)
            if trial_reach < 1.01 * reach:
                break
            direction, reach = trial, trial_reach
        return direction, reach

    def _reach(self, direction: Point) -> float:
        """The step at which some g or z would reach zero."""
        rates = direction.g / self.point.g, direction.z / self.point.z
        return -1 / min(float(rate.min(initial=-1e-9)) for rate in rates)

    def _products_after(self, direction: Point, step: float) -> Vector:
        return (self.point.g + step * direction.g) * (self.point.z + step * direction.z)
