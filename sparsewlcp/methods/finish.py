"""The exact finish: guess which bounds hold, solve for the rest, and correct the guess.

Where the equations of a guess are not solved by refinement, what is left says why:

- a null vector that a bound stops: go to that bound, and hold it;
- a null vector that nothing stops: it may be a certificate, or the data is inconsistent by noise;
- no null vector: small eigenvalues are being damped, so regularise less.
"""

import sys
from collections.abc import Generator
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from time import perf_counter

import numpy as np

from sparsewlcp import checks
from sparsewlcp.arrays import Vector, largest, norm
from sparsewlcp.backends import BreakdownError
from sparsewlcp.compensated import Precise
from sparsewlcp.methods.guesses import Effort, Guesses, GuessesFromAfar
from sparsewlcp.methods.infeasibility import rays_behind, rays_near
from sparsewlcp.methods.protocol import Iterate, Ray, Task
from sparsewlcp.newton import (
    STALE,
    ActiveSet,
    Factorisation,
    Step,
    Trial,
    refine,
    regularisations,
    try_guess,
)
from sparsewlcp.scaling import Sizes
from sparsewlcp.wlcp import WLCP

# While a path can still improve the guess, and after. From afar, the guesses set their own limit.
ROUNDS = {Effort.ONE_GUESS: 8, Effort.USUAL: 8, Effort.DOUBTFUL: 8, Effort.LAST: 20}
EXACT = "exact finish"


class Remedy(Enum):
    NONE = auto()
    FACTOR_AGAIN = auto()
    REGULARISE_LESS = auto()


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
    task: Task, sizes: Sizes, x: Vector, active: ActiveSet, effort: Effort = Effort.USUAL
) -> Generator[Iterate | Ray, None, Iterate | None]:
    """Return the best point of some rounds, each of which factors once. From afar, yield each.

    Errors that rounding would explain row by row can add up, in an ill-conditioned M, to far more
    than rounding does. So while another try could do better, a point whose refinement has not
    converged comes without a claim.
    """
    problem, afar = task.problem, effort.from_afar
    as_iterate = partial(_as_iterate, problem, sizes)
    guesses = (GuessesFromAfar if afar else Guesses)(problem, active, effort)
    point, rhos = Precise(x, np.zeros(x.size)), regularisations(problem, sizes)
    best, singular, near = None, False, not afar and effort is not Effort.DOUBTFUL
    for _ in range(ROUNDS.get(effort, sys.maxsize)):
        active = guesses.active
        try:
            if problem.weighted.size and near:  # few guesses are wrong
                start = active.place(problem, sizes, point)
                diagonal = active.diagonal(problem, start)
                factors = task.newton.factor(diagonal, start.x, sizes, rhos[0])
            else:
                trial = try_guess(problem, task.newton, sizes, guesses.current, point, rhos[0])
                start, factors = trial.point, trial.factors
                if trial.wrong or guesses.stiffness < np.inf:
                    if afar:
                        yield as_iterate(start.x, trial.s, guesses.note)
                    if not guesses.after_trial(trial):
                        break
                    point = start
                    continue
                if afar and _needs_no_refinement(problem, trial):
                    yield as_iterate(start.x, trial.s, EXACT, checks.Claim(start.tail))
            step, finished = _round(task, sizes, active, start, factors)
        except BreakdownError:
            break
        point, best = step.point, _better(finished, best)
        passes, singular = finished.claim is not None, singular or step.null is not None
        if passes and step.converged and step.errors.worst <= 1:
            break
        corrected, wrong = active.corrected(problem, point, step.errors)
        if perf_counter() > task.deadline or (step.converged and not wrong):
            break
        if not wrong:
            remedy = yield from _remedy(task, sizes, active, start, step, passes)
            rhos = rhos[1:] if remedy is Remedy.REGULARISE_LESS else rhos
            if remedy is Remedy.NONE or not rhos:
                break
            if not isinstance(remedy, Remedy):
                corrected, point = remedy
        if not guesses.after_refinement(corrected, wrong):
            break
        if afar:
            yield as_iterate(point.x, step.errors.s, "")
    if best is None:
        return None
    # With redundant rows, or at the least regularisation, another try would do no better.
    final = effort in (Effort.LAST, Effort.TO_THE_END) or singular or not rhos
    claim = best.claim if best.converged or final else None
    if claim:
        yield from rays_behind(task, sizes, best.x, best.errors)
    last = as_iterate(best.x, best.errors.s, EXACT, claim)
    if afar:
        yield last
    return last


