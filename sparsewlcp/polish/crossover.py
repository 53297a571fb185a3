"""The polish: from an estimate of the active set to a point that may pass the check.

Each round factors once. It takes a semismooth Newton step, and makes a block pivot if that shows
the estimate to be wrong. Otherwise it refines. If refinement cannot meet the equations, then

- a null vector leads to the first x or s that stops it, as in the simplex method's ratio test;
- one that nothing stops may be a certificate, or shows data that is inconsistent by its noise;
- without one, small eigenvalues are being damped, and the next round regularises less.
"""

import math
from collections.abc import Generator, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sparsewlcp.arrays import Vector, largest
from sparsewlcp.backends import BreakdownError
from sparsewlcp.checks.noise import NOISE, ROUNDING
from sparsewlcp.checks.solution import Candidate, Errors, errors_at
from sparsewlcp.compensated import DoubleDouble
from sparsewlcp.deadline import time_left
from sparsewlcp.methods.protocol import Effort, PolishRequest
from sparsewlcp.newton import ActiveSet, BackendSteps, NewtonSystem, regularisations
from sparsewlcp.newton.semismooth import STALE
from sparsewlcp.polish.refinement import Refined, refine

USUAL_ROUNDS, LAST_ROUNDS = 8, 20  # near a solution a few pivots find the active set, or none will
SETBACK = 3  # more wrong unknowns than in the round before, from which the pivots are diverging
FEW_WRONG, SHARE_WRONG = 10, 0.01  # a count and a share, beyond which the method should go on
STILL = 1e-8  # of a null vector's largest entry, below which an entry is the noise of a solve


class _Outcome(NamedTuple):
    errors: Errors  # within the bounds
    candidate: Candidate | None  # if the check would accept it
    error: float  # a candidate's distance from refinement's aim, which is 1 once it is there


