"""The exact finish: guess which bounds hold at the solution, and solve for the rest."""

from dataclasses import dataclass
from time import perf_counter

import numpy as np

from sparsewlcp.arrays import Mask, Vector, largest
from sparsewlcp.backends import BreakdownError
from sparsewlcp.methods.long_step.gauge import ROUNDING, Gauge
from sparsewlcp.methods.protocol import Task
from sparsewlcp.scaling import Sizes

REGULARISATION = 1e-8
STEPS = 8  # of Newton's method on one factorisation


@dataclass(frozen=True)
class Finished:
    x: Vector
    s: Vector
    error: float
    settled: bool  # no guess was left to correct, and only rounding remained


class Finish:
    """Proximal Newton steps on a guess, flipping every pair that comes out negative.

    The proximal term picks a solution near x where there are many, and needs no full rank.
    """

    def __init__(self, task: Task, gauge: Gauge, sizes: Sizes) -> None:
        self.problem, self.newton, self.gauge = task.problem, task.newton, gauge
        self.deadline, self.sizes = task.deadline, sizes
        self.weighted = gauge.weighted

    def __call__(self, x: Vector, s: Vector, rounds: int) -> Finished:
        """Start from the bounds that x is nearer to than s is to zero."""
        problem, sizes = self.problem, self.sizes
        pushed = x - s * sizes.x / sizes.s
        low, high = pushed <= problem.lower, pushed >= problem.upper
        low[self.weighted] = False
        best = Finished(x, s, np.inf, settled=False)
        flips_before = np.inf
        for _ in range(rounds):
            try:
                x, s, remaining = self._solve_on(low, high, x)
            except BreakdownError:
                break
            to_low, to_high, released = self._wrong_guesses(low, high, x, s)
            flips = int(np.count_nonzero(to_low | to_high | released))
            inside = np.clip(x, problem.lower, problem.upper)
            s_inside = problem.M @ inside + problem.q
            error = self.gauge.error(inside, s_inside)
            settled = not flips and remaining < 1e-13
            if error < best.error or settled:
                best = Finished(inside, s_inside, error, settled)
            if settled or flips >= flips_before + 3 * bool(flips) or perf_counter() > self.deadline:
                break
            flips_before = flips
            low, high = low & ~released | to_low, high & ~released | to_high
        return best

    def _solve_on(self, low: Mask, high: Mask, x: Vector) -> tuple[Vector, Vector, float]:
        """Hold x at the guessed bounds, and drive s to 0, or to w / (x − lower), elsewhere."""
        problem, k, sizes = self.problem, self.weighted, self.sizes
        held = low | high
        x = np.where(low, problem.lower, np.where(high, problem.upper, x))
        w, lower = problem.w[k], problem.lower[k]
        s = problem.M @ x + problem.q
        # Of x − lower and s, the larger is known to more digits. It fixes the other.
        small = (x[k] - lower) / sizes.x[k] < 1e-3 * s[k] / sizes.s[k]
        g = np.where(small, w / s[k], np.maximum(x[k] - lower, 1e-3 * w / sizes.s[k]))
        x[k] = lower + g
        diagonal = np.where(held, np.inf, 0.0)
        diagonal[k] = w / g / g
        factors = self.newton.factor(diagonal, x, sizes, REGULARISATION)

        self.scale = self.gauge.terms(x) + 1e-8 * sizes.s
        scale, remaining = np.where(held, np.inf, self.scale), np.inf
        for step in range(STEPS + 1):
            s = problem.M @ x + problem.q
            rhs = -s
            rhs[k] += w / g
            before, remaining = remaining, largest(rhs / scale)
            if remaining <= ROUNDING or step == STEPS or (step > 1 and remaining > before / 3):
                break
            if step and any(m.any() for m in self._wrong_guesses(low, high, x, s)):
                break
            dx = factors.solve(rhs, max(1e-7 * largest(rhs * ~held / sizes.s), 1e-18))
            x = x + dx
            g = np.maximum(g + dx[k], g / 10)
            x[k] = lower + g
        return x, s, remaining

    def _wrong_guesses(
        self, low: Mask, high: Mask, x: Vector, s: Vector
    ) -> tuple[Mask, Mask, Mask]:
        """The unknowns that crossed a bound, and those that s pulls away from theirs."""
        problem = self.problem
        s_noise = 16 * ROUNDING * self.scale
        x_noise = ROUNDING * self.sizes.x
        released = (low & (s < -s_noise) | high & (s > s_noise)) & (problem.lower < problem.upper)
        return x < problem.lower - x_noise, x > problem.upper + x_noise, released
