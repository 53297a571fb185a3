"""The exact finish: guess which bounds hold, solve for the rest, and correct the guess.

Where the equations of a guess are not solved by refinement, what is left says why:

- a null vector that a bound stops: go to that bound, and hold it;
- a null vector that nothing stops: it may be a certificate, or the data is inconsistent by noise;
- no null vector: small eigenvalues are being damped, so regularise less.
"""

from collections.abc import Generator
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial
from time import perf_counter

import numpy as np

from sparsewlcp import checks
from sparsewlcp.arrays import Vector, largest
from sparsewlcp.backends import BreakdownError
from sparsewlcp.compensated import Precise
from sparsewlcp.methods.infeasibility import rays_behind, rays_near
from sparsewlcp.methods.protocol import Ray, Task
from sparsewlcp.newton import ActiveSet, Factorisation, Step, refine, regularisations
from sparsewlcp.scaling import Sizes
from sparsewlcp.wlcp import WLCP

SETBACK = 3  # more wrong guesses than in the round before, from which the guesses are diverging
ROUNDS, LAST_ROUNDS = 8, 20  # while the path can still improve the guess, and after
STALE = 0.1  # a relative change in x − lower, where w > 0, that slows the steps on an old matrix


class Effort(Enum):
    ONE_GUESS = auto()  # give up if it is plainly wrong
    USUAL = auto()
    LAST = auto()  # the path has ended, so no better guess will come


@dataclass(frozen=True)
class Finished:
    x: Vector  # within the bounds
    errors: checks.Errors
    claim: checks.Claim | None
    rank: tuple[bool, float]  # the lower the better: claims first, and then the least error

    @property
    def converged(self) -> bool:
        return self.rank <= (False, 1)


def finish(
    task: Task, sizes: Sizes, x: Vector, active: ActiveSet, effort: Effort
) -> Generator[Ray, None, Finished | None]:
    """Return the best point of some rounds, each of which factors once.

    Errors that rounding would explain row by row can add up, in an ill-conditioned M, to far more
    than rounding does. So while another try could do better, a point whose refinement has not
    converged comes without a claim.
    """
    problem, k = task.problem, task.problem.weighted
    point = Precise(x, np.zeros_like(x))
    rhos, wrong_before, best = regularisations(problem.M, sizes), np.inf, None
    singular, last = False, effort is Effort.LAST
    for _ in range(LAST_ROUNDS if last else ROUNDS):
        start = active.place(problem, sizes, point)
        try:
            diagonal = active.diagonal(problem, start)
            factors = task.newton.factor(diagonal, start.x, sizes, rhos[0])
            if not k.size:
                rough, corrected, wrong = active.tried(problem, factors, start)
                if wrong:
                    if effort is Effort.ONE_GUESS or wrong >= wrong_before + SETBACK:
                        break
                    active, point, wrong_before = corrected, rough, wrong
                    continue
                start = rough
            step, finished = _round(task, sizes, active, start, factors)
        except BreakdownError:
            break
        point, best = step.point, _better(finished, best)
        passes, singular = finished.claim is not None, singular or step.null is not None
        if passes and step.converged and step.errors.worst <= 1:
            break
        corrected, wrong = active.corrected(problem, point, step.errors)
        if wrong >= wrong_before + SETBACK or perf_counter() > task.deadline:
            break
        if wrong:
            active, wrong_before = corrected, wrong
            continue
        if step.converged:
            break

        # The guess looks right, but the corrections do not shrink.
        null, misses = (
            step.null,
            partial(checks.is_contradiction, problem, point.x, step.errors, step.correction),
        )
        stale = largest(point.minus(problem.lower)[k] / start.minus(problem.lower)[k] - 1) > STALE
        contradiction = not stale and misses(checks.NOISE)
        if contradiction or (passes and k.size):  # weights need no miss to rule out a solution
            yield from rays_near(task, sizes, point.x, step.correction if null is None else null)
        if stale:
            continue
        if null is not None:
            pushed = not passes or misses(checks.ROUNDING)
            if pushed and (blocked := active.blocked(problem, sizes, point, null)):
                active, point = blocked
                continue
            if passes and not contradiction:
                break  # the data is inconsistent by its noise, and no x does better
            if contradiction and problem.is_rounded:
                break  # any x that less regularisation found would owe its size to that rounding
        if not (rhos := rhos[1:]):
            break
    if best and best.claim:
        # With redundant rows, or at the least regularisation, another try would do no better.
        if not (best.converged or last or singular or not rhos):
            return replace(best, claim=None)
        yield from rays_behind(task, sizes, best.x, best.errors)
    return best


def _round(
    task: Task, sizes: Sizes, active: ActiveSet, start: Precise, factors: Factorisation
) -> tuple[Step, Finished]:
    """Solve on one guess, or until it shows itself wrong. Return the last step and the best."""
    problem, passed = task.problem, None
    for count, step in enumerate(refine(problem, active, factors, start, task.aim)):
        if count and active.corrected(problem, step.point, step.errors)[1]:
            break
        if step.errors.worst <= 1:  # a later step may drift over a bound, where this one would do
            passed = step
    last = _finished(problem, sizes, step)
    if passed is None or passed is step or last.claim:
        return step, last
    return step, _better(last, _finished(problem, sizes, passed))


def _finished(problem: WLCP, sizes: Sizes, step: Step) -> Finished:
    """The step's point, moved within the bounds, and a claim if the check would bear it out."""
    point, errors = step.point, step.errors
    above, below = point.minus(problem.lower), point.minus(problem.upper)
    low, high = above <= 0, below >= 0
    if ((low | high) & ~errors.held).any():
        s = errors.s - problem.M @ (np.minimum(above, 0) + np.maximum(below, 0))
        point = Precise(np.clip(point.x, problem.lower, problem.upper), point.tail * ~(low | high))
        errors = checks.row_errors(problem, sizes, point, s, low, high)
    if checks.is_excused(problem, point.x, errors, step.null):
        claim = checks.Claim(point.tail, step.null)
        return Finished(point.x, errors, claim, (False, max(step.distance, 1)))
    return Finished(point.x, errors, None, (True, errors.worst))


def _better(later: Finished, earlier: Finished | None) -> Finished:
    return later if earlier is None or later.rank <= earlier.rank else earlier
