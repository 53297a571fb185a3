"""Is this point a solution?

A small residual does not say so. Beside |M| |x|, any s is small once x is large, and where M is
ill conditioned a residual of 1e-9 leaves x undetermined. So a point must solve exactly a problem
whose q differs from the caller's by a few roundings of each row's terms. That is all that a stable
solver for linear equations promises, and the error in x is then as small as such a solver's.

An x that runs off along a direction that M ignores would make even that test easy. So terms count
only up to a multiple of the loads: q, and s with x on its bounds, which x cannot inflate.
A true solution may be further out than that, and then no float64 vector is near enough to pass.
This is why the point comes with its tail, the digits that rounding it to float64 loses.

Redundant rows, such as the contacts of a simulation, often disagree by more than a few roundings.
No x mends that, so it is excused if it is still noise and a null vector shows where it lies.
"""

from typing import NamedTuple

import numpy as np

from sparsewlcp.arrays import EPS, Mask, Vector, dot, largest
from sparsewlcp.compensated import Precise, affine
from sparsewlcp.scaling import Sizes
from sparsewlcp.wlcp import WLCP

ROUNDING = 8 * EPS  # what a few operations leave in data that was meant to be consistent
NOISE = 1e-12  # and what a long computation leaves, such as the one that made q
RUNAWAY = 1e3  # the multiple of the loads beyond which terms excuse nothing more
SINGULAR = 1e-14  # |M y| beside its terms, for a null vector that was computed by a stable solve
VANISHED = 1e-8  # of its size: the terms of a row whose unknowns all tend to zero
WEIGHT_SHARE = 1e-3  # of w / (x − lower), all of which is missed by an x that runs away


class Claim(NamedTuple):
    """What a method gives with an x that it takes for a solution, so that it can be checked."""

    tail: Vector
    null_vector: Vector | None = None


class Errors(NamedTuple):
    """How far each row is from what a solution needs."""

    s: Vector
    missing: Vector  # what would have to be added to s
    allowed: Vector  # how much of that rounding explains
    terms: Vector  # |q| + |M| |x|
    sizes: Sizes  # by the loads of the rows in force
    held: Mask

    @property
    def worst(self) -> float:
        """At most 1 where rounding explains all that is missing."""
        worst = largest(self.missing / self.allowed)
        return worst if np.isfinite(worst) else np.inf


def is_solution(problem: WLCP, sizes: Sizes, x: Vector, claim: Claim) -> bool:
    """Whether x is a solution, rounded to float64."""
    point = Precise(x, claim.tail)
    above, below = point.minus(problem.lower), point.minus(problem.upper)
    inside = (above >= 0) & (below <= 0) & ((above > 0) | (problem.w == 0))
    if not (inside.all() and np.array_equal(x + claim.tail, x)):
        return False
    errors = row_errors(problem, sizes, point, precise_s(problem, point), above == 0, below == 0)
    return is_excused(problem, x, errors, claim.null_vector)


def precise_s(problem: WLCP, point: Precise) -> Vector:
    return affine(problem.M, point.x, problem.q) + problem.M @ point.tail


def row_errors(
    problem: WLCP, sizes: Sizes, point: Precise, s: Vector, low: Mask, high: Mask
) -> Errors:
    """The errors at a point whose unknowns `low` and `high` are on those bounds."""
    terms = np.abs(problem.q) + problem.magnitudes @ np.abs(point.x)
    unseen = ROUNDING * EPS * terms  # twice the precision has its rounding too
    idle = low & (s > unseen) | high & (s < -unseen) | low & high
    missing = np.where(idle, 0, -s - np.copysign(unseen, s))
    loads = _loads(problem, np.where(low | high, point.x, problem.origin))
    if (k := problem.weighted).size:
        g = point.minus(problem.lower)[k]
        wanted = problem.w[k] / g
        missing[k] += wanted
        loads[k] = np.maximum(loads[k], wanted)

    # A limit of 1e20 says nothing of the other rows, whether it is idle or a slack takes it up.
    sizes = sizes.covering(loads * ~idle, absorbed=_has_slack(problem, low | high, idle))
    allowed = ROUNDING * np.clip(terms, VANISHED * sizes.s, RUNAWAY * np.maximum(sizes.s, loads))
    if k.size:
        # s → 0 as x runs away meets no weight, so far out the product itself must be right.
        far_out = allowed[k] * sizes.x[k] / g + WEIGHT_SHARE * wanted
        allowed[k] = np.minimum(allowed[k], far_out) + ROUNDING * wanted
    return Errors(s, missing, allowed, terms, sizes, low | high)


def _has_slack(problem: WLCP, held: Mask, idle: Mask) -> Mask:
    """The rows with an unknown that can move and is in no other row in force."""
    slack = ~held & (problem.w == 0) & (problem.column_pattern @ ~idle == 1)
    rows: Mask = problem.magnitudes @ slack > 0 if slack.any() else slack
    return rows


def is_excused(problem: WLCP, x: Vector, errors: Errors, y: Vector | None) -> bool:
    """Whether all that is missing at x is rounding, or noise along the null vector y."""
    if errors.worst <= 1:
        return True
    if (
        y is None
        or resistance(problem, errors, y) > 1
        or is_contradiction(problem, errors, y, NOISE)
    ):
        return False
    share = np.abs(y) / np.maximum(errors.sizes.x, np.abs(x))
    excused = (ROUNDING + NOISE * share / largest(share)) * errors.sizes.s * (problem.w == 0)
    return bool((np.abs(errors.missing) <= errors.allowed + excused).all())


def resistance(problem: WLCP, errors: Errors, y: Vector) -> float:
    """How much moving along y changes the equations. At most 1 for a null vector."""
    floor = VANISHED * largest(y / errors.sizes.x) * errors.sizes.s
    terms = problem.magnitudes @ np.abs(y) + floor
    worst = largest(problem.M @ y * ~errors.held / terms) / SINGULAR
    return worst if np.isfinite(worst) else np.inf


def is_contradiction(problem: WLCP, errors: Errors, y: Vector, noise: float) -> bool:
    """Whether the rows, summed along y, miss by more than `noise`.

    A miss spreads over all the rows that take part in it, so that no single one need show it.
    """
    return abs(dot(y, errors.missing)) > noise_along(problem, y, errors.sizes.s, noise)


def noise_along(problem: WLCP, y: Vector, size: Vector, noise: float = NOISE) -> float:
    """How uncertain y·s is, by noise in the loads and by rounding in q.

    Shifting x inflates q and adds no noise, so the loads are taken at the bounds if less there.
    """
    M, q, lower, upper = problem.M, problem.q, problem.lower, problem.upper
    bounds = np.where(np.isfinite(lower), lower, np.where(np.isfinite(upper), upper, 0))
    loads = np.minimum(np.abs(M @ bounds + q), _loads(problem, problem.origin))
    # A stray 1e-16 that stands for a zero is noise of the other loads, not of its own.
    y, stray = np.abs(y), min(largest(loads / size), 1) * size
    return noise * (dot(y, loads) + largest(y * stray)) + 2 * EPS * dot(y, np.abs(q) + stray)


def _loads(problem: WLCP, x: Vector) -> Vector:
    """What the rows must balance, starting from x; and at least q, whose rounding they inherit."""
    loads = np.abs(problem.q)
    return np.maximum(loads, np.abs(problem.M @ x + problem.q)) if x.any() else loads
