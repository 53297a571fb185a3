"""One Newton step on a guessed active set, in plain float64, and what it shows to be wrong.

Most guesses are wrong, and this finds it out for a tenth of what refinement costs.
"""

from typing import NamedTuple

import numpy as np

from sparsewlcp.arrays import TINY, Vector, largest
from sparsewlcp.compensated import Precise, exact_sum
from sparsewlcp.newton.active_set import ActiveSet
from sparsewlcp.newton.system import Factorisation, NewtonSystem
from sparsewlcp.scaling import Sizes
from sparsewlcp.wlcp import WLCP

PLAIN = 1e-13  # of a row's terms: a violation that rounding cannot explain
STALE = 0.1  # a relative change in x − lower, where w > 0, that slows the steps on an old matrix
# The share of the error that an iterative backend may leave. A loose step is judged by its signs.
TIGHT, LOOSE = 1e-7, 0.03


class Guess(NamedTuple):
    active: ActiveSet
    loose: bool = False
    # Of the bounds that hold, as a multiple of M's diagonal. If it is finite they are springs.
    stiffness: float = np.inf


class Trial(NamedTuple):
    point: Precise
    s: Vector
    factors: Factorisation
    corrected: ActiveSet
    wrong: int  # the unknowns that were flipped, and the weighted ones that are still on their way


def try_guess(
    problem: WLCP, newton: NewtonSystem, sizes: Sizes, guess: Guess, point: Precise, rho: float
) -> Trial:
    start = guess.active.place(problem, sizes, point)
    diagonal, s = guess.active.diagonal(problem, start), problem.M @ start.x + problem.q
    if not (rigid := guess.stiffness == np.inf):
        springs = guess.active.held & ~problem.fixed
        diagonal[springs] = guess.stiffness * problem.diagonal[springs]
        stretch = np.where(springs, point.x - start.x, 0)
        start = Precise(start.x + stretch, start.tail)
        s += problem.M @ stretch + guess.stiffness * problem.diagonal * stretch
    factors = newton.factor(diagonal, start.x, sizes, rho)
    steps = newton.meter.linear_iterations
    trial = _step(problem, factors, guess, start, s)
    inexact = guess.loose and newton.meter.linear_iterations > steps
    if inexact and not trial.wrong and rigid:  # these digits are cheaper than refined ones
        return _step(problem, factors, guess._replace(loose=False), trial.point, trial.s)
    return trial


def _step(problem: WLCP, factors: Factorisation, guess: Guess, start: Precise, s: Vector) -> Trial:
    missing, sizes, k = np.where(factors.pinned, 0.0, -s), factors.sizes, problem.weighted
    if k.size:
        g = start.minus(problem.lower)[k]
        missing[k] += problem.w[k] / g
    dx = factors.solve(missing, (LOOSE if guess.loose else TIGHT) * largest(missing / sizes.s))
    # Only where M is ill conditioned can x be so far out that float64 loses a step which matters.
    point = Precise(start.x + dx, np.zeros(dx.size)) if problem.is_dominant else start.plus(dx)
    unsettled = 0
    if k.size:
        after = _back_to_curve(g, dx[k], problem.w[k], (sizes.x / sizes.s)[k])
        point.x[k], point.tail[k] = exact_sum(problem.lower[k], after)
        unsettled = int(np.count_nonzero(np.abs(after - g) > STALE * g))
    s = problem.M @ point.x + problem.q
    low, high = corrected = _corrected(problem, sizes, guess, point.x, s)
    flips = np.count_nonzero((low != guess.active.low) | (high != guess.active.high))
    return Trial(point, s, factors, corrected, int(flips) + unsettled)


def _back_to_curve(g: Vector, dg: Vector, w: Vector, unit: Vector) -> Vector:
    """The step leaves g s = w along its tangent. Go back to the point with the same g − unit s."""
    apart = g + dg - unit * w / g * (1 - dg / g)
    root = np.hypot(apart, 2 * np.sqrt(unit * w))
    return np.where(apart > 0, (apart + root) / 2, 2 * unit * w / (root - apart))


def _corrected(problem: WLCP, sizes: Sizes, guess: Guess, x: Vector, s: Vector) -> ActiveSet:
    """Hold what plainly crossed a bound, and release what s plainly pulls away from one."""
    (low, high), fixed = guess.active, problem.fixed
    if guess.stiffness < np.inf:
        return ActiveSet((x < problem.lower) | fixed, (x > problem.upper) | fixed)
    if guess.loose:
        doubt, room = PLAIN * sizes.s, PLAIN * sizes.x
    else:
        terms = problem.magnitudes @ np.abs(x) + sizes.s
        doubt = (PLAIN + largest(s * ~(low | high) * (problem.w == 0) / terms)) * terms
        room = 1 / ((1 / doubt) @ problem.magnitudes + TINY)  # how far x can move within that
    return ActiveSet(
        low & (s >= -doubt) | (x + room < problem.lower) | fixed,
        high & (s <= doubt) | (x - room > problem.upper) | fixed,
    )
