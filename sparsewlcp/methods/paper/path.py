"""Newton steps along the weighted central path w(μ) = μ x₀s₀ + (1 − μ) w, equation (3)."""

import numpy as np

from sparsewlcp.arrays import Vector, every, norm
from sparsewlcp.methods.paper.aet import AET
from sparsewlcp.methods.protocol import Iterate, StalledError
from sparsewlcp.methods.task import Task
from sparsewlcp.problem.messages import Cause

SHORTENED = 0.7  # the share of the way to the boundary that a shortened step goes
LAG = 100  # μ waits while the gap is this many times what the path accounts for
LONGEST_WAIT, LEAST_FALL = 60, 0.05  # in so many iterations, μ must fall by this share or its rate


class ShortStepPath:
    """An iterate and its μ."""

    def __init__(self, task: Task, aet: AET) -> None:
        self.task, self.aet = task, aet
        self.x, self.s = task.interior_point()
        self.r = np.zeros(self.x.size)  # M x + q − s, which rounding and inexact solves leave
        self.start_products = self.x * self.s
        self.extent = norm(np.maximum(self.start_products, task.w))
        self.mu = self.mu_reached = self.milestone = 1.0
        self.waited, self.step, self.note, self.lagging = 0, 1.0, "", False

    @property
    def target(self) -> Vector:
        return self.mu * self.start_products + (1 - self.mu) * self.task.w

    def correct(self) -> bool:
        """Step towards the target, s Δx + x Δs = target v p_v. Say whether μ may now fall."""
        if self.waited >= LONGEST_WAIT:
            raise StalledError(Cause.GAP_STUCK if self.lagging else Cause.BLOCKED)
        self.waited += 1
        v, p, in_domain = self._scaled_direction()
        self.note = "" if in_domain else "outside the AET's domain"
        self.step = self._move(self.target * v * p)
        # A shortened step covers only its share of the path: the next one recentres there.
        self.mu = self.mu_reached = self.step * self.mu + (1 - self.step) * self.mu_reached
        gap = norm(self.x * (self.s + self.r) - self.task.w)
        self.lagging = self.step == 1 and gap > LAG * self.mu * self.extent
        if self.step < 1 or self.lagging:
            self.note = "recentring" if self.lagging else "shortened corrector"
            return False
        return True

    def predict(self, length: float) -> float:
        """Go `length` along s Δx + x Δs = −x s / 2, equation (18). Return the share taken."""
        self.step = self._move(-length / 2 * self.x * self.s)
        if self.step < 1:
            self.note = "shortened predictor"
        return self.step

    def reduce_mu(self, rate: float, share: float = 1.0) -> None:
        """μ ← (1 − rate) μ, or a share of that fall."""
        if self.mu <= (1 - min(rate, LEAST_FALL)) * self.milestone:
            self.milestone, self.waited = self.mu, 0
        self.mu *= 1 - share * rate

    def iterate(self) -> Iterate:
        delta = norm(self._scaled_direction()[1]) / 2
        return Iterate(self.x, self.s, step=self.step, proximity=delta, note=self.note)

    def _scaled_direction(self) -> tuple[Vector, Vector, bool]:
        """v = √(x s / target) and p_v, which is that of φ(t) = t where v is outside the domain."""
        v = np.sqrt(self.x * self.s / self.target)
        p = self.aet.direction(v)
        in_domain = (v * v > self.aet.xi) & np.isfinite(p)
        return v, np.where(in_domain, p, 1 / v - v), every(in_domain)

    def _move(self, a: Vector) -> float:
        """Take the Newton step s Δx + x Δs = a, or the share of it that keeps x, s > 0."""
        x, s = self.x, self.s
        dx, _ = self.task.factor(x, s, inexact=True).solve(a - x * self.r)
        # Taking Δs from the products leaves any error of the solve in r, for the next step.
        ds = (a - s * dx) / x
        fall = -float(np.minimum(dx / x, ds / s).min())
        step = 1.0 if fall < 1 else SHORTENED / fall
        self.x, self.s = x + step * dx, s + step * ds
        self.r = self.task.M @ self.x + self.task.q - self.s
        if not every(self.x * self.s > 0):
            raise StalledError(Cause.OVERFLOW)
        return step
