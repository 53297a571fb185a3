"""Mehrotra's predictor-corrector on the weighted central path w(μ) = μ g₀z₀ + (1 − μ) w."""

import numpy as np

from sparsewlcp.arrays import TINY, Vector, dot, largest, norm
from sparsewlcp.methods.long_step.pairs import Pairs, Point
from sparsewlcp.methods.protocol import Task
from sparsewlcp.newton import Factorisation
from sparsewlcp.scaling import Sizes

TO_BOUNDARY = 0.995  # the share of the maximum step that is taken
LONGEST_STEP = 1e9  # stands for the maximum step where no bound is in the way
REFINEMENTS = 3  # of the corrector, which is the direction that is taken
INEXACTNESS = 0.05  # solves err by this share of the progress measure
LEAST_SPAN = 0.1  # μ starts below 1 where the products are within this share of their weights
SHORT_PREDICTOR = 0.1  # a step too short for its second-order term to be trusted in full
# Gondzio's centrality correctors.
CORRECTORS = 2  # each costs a solve, and further ones seldom save an iteration
BAND = (0.1, 10.0)  # around their targets, into which the products are steered
LONG_ENOUGH = 0.9  # a step that needs no corrector
AIM_FACTOR, AIM_EXTRA = 1.5, 0.2  # each aims at this multiple of the step, plus this much
LEAST_GAIN = 1.01  # and is kept if it lengthens the step by this factor


class Path:
    """Follows the path through `start`. Any interior point is central on its own path."""

    def __init__(
        self, task: Task, pairs: Pairs, start: Point, sizes: Sizes, regularisation: float
    ) -> None:
        self.sizes, self.regularisation = sizes, regularisation
        self.problem, self.newton, self.pairs = task.problem, task.newton, pairs
        products = start.g * start.z
        self.span = products - pairs.w
        weights = 1 / np.maximum(products, pairs.w)
        self.weights = weights / max(dot(np.abs(self.span), weights), LEAST_SPAN * weights.size)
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
        return norm(1 - np.sqrt(self.products / np.maximum(on_path, TINY)))

    def advance(self) -> None:
        """One iteration: one factorisation, and two to four solves."""
        point, w = self.point, self.pairs.w
        diagonal = self.pairs.add_up(point.z / point.g)
        diagonal[self.pairs.fixed] = np.inf
        factors = self.newton.factor(diagonal, point.x, self.sizes, self.regularisation)

        shortfall = w - self.products
        accuracy = INEXACTNESS * min(self.gap or self.infeasibility, 1)
        predictor = self._direction(factors, shortfall, self.r, accuracy)
        reach = min(1.0, self._maximum_step(predictor))
        mu_reached = self._mu(self._products_after(predictor, reach))
        sigma = min(1.0, mu_reached / self.mu) ** 3 if self.mu > 0 else 0.0

        target = w + min(sigma * self.mu, 1.0) * self.span
        change = target - self.products
        second_order = (1.0 if reach > SHORT_PREDICTOR else reach) * predictor.g * predictor.z
        # Uncapped, it would turn round a product that lies far below its weight.
        change -= np.minimum(second_order, np.abs(shortfall) / 2)
        direction = self._direction(factors, change, self.r, accuracy, REFINEMENTS, predictor.x)
        direction, reach = self._centre(factors, direction, target, accuracy)

        step = min(1.0, TO_BOUNDARY * reach)
        x = point.x + step * direction.x
        self._arrive(Point(x, point.g + step * direction.g, point.z + step * direction.z), step)

    def _direction(
        self,
        factors: Factorisation,
        change: Vector,
        r: Vector | float,
        accuracy: float,
        refinements: int = 0,
        guess: Vector | None = None,
    ) -> Point:
        """Solve z Δg + g Δz = change and M Δx − Eᵀ Δz = −r, with Δg = E Δx."""
        g, z = self.point.g, self.point.z
        dx = factors.solve(self.pairs.scatter(change / g) - r, accuracy, refinements, guess)
        dg = self.pairs.gather(dx)
        # Taking Δz from the products leaves any error of the solve in r, where it blocks no step.
        return Point(dx, dg, (change - z * dg) / g)

    def _centre(
        self, factors: Factorisation, direction: Point, target: Vector, accuracy: float
    ) -> tuple[Point, float]:
        """Lengthen the step by steering the products that would stray furthest."""
        reach = self._maximum_step(direction)
        for _ in range(CORRECTORS):
            if reach > LONG_ENOUGH:
                break
            products = self._products_after(direction, min(1.0, AIM_FACTOR * reach + AIM_EXTRA))
            low, high = BAND[0] * target, BAND[1] * target
            change = np.maximum(np.clip(products, low, high) - products, -high)
            extra = self._direction(factors, change, 0.0, accuracy)
            trial = Point(direction.x + extra.x, direction.g + extra.g, direction.z + extra.z)
            trial_reach = self._maximum_step(trial)
            if trial_reach < LEAST_GAIN * reach:
                break
            direction, reach = trial, trial_reach
        return direction, reach

    def _maximum_step(self, direction: Point) -> float:
        """The step at which some g or z would reach zero."""
        rates = direction.g / self.point.g, direction.z / self.point.z
        fastest = min((float(rate[rate.argmin()]) for rate in rates if rate.size), default=0.0)
        return -1 / min(fastest, -1 / LONGEST_STEP)

    def _products_after(self, direction: Point, step: float) -> Vector:
        return (self.point.g + step * direction.g) * (self.point.z + step * direction.z)
