"""How far a point is from a solution, in units that the caller's do not affect."""

import numpy as np

from sparsewlcp.arrays import Vector, norm
from sparsewlcp.presolve.scaling import Scale, Scaling
from sparsewlcp.presolve.structure import structure_of
from sparsewlcp.problem.data import WLCP
from sparsewlcp.problem.nonlinear import NCP, Point

NEGLIGIBLE = 1e-10  # of its linear scale: a start so near 0 says nothing of an unknown's size
# A step must take the merit below the largest of so many before it (Grippo, Lampariello and Lucidi,
# 1986). Newton's path to a solution often rises on the way.
MEMORY = 5
ARMIJO = 1e-4  # the share of the predicted fall that it must achieve; any small one does
HALVINGS = 12  # a direction that needs more is of little use


def scale_of(problem: NCP, point: Point) -> Scale:
    """x̂ = |x|, or where that is 0 the scale of the linearisation; and ŝ = |J| x̂ + |F|."""
    x, s, linear = point
    if problem.is_in_logarithms:
        x = np.ones(x.size)
    else:
        typical = Scaling(linear, structure_of(linear)).of_data.x
        x = np.where(np.abs(x) > NEGLIGIBLE * typical, np.abs(x), typical)
    s = point.terms(x) + np.abs(s)
    return Scale.as_one_component(x, np.where(s > 0, s, 1))


def shortened(step: float) -> list[float]:
    """The lengths that a line search tries."""
    return [step / 2**halvings for halvings in range(HALVINGS)]


def merit(bounds: WLCP, scale: Scale, x: Vector, s: Vector) -> float:
    """NaN where F is not defined, which no comparison accepts."""
    return norm(row_merits(bounds, scale, x, s))


def row_merits(bounds: WLCP, scale: Scale, x: Vector, s: Vector) -> Vector:
    """φ(x − lower, −φ(upper − x, −s)), which is 0 just at a solution (Billups, 1995)."""
    above, below = (x - bounds.lower) / scale.x, (bounds.upper - x) / scale.x
    inner = _fischer_burmeister(below, -s / scale.s, 0.0)
    return _fischer_burmeister(above, -inner, bounds.w / scale.x / scale.s)


def _fischer_burmeister(a: Vector, b: Vector, w: Vector | float) -> Vector:
    """φ = a + b − √(a² + b² + 2 w), written so that nothing cancels. It is b where a = ∞."""
    root = np.hypot(np.hypot(a, b), np.sqrt(2 * w))
    phi = np.where(a + b > 0, 2 * (a * b - w) / (a + b + root), a + b - root)
    return np.where(np.isinf(a), b, phi)