def try_to_finish(
    task: Task, iterate: Iterate, active: ActiveSet, effort: Effort
) -> Generator[Iterate | Ray, None, Iterate]:
    """What the finish claims for a solution, or else the iterate as it was."""
    exact = yield from finish(task, task.newton.scaling.of_data, iterate.x, active, effort)
    return exact._replace(error=iterate.error) if exact and exact.claim else iterate


def _needs_no_refinement(problem: WLCP, trial: Trial) -> bool:
    """As in a time step: a small change, by a direct solve with a well-conditioned matrix."""
    direct = not trial.factors.system.meter.linear_iterations
    return direct and problem.x0 is not None and not problem.weighted.size and problem.is_dominant


def _remedy(
    task: Task, sizes: Sizes, active: ActiveSet, start: Precise, step: Step, passes: bool
) -> Generator[Ray, None, Remedy | tuple[ActiveSet, Precise]]:
    """For a guess that looks right, though its corrections do not shrink."""
    problem, point, null, k = task.problem, step.point, step.null, task.problem.weighted
    misses = partial(checks.is_contradiction, problem, point.x, step.errors, step.correction)
    stale = largest(point.minus(problem.lower)[k] / start.minus(problem.lower)[k] - 1) > STALE
    contradiction = not stale and misses(checks.NOISE)
    if contradiction or (passes and k.size):  # weights need no miss to rule out a solution
        yield from rays_near(task, sizes, point.x, step.correction if null is None else null)
    if stale:
        return Remedy.FACTOR_AGAIN
    if null is not None:
        pushed = not passes or misses(checks.ROUNDING)
        if pushed and (blocked := active.blocked(problem, sizes, point, null)):
            return blocked
        if passes and not contradiction:
            return Remedy.NONE  # the data is inconsistent by its noise, and no x does better
        if contradiction and problem.is_rounded:
            return Remedy.NONE  # any x that less regularisation found would owe its size to that
    return Remedy.REGULARISE_LESS


def _as_iterate(
    problem: WLCP, sizes: Sizes, x: Vector, s: Vector, note: str, claim: checks.Claim | None = None
) -> Iterate:
    """Its error is not estimated, so it ranks below any iterate of a path.

    A wrong guess shows in signs, not in products. So in the gap, an x or s with the wrong sign is
    multiplied by the size of its partner.
    """
    above, below, k = x - problem.lower, x - problem.upper, problem.weighted
    unmet = largest(checks.natural_map(s, above, below, problem.w))
    products = np.maximum(np.minimum(s * sizes.x, above * sizes.s), below * sizes.s)
    if k.size:
        products[k] = above[k] * s[k] - problem.w[k]
    return Iterate(
        problem.clipped(x), np.inf, norm(products), unmet, step=1.0, note=note, claim=claim
    )


def _round(
    task: Task, sizes: Sizes, active: ActiveSet, start: Precise, factors: Factorisation
) -> tuple[Step, Finished]:
    """Solve on one guess, or until it shows itself wrong. Return the last step and the best."""
    problem, passed = task.problem, None
    for count, step in enumerate(refine(problem, active, factors, start)):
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
        point = Precise(problem.clipped(point.x), point.tail * ~(low | high))
        errors = checks.row_errors(problem, sizes, point, s, low, high)
    if checks.is_excused(problem, point.x, errors, step.null):
        claim = checks.Claim(point.tail, step.null)
        return Finished(point.x, errors, claim, (False, max(step.distance, 1)))
    return Finished(point.x, errors, None, (True, errors.worst))


def _better(later: Finished, earlier: Finished | None) -> Finished:
    return later if earlier is None or later.rank <= earlier.rank else earlier
