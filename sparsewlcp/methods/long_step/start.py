"""Interior points to start from. None needs to be feasible."""

import numpy as np

from sparsewlcp.arrays import Vector, dot, largest
from sparsewlcp.backends import BreakdownError
from sparsewlcp.methods.long_step.pairs import Pairs, Point
from sparsewlcp.newton import NewtonSystem
from sparsewlcp.presolve.scaling import Scale, is_inactive
from sparsewlcp.problem.data import WLCP

FURTHEST = 1e6  # times the scale; from further out, rounding in M x hides q
BARELY_REGULARISED = 1e-14  # as a fine mesh has eigenvalues not far above this
ROUGHLY = 0.1  # the accuracy of a solve that only places a start
LEAST_SLACK = 1e-10  # a warm start any nearer to its bounds could not leave a wrong one


def _interior_near(problem: WLCP, x: Vector, margin: Vector, product: Vector) -> Point:
    """Move x at least `margin` inside its bounds, and give each pair the same `product`."""
    pairs, margin = Pairs(problem), np.minimum(margin, problem.upper / 2 - problem.lower / 2)
    x = np.clip(x, problem.lower + margin, problem.upper - margin)
    g = np.maximum(pairs.distances(x), pairs.pick(margin))  # rounding may swallow the margin
    return Point(x, g, np.maximum(pairs.pick(product), 2 * pairs.w) / g)


def cold(problem: WLCP, scale: Scale, x_factor: Vector | float, s_factor: Vector | float) -> Point:
    """A perfectly centred point, with g and z at these multiples of their scale."""
    product = x_factor * scale.x * s_factor * scale.s
    # As a far bound gets a tiny multiplier, an inactive row with a huge s gets a tiny distance.
    b = problem.s_at(problem.origin)
    margin = product / np.maximum(s_factor * scale.s, np.abs(b) * is_inactive(problem, b))
    return _interior_near(problem, np.zeros(problem.n), margin, product)


def likely_distance(problem: WLCP, scale: Scale) -> float:
    """How far off the solution is, in multiples of the scale of x, if that is more than one.

    A start must be about that far out, or its steps are tiny. Where M is ill conditioned, as on
    a fine mesh, q says little of it; a line search along −s, within the bounds, says more.
    """
    x = problem.origin
    s = problem.s_at(x)
    direction = np.clip(-s * scale.x / scale.s, problem.lower - x, problem.upper - x)
    curvature = dot(direction / scale.x / scale.s, problem.M @ direction)
    if not (curvature > 0 and (problem.diagonal > 0).all()):
        return 1.0
    length = -dot(direction / scale.x, s / scale.s) / curvature
    return float(np.clip(length * largest(direction, scale.x), 1, FURTHEST))


def feasible_point(
    problem: WLCP, newton: NewtonSystem, scale: Scale
) -> tuple[Vector, Vector] | None:
    """Distances from the bounds at which s outweighs q, and that s, both as multiples of scale.

    There are such if M is a nonsingular M-matrix, as on a mesh with upwind differences. The second
    solve smooths out what the scale owes to q: a path through uneven products would twist.
    """
    if not ((diagonal := problem.diagonal) > 0).all():
        return None
    inwards = np.where(np.isinf(problem.lower) & np.isfinite(problem.upper), -1, 1)
    try:
        factors = newton.factor(np.zeros(problem.n), scale.x, scale, BARELY_REGULARISED)
        s = diagonal * inwards * factors.solve(inwards * scale.s, ROUGHLY)
        if not (s > 0).all():
            return None
        s *= 2 * largest(scale.s / s)
        distances = inwards * factors.solve(inwards * s, ROUGHLY)
    except BreakdownError:
        return None
    return (distances / scale.x, s / scale.s) if (distances > 0).all() else None


def warm(problem: WLCP, scale: Scale, x: Vector, s: Vector, error: float) -> Point:
    """Back away from the bounds by as much as `error` says that x may have to move."""
    slack = float(np.clip(error, LEAST_SLACK, 1.0))
    product = slack * scale.x * scale.s
    margin = product / np.maximum(np.abs(s), np.sqrt(slack) * scale.s)
    return _interior_near(problem, x, margin, product)
