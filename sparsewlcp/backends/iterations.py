"""Conjugate gradients and GMRES. Each returns the solution, or None if it ran out of steps.

SciPy's do their vector work in threaded BLAS, whose idle threads spin beside the sparse products.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.linalg import solve_triangular

from sparsewlcp.arrays import EPS, Matrix, Vector, compiled, dot, norm

Operator: TypeAlias = Callable[[Vector], Vector]
# (matrix, preconditioner, right-hand side, relative tolerance, most steps)
Iteration: TypeAlias = Callable[[Matrix, Operator, Vector, float, int], Vector | None]

CYCLE_STEPS = 30  # steps of GMRES, each of which keeps two vectors
ATTAINABLE = 16 * EPS  # the share of |A| |x| below which rounding hides the residual


def conjugate_gradients(
    A: Matrix, inverse: Operator, rhs: Vector, tol: float, steps: int
) -> Vector | None:
    x, remainder, goal = np.zeros_like(rhs), rhs.copy(), tol * norm(rhs)
    direction, energy = np.zeros_like(rhs), 1.0
    for _ in range(steps):
        if norm(remainder) <= goal:
            break
        correction = inverse(remainder)
        before, energy = energy, dot(remainder, correction)
        direction *= energy / before
        direction += correction
        image = A @ direction
        curvature = dot(direction, image)
        if not (0 < curvature < math.inf and energy):
            return None
        x += energy / curvature * direction
        remainder -= energy / curvature * image
    return x if norm(remainder) <= goal else None


def gmres(
    A: Matrix, inverse: Operator, rhs: Vector, tol: float, steps: int, restart: int = CYCLE_STEPS
) -> Vector | None:
    """Preconditioned on the right, so that it minimises the true residual."""
    x, remainder, goal = np.zeros_like(rhs), rhs, tol * norm(rhs)
    if not goal:
        return x
    while steps > 0:
        correction, taken = _cycle(A, inverse, remainder, goal, min(restart, steps))
        x, steps = x + correction, steps - taken
        remainder = rhs - A @ x
        error = norm(remainder)
        if not math.isfinite(error):
            break
        if error <= goal or is_rounding(error - goal, A, x):
            return x
    return None


def is_rounding(error: float, A: Matrix, x: Vector) -> bool:
    """Whether a residual of this norm is as small as can be seen."""
    return error <= ATTAINABLE * norm(compiled(A).times(x, magnitudes=True)) < math.inf


def _cycle(
    A: Matrix, inverse: Operator, rhs: Vector, goal: float, steps: int
) -> tuple[Vector, int]:
    """Arnoldi's process, with rotations Q that keep its Hessenberg matrix triangular: Q H = R."""
    size = norm(rhs)
    basis, directions = [rhs / size], []
    Q, R = np.eye(1), np.zeros((1, 0))
    for k in range(steps):
        if k == R.shape[1]:  # a long cycle is seldom used up, so its room comes as it is needed
            Q, R = _enlarged(Q, R, min(steps, max(CYCLE_STEPS, 2 * k)))
        directions.append(inverse(basis[k]))
        image = A @ directions[k]
        for i, vector in enumerate(basis):
            R[i, k] = dot(vector, image)
            image -= R[i, k] * vector
        R[k + 1, k] = length = norm(image)
        R[:, k] = Q @ R[:, k]
        if not 0 < (pivot := math.hypot(R[k, k], length)) < math.inf:
            return np.full_like(rhs, np.nan), k + 1
        Q[k : k + 2] = np.array([[R[k, k], length], [-length, R[k, k]]]) / pivot @ Q[k : k + 2]
        R[k, k] = pivot
        if size * abs(Q[k + 1, 0]) <= goal:
            break
        basis.append(image / length)
    taken = len(directions)
    weights = solve_triangular(R[:taken, :taken], size * Q[:taken, 0], check_finite=False)
    return sum(map(np.multiply, weights, directions), np.zeros_like(rhs)), taken


def _enlarged(Q: Vector, R: Vector, steps: int) -> tuple[Vector, Vector]:
    new_Q, new_R, k = np.eye(steps + 1), np.zeros((steps + 1, steps)), R.shape[1]
    new_Q[: k + 1, : k + 1], new_R[: k + 1, :k] = Q, R
    return new_Q, new_R
