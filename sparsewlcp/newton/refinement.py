"""Solves the equations of an active set, to beyond the working precision.

The steps are those of the proximal point method, (M + D + ρ I) Δx = what s misses. The term ρ picks
a solution near the start where there are many, and needs no full rank. Since what s misses is
known in twice the working precision, the steps go on to gain digits however large x is.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sparsewlcp.arrays import EPS, Vector, dot, largest, norm
from sparsewlcp.checks import ROUNDING, Errors, precise_s, resistance, row_errors
from sparsewlcp.compensated import Precise, affine
from sparsewlcp.newton.active_set import ActiveSet
from sparsewlcp.newton.system import Factorisation
from sparsewlcp.scaling import ZERO_PIVOT, Sizes
from sparsewlcp.wlcp import WLCP

# Values of ρ to try in turn. A large one lets a singular system drift little, and a small one
# reaches the eigenvalues that a large one damps.
REGULARISATIONS = (1e-10, 1e-13, 1e-16)
SLOWEST = 1 / 3  # the share of the error that a step may leave
PATIENCE = 5  # Krylov steps in which to gain as much
EXHAUSTED = 1e-8  # the share of a direction that is new, below which it is mostly rounding
STEPS = 30  # on one factorisation; at the slowest pace they gain 14 digits
REDUCTION = 1e-7  # the most that is asked of an iterative backend in one step; ρ spoils any more
SPARE = 0.01  # by which it is asked to overshoot the aim, as it controls only the mean of the rows
# The aim is this share of what the check allows, so that x beats a stable solver's.
BELOW_ROUNDING = 1e-3
SETTLED = 1e-10  # of x: where M is ill conditioned, steps go on until the next would be less
VANISHED = 1e-5  # of its size: stands in for the terms of a row whose unknowns all tend to zero
SHRINKAGE = 0.9  # the most that one step takes off a weighted unknown's distance from its bound


@dataclass(frozen=True)
class Step:
    point: Precise
    errors: Errors
    missing: Vector  # what is left for the next step to add to s
    aim: Vector  # and how little of it is enough
    distance: float  # the largest ratio of the two
    correction: Vector  # that led here
    null: Vector | None = None  # the correction, if it is found to be a null vector

    @property
    def converged(self) -> bool:
        return self.distance <= 1


def regularisations(problem: WLCP, sizes: Sizes) -> list[float]:
    if problem.is_dominant:
        return [0.0]
    return (
        [*REGULARISATIONS]
        if sizes.pivots(problem.diagonal).all()
        else [ZERO_PIVOT, *REGULARISATIONS]
    )


def refine(
    problem: WLCP,
    active: ActiveSet,
    factors: Factorisation,
    point: Precise,
) -> Iterator[Step]:
    """Yield `point` as it is, and then corrected, to well within what the check allows."""
    held, sizes, weighted = active.held, factors.sizes, problem.weighted
    measure = partial(_measure, problem, sizes, active)
    step = measure(point, precise_s(problem, point), np.zeros(problem.n))
    yield step
    krylov: list[tuple[Vector, Vector]] | None = None
    milestone, patience, settled = np.inf, PATIENCE, True
    for _ in range(STEPS):
        if (step.converged and settled) or step.null is not None or not patience:
            return
        missing = step.missing
        reduction = REDUCTION if krylov is not None else max(REDUCTION, SPARE / step.distance)
        dx = factors.solve(missing, reduction * largest(missing / sizes.s))
        if krylov is not None:
            image = affine(problem.M, dx, factors.diagonal * dx) * ~held
            dx = _minimal_residual(krylov, dx, image / sizes.s, missing / sizes.s)
        if weighted.size:
            room = step.point.minus(problem.lower)[weighted]
            dx[weighted] = np.maximum(dx[weighted], -SHRINKAGE * room)
        point = step.point.plus(dx)
        # Updating s is ten times cheaper than forming it, and as good after a small step.
        small = (STEPS * EPS * (problem.magnitudes @ np.abs(dx)) <= step.aim).all()
        s = step.errors.s + problem.M @ dx if small else precise_s(problem, point)
        before, step = step.distance, measure(point, s, dx)
        pace = step.distance / before  # at which the corrections shrink too
        settled = not pace < SLOWEST or pace * largest(dx / sizes.x) <= SETTLED

        if step.distance <= max(SLOWEST * milestone, 1):
            milestone, patience = step.distance, PATIENCE
        elif krylov is None:
            step, krylov = replace(step, null=_null_part(problem, factors, step)), []
        else:
            patience -= 1
        yield step


def _measure(
    problem: WLCP,
    sizes: Sizes,
    active: ActiveSet,
    point: Precise,
    s: Vector,
    correction: Vector,
) -> Step:
    errors, k = row_errors(problem, sizes, point, s, *active), problem.weighted
    own = ROUNDING * (errors.terms + VANISHED * errors.sizes.s)
    aim, missing = BELOW_ROUNDING * np.minimum(own, errors.allowed), errors.missing * ~errors.held
    # s and w / (x − lower) are each rounded, and to chase that would only disturb the other rows.
    missing[k] *= np.abs(missing[k]) > ROUNDING / 2 * np.abs(s[k])
    return Step(point, errors, missing, aim, largest(missing / aim), correction)


def _minimal_residual(
    basis: list[tuple[Vector, Vector]], dx: Vector, image: Vector, missing: Vector
) -> Vector:
    """A step of the generalised conjugate residual method, which adds to `basis`.

    It finds the few eigenvalues that ρ damps, where a smaller ρ would lose the solves to rounding.
    """
    plain, whole = dx, norm(image)
    for earlier_dx, earlier_image in basis:
        overlap = dot(earlier_image, image)
        dx, image = dx - overlap * earlier_dx, image - overlap * earlier_image
    if not (length := norm(image)) > EXHAUSTED * whole:
        basis.clear()
        return plain
    basis.append((dx / length, image / length))
    return dot(basis[-1][1], missing) * basis[-1][0]


def _null_part(problem: WLCP, factors: Factorisation, step: Step) -> Vector | None:
    """If a correction would not shrink because the equations ignore it: their null vector."""
    y, errors, before = step.correction, step.errors, np.inf
    while resistance(problem, errors, y) > 1:
        image = problem.M @ y * ~errors.held  # a step of inverse iteration takes this out
        size = largest(image / factors.sizes.s)
        if not (left := np.divide(size, largest(y / factors.sizes.x))) < SLOWEST * before:
            return None
        y, before = y - factors.solve(image, REDUCTION * size), left
    return y
