"""Newton steps along the weighted central path w(μ) = μ x₀s₀ + (1 − μ) w, equation (3)."""

import numpy as np

from sparsewlcp.arrays import Vector, largest, norm
from sparsewlcp.methods.protocol import Iterate, StalledError, Task
from sparsewlcp.methods.short_step.aet import AET
from sparsewlcp.reasons import Cause

TO_BOUNDARY = 0.7  # the share of the way that a shortened step goes
INEXACTNESS = 1e-3  # the share of the gap, and of any s, by which a solve may err
REGULARISATION = 1e-12  # so small that refinement removes it, and the steps are the paper's
REFINEMENTS = 5  # more than long-step, since no finish makes up for an inexact step
LAG = 100  # μ waits while the gap is this many times what the path accounts for
PATIENCE, PROGRESS = 60, 0.05  # μ must fall by this share, or by its rate, in so many iterations


class Path:
    """An iterate and its μ. Here x stands for the caller's x − lower."""

    def __init__(self, task: Task, aet: AET, x0: Vector) -> None:
        self.problem, self.newton, self.aet = task.problem, task.newton, aet
        self.sizes = task.newton.scaling.initial
        self.x = x0 - self.problem.lower
        self.s = self._slack()
        self.start_products = self.x * self.s
        self.extent = norm(np.maximum(self.start_products, self.problem.w))
        self.mu = self.mu_reached = self.milestone = 1.0
        self.waited, self.step, self.note, self.lagging = 0, 1.0, "", False

    @property
    def target(self) -> Vector:
        return self.mu * self.start_products + (1 - self.mu) * self.problem.w

    def correct(self) -> bool:
        """Step towards the target, s Δx + x Δs = target v p_v. Say whether μ may now fall."""
        if self.waited >= PATIENCE:
            raise StalledError(Cause.GAP_STUCK if self.lagging else Cause.BLOCKED)
        self.waited += 1
        v, p, in_domain = self._scaled_direction()
        self.note = "" if in_domain else "outside the AET's domain"
        self.step = self._move(self.target * v * p)
        # A shortened step covers only its share of the path: the next one recentres there.
        self.mu = self.mu_reached = self.step * self.mu + (1 - self.step) * self.mu_reached
        self.lagging = self.step == 1 and self._gap(self._slack()) > LAG * self.mu * self.extent
        if self.step < 1:
            self.note = "shortened corrector"
        elif self.lagging:
            self.note = "recentring"
        else:
            return True
        return False

    def predict(self, length: float) -> float:
        """Go `length` along s Δx + x Δs = −x s / 2, equation (18). Return the share taken."""
        self.step = self._move(-length / 2 * self.x * self.s)
        if self.step < 1:
            self.note = "shortened predictor"
        return self.step

    def reduce_mu(self, rate: float, share: float = 1.0) -> None:
        """μ ← (1 − rate) μ, or a share of that fall."""
        if self.mu <= (1 - min(rate, PROGRESS)) * self.milestone:
            self.milestone, self.waited = self.mu, 0
        self.mu *= 1 - share * rate

    def report(self) -> Iterate:
        s, gap = self._slack(), self._gap(self.s)
        return Iterate(
            self.x + self.problem.lower,
            error=max(self._gap(s), gap),  # so that rounding in M x + q never ends a run early
            gap=gap,
            infeasibility=largest(s - self.s),
            proximity=norm(self._scaled_direction()[1]) / 2,
            step=self.step,
            note=self.note,
        )

    def _scaled_direction(self) -> tuple[Vector, Vector, bool]:
        """v = √(x s / target) and p_v, which is that of φ(t) = t where v is outside the domain."""
        v = np.sqrt(self.x * self.s / self.target)
        p = self.aet.direction(v)
        in_domain = (v * v > self.aet.xi) & np.isfinite(p)
        return v, np.where(in_domain, p, 1 / v - v), bool(in_domain.all())

    def _move(self, change: Vector) -> float:
        """Take the Newton step s Δx + x Δs = change, or the share of it that keeps x, s > 0."""
        x, s, unit = self.x, self.s, self.sizes.s
        allowed_error = min(np.divide(self._gap(s), norm(x * unit)), np.min(s / unit))
        drift = self._slack() - s
        factors = self.newton.factor(s / x, x, self.sizes, REGULARISATION)
        dx = factors.solve(change / x - drift, INEXACTNESS * allowed_error, REFINEMENTS)
        # Taking Δs from the products leaves any error of the solve in the drift, for the next.
        ds = (change - s * dx) / x
        fall = -float(np.minimum(dx / x, ds / s).min())
        step = 1.0 if fall < 1 else TO_BOUNDARY / fall
        x, s = x + step * dx, s + step * ds
        if not np.all((x * s > 0) & np.isfinite(x * s)):
            raise StalledError(Cause.OVERFLOW)
        self.x, self.s = x, s
        return step

    def _slack(self) -> Vector:
        s: Vector = self.problem.M @ (self.x + self.problem.lower) + self.problem.q
        return s

    def _gap(self, s: Vector) -> float:
        return norm(self.x * s - self.problem.w)
