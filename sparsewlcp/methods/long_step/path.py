"""Mehrotra's predictor-corrector on the weighted central path w(μ) = μ g₀z₀ + (1 − μ) w.

Two things keep it moving, whatever the size of the solution and however degenerate it is.

- Each step is one of the proximal method of multipliers, so its matrix is regular even if rows are
  redundant. `proximal.py` keeps that term from holding the path back.
- A step that infeasibility would cut short is taken in the homogeneous embedding (Andersen and Ye,
  1999), where q and the bounds have a factor τ. As τ falls the point moves outwards, either to the
  size of the solution or for ever, along a certificate.

Progress is measured in scaled units. With the pairs (g, z) of `pairs.py`, and r = M x + q − Eᵀz:

    μ      = Σ c |g z − w| / Σ c |g₀z₀ − w|,  with c = 1 / (g₀z₀), which is 1 at the start;
    gap    = μ mean |g₀z₀ − w|;
    merit  = max(gap, ‖r‖∞).
"""

import numpy as np

from sparsewlcp.arrays import Vector, dot, largest
from sparsewlcp.checks.noise import NOISE, ROUNDING
from sparsewlcp.methods.long_step.embedding import Embedding
from sparsewlcp.methods.long_step.pairs import Direction, Pairs, Point
from sparsewlcp.methods.long_step.proximal import ProximalTerm
from sparsewlcp.newton import Factorisation, NewtonSystem
from sparsewlcp.presolve.scaling import Scale

TO_BOUNDARY = 0.995  # the share of the maximum step that is taken
LONGEST_STEP = 1e9  # stands for the maximum step where no bound is in the way
CORRECTOR_REFINEMENTS = 3  # unless a saddle-point matrix needs its proximal term kept
FORCING = 0.05  # solves err by this share of the gap
LEAST_SPAN = 0.1  # μ starts below 1 where the products are within this share of their weights
SHORT_PREDICTOR = 0.1  # a step too short for its second-order term to be trusted in full
# A predictor that gets further is not worth a step outwards. With constraints, the start is a
# poorer guess at the solution's size.
EMBED_BELOW, EMBED_SADDLE_POINT_BELOW = 0.3, 0.8
LEAST_OUTWARDS = 0.01  # nor is one whose work against r is under this share of the gap
TAU_TO_BOUNDARY = 0.9  # so one step takes x at most ten times as far out
RUNNING_AWAY = 0.1  # the τ below which the gap grows with x, and so says nothing of accuracy
# A step so short, or an r so many times the merit before it, shows that factors have lost digits.
JAMMED, SPOILT = 1e-3, 3
# Gondzio's centrality correctors.
CORRECTORS = 2  # each costs a solve, and further ones seldom save an iteration
BAND = (0.1, 10.0)  # around their targets, into which the products are steered
LONG_ENOUGH = 0.9  # a step that needs no corrector
AIM_FACTOR, AIM_EXTRA = 1.5, 0.2  # each aims at this multiple of the step, plus this much
LEAST_GAIN = 1.01  # and is kept if it lengthens the step by this factor


