"""Interior points to start from. None needs to be feasible."""

import numpy as np

from sparsewlcp.arrays import Vector, dot, largest
from sparsewlcp.methods.long_step.pairs import Pairs, Point
from sparsewlcp.scaling import Sizes
from sparsewlcp.wlcp import WLCP

FURTHEST = 1e6  # natural sizes; from further out, rounding in M x hides q
LEAST_SLACK = 1e-10  # a warm start any nearer to its bounds could not leave a wrong one


def interior_near(problem: WLCP, pairs: Pairs, x: Vector, margin: Vector, product: Vector) -> Point:
    """Move x at least `margin` inside its bounds, and give each pair the same `product`."""
    margin = np.minimum(margin, problem.upper / 2 - problem.lower / 2)
    x = np.clip(x, problem.lower + margin, problem.upper - margin)
    g = np.maximum(pairs.distances(x), pairs.pick(margin))  # rounding may swallow the margin
    return Point(x, g, np.maximum(pairs.pick(product), 2 * pairs.w) / g)


def cold_start(
    problem: WLCP, pairs: Pairs, sizes: Sizes, x_factor: Vector | float, s_factor: Vector | float
) -> Point:
    """A perfectly centred point, with g and z at these multiples of their sizes."""
    margin = x_factor * sizes.x
    return interior_near(problem, pairs, np.zeros(problem.n), margin, margin * s_factor * sizes.s)


def likely_distance(problem: WLCP, sizes: Sizes) -> float:
    """How far off the solution is, in multiples of the size of x, if that is more than one.

    A start must be about that far out, or its steps are tiny. Where M is ill conditioned, as on
    a fine mesh, q says little of it; a line search along the unmet part of −s says more.
    """
    x = problem.origin
    s = problem.M @ x + problem.q
    direction = np.clip(-s * sizes.x / sizes.s, problem.lower - x, problem.upper - x)
    curvature = dot(direction / sizes.x / sizes.s, problem.M @ direction)
    if not (curvature > 0 and (problem.M.diagonal() > 0).all()):
        return 1.0
    length = -dot(direction / sizes.x, s / sizes.s) / curvature
    return float(np.clip(length * largest(direction / sizes.x), 1, FURTHEST))


def warm_start(
    problem: WLCP, pairs: Pairs, sizes: Sizes, x: Vector, s: Vector, error: float
) -> Point:
    """Back away from the bounds by as much as `error` says that x may have to move."""
    slack = float(np.clip(error, LEAST_SLACK, 1.0))
    product = slack * sizes.x * sizes.s
    margin = product / np.maximum(np.abs(s), np.sqrt(slack) * sizes.s)
    return interior_near(problem, pairs, x, margin, product)