class Polish:
    def __init__(self, newton: NewtonSystem, x: Vector, request: PolishRequest) -> None:
        self.newton, self.problem, self.request = newton, newton.problem, request
        self.scale, self.active = request.scale, request.active
        self.point = DoubleDouble(x, np.zeros(x.size))
        self.rhos, self.is_singular = regularisations(self.problem, self.scale), False
        self.best: _Outcome | None = None

    def run(self) -> Iterator[Vector]:
        """Take the rounds. Yield each direction along which the equations contradict each other."""
        with suppress(BreakdownError):
            yield from self._rounds(self.request.effort, self.request.steps)

    @property
    def candidate(self) -> Candidate | None:
        """The best point, if it is worth checking.

        Errors that pass row by row can add up, in an ill-conditioned M, to far more than rounding.
        So while another try could do better, refinement must have converged.
        """
        final = self.request.effort is Effort.LAST or self.is_singular or not self.rhos
        return self.best.candidate if self.best and (final or self.best.error <= 1) else None

    def _rounds(self, effort: Effort, step: BackendSteps | None) -> Iterator[Vector]:
        usual, before = FEW_WRONG + SHARE_WRONG * self.problem.n, math.inf
        most_wrong = {Effort.ONE_STEP: 0, Effort.USUAL: usual, Effort.LAST: math.inf}[effort]
        for _ in range(LAST_ROUNDS if effort is Effort.LAST else USUAL_ROUNDS):
            step = step or self._first_step()
            if (wrong := step.estimate.wrong) > most_wrong:
                return
            if wrong:
                step.estimate.pivot(single=False)
                self.active, self.point = step.active, step.point
            else:
                refined, passes = self._refine(step)
                if passes and refined.converged and refined.errors.worst <= 1:
                    return
                self.point, wrong = refined.point, self._block_pivot(refined.errors)
                if not (wrong or (yield from self._unblock(step, refined, passes))):
                    return
            if wrong >= before + SETBACK or not time_left():
                return
            step, before = None, wrong or before

    def _first_step(self) -> BackendSteps:
        """With weights it only factors: a float64 step would spoil their smallest x or s."""
        steps = BackendSteps(self.newton, self.scale, self.point.x, self.rhos[0])
        steps.estimate.assume(self.point.low_order, *self.active)
        if self.problem.box.has_weights:
            steps.factor()
        else:
            steps.take()
        return steps

    def _refine(self, step: BackendSteps) -> tuple[Refined, bool]:
        """Until the active set shows itself wrong. Say too if the check would accept a point."""
        passed = None
        for count, last in enumerate(refine(self.problem, self.active, step.factors, step.point)):
            if count and self._corrected(last.errors).differs_from(self.active).any():
                break
            if last.errors.worst <= 1:  # a later step may drift over a bound, where this would do
                passed = last
        outcomes = [self._outcome(last)]
        if passed is not None and passed is not last and not outcomes[0].candidate:
            outcomes.append(self._outcome(passed))
        passes = any(outcome.candidate for outcome in outcomes)
        self.best = min(
            filter(None, [*outcomes, self.best]), key=lambda o: (not o.candidate, o.error)
        )
        self.is_singular |= last.null_vector is not None
        return last, passes

    def _outcome(self, refined: Refined) -> _Outcome:
        problem, point, errors = self.problem, refined.point, refined.errors
        above, below = point.minus(problem.lower), point.minus(problem.upper)
        at_lower, at_upper = above <= 0, below >= 0
        if ((at_lower | at_upper) & ~errors.active).any():
            point = DoubleDouble(problem.clipped(point.x), point.low_order * ~(at_lower | at_upper))
            errors = errors_at(problem, self.scale, point, at_lower, at_upper)
        if errors.are_acceptable(y := refined.null_vector):
            return _Outcome(errors, Candidate(point, y), max(refined.distance, 1))
        return _Outcome(errors, None, errors.worst)

    def _corrected(self, errors: Errors) -> ActiveSet:
        """Activate a bound that x has crossed, and release one that s pulls away from.

        A degenerate unknown would change sides for ever, so a crossing counts only if undoing it
        would show in some row.
        """
        problem, (at_lower, at_upper) = self.problem, self.active
        above, below = errors.point.minus(problem.lower), errors.point.minus(problem.upper)
        under, over = above < 0, below > 0
        if (under | over).any():
            change = problem.matrix.times(np.maximum(below, 0) - np.minimum(above, 0), True)
            room = errors.tolerance / 2 + np.abs(errors.s) * errors.active
            shows = problem.matrix.transposed_magnitudes_times(1.0 * (change > room)) > 0
            under, over = under & shows, over & shows
        released = errors.active & (np.abs(errors.r) > errors.tolerance)
        return ActiveSet(at_lower & ~released | under, at_upper & ~released | over)

    def _block_pivot(self, errors: Errors) -> int:
        """Return how many unknowns were wrong."""
        before, self.active = self.active, self._corrected(errors)
        return int(np.count_nonzero(self.active.differs_from(before)))

    def _unblock(
        self, step: BackendSteps, refined: Refined, passes: bool
    ) -> Generator[Vector, None, bool]:
        """For an active set that looks right. Say whether another round could do better."""
        if refined.converged:
            return False
        problem, y, k = self.problem, refined.null_vector, self.problem.weighted
        g, g_factored = (point.minus(problem.lower)[k] for point in (refined.point, step.point))
        stale = largest(g / g_factored - 1) > STALE
        contradiction = not stale and refined.errors.disagree_along(refined.correction, NOISE)
        if contradiction or (passes and k.size):  # weights can rule out a solution without one
            yield refined.correction if y is None else y
        if stale:
            return True
        if y is not None:
            pushed = not passes or refined.errors.disagree_along(refined.correction, ROUNDING)
            if pushed and self._ratio_test(y, refined.errors.s):
                return True
            if passes and not contradiction:
                return False  # the data is inconsistent by its noise, and no x does better
            if contradiction and problem.is_rounded:
                return False  # any x that less regularisation found would owe its size to that
        self.rhos = self.rhos[1:]
        return bool(self.rhos)

    def _ratio_test(self, y: Vector, s: Vector) -> bool:
        """Follow a null vector until some x meets its bound, or the s of an active bound is 0."""
        problem, scale, (at_lower, at_upper) = self.problem, self.scale, self.active
        ds, ahead = problem.M @ y, np.where(y < 0, problem.lower, problem.upper)
        noise = STILL * largest(y, scale.x)
        x_moves = np.abs(y) > noise * scale.x
        s_falls = (at_lower ^ at_upper) & (np.where(at_lower, -ds, ds) > noise * scale.s)
        room = np.select([x_moves, s_falls], [-self.point.minus(ahead) / y, np.abs(s / ds)], np.inf)
        stopped = room == (length := room.min())
        if not np.isfinite(length) or problem.w[stopped].any():
            return False
        self.active = ActiveSet(
            np.where(stopped, x_moves & (y < 0), at_lower),
            np.where(stopped, x_moves & (y > 0), at_upper),
        )
        self.point = self.point.plus(length * y)
        return True