class Path:
    """Follows the path through `start`. Any interior point is central on its own path."""

    def __init__(self, newton: NewtonSystem, start: Point, scale: Scale) -> None:
        self.problem, self.newton, self.scale = newton.problem, newton, scale
        self.pairs = pairs = Pairs(self.problem)
        self.E = pairs.E
        self.proximal = ProximalTerm(self.problem.n, newton.saddle_point)
        self.row_scale = scale.s  # the magnitude of each row at the last iterate
        self.metric = 1 / (scale.x * scale.s)  # puts x_i s_i in scaled units
        self.pair_metric = pairs.pick(self.metric)

        products = start.g * start.z
        self.span, c = products - pairs.w, 1 / np.maximum(products, pairs.w)
        self.c = c / max(dot(np.abs(self.span), c), LEAST_SPAN * c.size)
        self.start_gap = dot(np.abs(self.span), self.pair_metric) / max(c.size, 1)
        self.tau, self.point, self.mu = 1.0, start, 0.0
        self._arrive(start, step=0.0)
        self.start_extent = self.extent

    def advance(self) -> None:
        """One iteration: one factorisation, and two to six solves."""
        point, w = self.point, self.pairs.w
        D = self.E.diagonal(point.g, point.z)
        factors = self.newton.factor(D, point.x, self.scale, self.proximal.rho)

        # Predict: aim straight at the solution, and see how far that gets.
        shortfall = w - self.products
        predictor = newton_step = self._direction(factors, shortfall)
        if embedding := self._embedding(factors, predictor, shortfall):
            predictor = embedding.lift(predictor, shortfall, sigma=0.0)
        reach = min(1.0, self._maximum_step(predictor))
        mu_reached = self._mu(self._products_after(predictor, reach))
        sigma = min(1.0, mu_reached / self.mu) ** 3 if self.mu > 0 else 0.0

        # Correct: aim at w(σ μ), with the predictor's second-order term.
        target, trust = self._target(sigma * self.mu), 1.0 if reach > SHORT_PREDICTOR else reach
        second_order = trust * (predictor.g * predictor.z - predictor.tau**2 * w)
        # Uncapped, it would turn round a product that lies far below its weight.
        change = target - self.products - np.minimum(second_order, np.abs(shortfall) / 2)
        if embedding:
            direction = self._direction(factors, change, 1 - sigma)
            own_second_order = trust * predictor.tau * predictor.kappa
            direction = embedding.lift(direction, change, sigma, own_second_order)
        else:
            refinements = 0 if self.saddle_point else CORRECTOR_REFINEMENTS
            direction = self._direction(factors, change, 1.0, refinements, predictor.x)

        # Centre, and step.
        direction, reach = self._centre(factors, direction, target)
        step, merit = min(1.0, TO_BOUNDARY * reach), self.merit
        self._arrive(point.after(step, direction), step)
        is_exact = factors.is_exact and not embedding  # or else r may grow by design
        is_spoilt = step < JAMMED or (is_exact and self.infeasibility > SPOILT * max(merit, NOISE))
        if is_spoilt and self.newton.stop_eliminating():
            self._arrive(point, step)
            self.proximal = ProximalTerm(self.problem.n, self.saddle_point)
            return self.advance()
        self.tau *= 1 + step * direction.tau
        self.row_scale = factors.matrix.row_scale
        self._fit_proximal_term(factors.matrix.P, newton_step, direction)

    def _arrive(self, point: Point, step: float) -> None:
        self.previous, self.point, self.step = self.point, point, step
        self.products = point.g * point.z
        self.previous_mu, self.mu = self.mu, self._mu(self.products)
        self.gap = self.mu * self.start_gap
        self.s = self.problem.s_at(point.x)
        # In the inactive row of a huge limit, the rounding of s alone can be far above its scale.
        self.r = self.E.residual(self.s, point.z, ROUNDING)
        self.infeasibility = largest(self.r, self.scale.s)
        self.extent = 1 + largest(point.x, self.scale.x)

    def _mu(self, products: Vector) -> float:
        """The μ at which the path is as far from w as these products are."""
        # The rounding of a weight must not hold up the other products.
        return self.E.distance(products, self.c, ROUNDING)

    def _target(self, mu: float) -> Vector:
        """w(μ). Beyond μ = 1 it would turn negative for a product that began below its weight."""
        return self.pairs.w + (mu if mu <= 1 or self.span.min() > 0 else 1.0) * self.span

    @property
    def saddle_point(self) -> bool:
        return self.newton.saddle_point

    @property
    def merit(self) -> float:
        return max(self.gap, self.infeasibility)

    @property
    def embedded_merit(self) -> float:
        """max(τ² gap, τ ‖r‖∞), by which a step outwards is progress too."""
        # Unless M is monotone, τ can fall for ever while the point goes round in circles.
        tau = max(self.tau, min(self.start_extent / self.extent, 1))
        return max(self.gap * tau**2, self.infeasibility * tau)

    @property
    def relative_gap(self) -> float:
        """The gap over the mean of |x| (|M| |x|), where that has outgrown the scale."""
        x = self.point.x
        return self.gap / max(1, dot(np.abs(x) * self.row_scale, self.metric) / x.size)

    @property
    def proximity(self) -> float:
        """δ = ‖p_v‖ / 2 for φ(t) = √t, where p_v = 2 (1 − v) and v² = g z / w(μ)."""
        return self.E.proximity(self.products, self._target(self.mu))

    def _accuracy(self) -> float:
        """The error that a solve may leave in a row, relative to its scale."""
        if self.saddle_point:  # the error times x adds to the gap, and x may be far out
            return FORCING * min((self.gap or self.infeasibility) / self.extent, 1)
        progress = self.gap or self.infeasibility
        return FORCING * min(progress, self.infeasibility if self.tau < RUNNING_AWAY else 1, 1)

    def _fit_proximal_term(self, P: Vector, newton_step: Direction, direction: Direction) -> None:
        """Newton's own step counts too, since in the embedding Δτ can cancel it."""
        dx = np.abs(direction.x)
        in_gap = np.maximum(dx, np.abs(newton_step.x)) * self.row_scale * self.metric
        in_r = dx * P / self.scale.s if direction.tau else None
        self.proximal.fit(self.gap, in_gap, self.infeasibility, in_r)

    def _embedding(
        self, factors: Factorisation, predictor: Direction, shortfall: Vector
    ) -> Embedding | None:
        """None after a long predictor, once r is small, and where M is not monotone."""
        if largest(self.r, factors.matrix.row_scale) < NOISE:
            return None
        r = self.metric * self.r
        blocked = dot(predictor.x, r) < LEAST_OUTWARDS * dot(shortfall, self.pair_metric) < 0
        far_enough = EMBED_SADDLE_POINT_BELOW if self.saddle_point else EMBED_BELOW
        if not (blocked and self._maximum_step(predictor) < far_enough):
            return None
        outwards = self._direction(factors, 2 * shortfall)
        embedding = Embedding(self.point, outwards, r, -shortfall, self.pair_metric)
        return embedding if embedding.is_monotone else None

    def _direction(
        self,
        factors: Factorisation,
        change: Vector,
        share: float = 1.0,
        refinements: int = 0,
        guess: Vector | None = None,
    ) -> Direction:
        """Solve z Δg + g Δz = change and M Δx − Eᵀ Δz = −share r, with Δg = E Δx."""
        g, z = self.point.g, self.point.z
        rhs = self.E.right_side(change, g, self.r, share)
        dx = factors.solve(rhs, self._accuracy(), refinements, guess)
        # Taking Δz from the products leaves any error of the solve in r, where it blocks no step.
        return Direction(dx, *self.E.direction(dx, change, g, z))

    def _centre(
        self, factors: Factorisation, direction: Direction, target: Vector
    ) -> tuple[Direction, float]:
        """Lengthen the step by steering the products that would stray furthest."""
        reach = self._maximum_step(direction)
        for _ in range(CORRECTORS):
            if reach > LONG_ENOUGH:
                break
            products = self._products_after(direction, min(1.0, AIM_FACTOR * reach + AIM_EXTRA))
            low, high = BAND[0] * target, BAND[1] * target
            change = np.maximum(np.minimum(np.maximum(products, low), high) - products, -high)
            extra = self._direction(factors, change, 0.0)
            x, g, z = direction.x + extra.x, direction.g + extra.g, direction.z + extra.z
            trial = Direction(x, g, z, direction.tau, direction.kappa)
            trial_reach = self._maximum_step(trial)
            if trial_reach < LEAST_GAIN * reach:
                break
            direction, reach = trial, trial_reach
        return direction, reach

    def _maximum_step(self, direction: Direction) -> float:
        """The step at which some g or z would reach zero, or τ or κ come near it."""
        fastest = self.E.fastest_fall(self.point.g, self.point.z, direction.g, direction.z)
        own = -min(direction.tau, direction.kappa) / TAU_TO_BOUNDARY
        return 1 / max(fastest, own, 1 / LONGEST_STEP)

    def _products_after(self, direction: Direction, step: float) -> Vector:
        """In the embedding the weights are w τ², so their change is taken off."""
        (_, g, z), tau = self.point, 1 + step * direction.tau
        return self.E.products(g, z, direction.g, direction.z, step, tau * tau - 1)
