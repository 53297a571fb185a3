"""Rounding noise in a model, which modellers expect a solver to overlook.

`checks/noise.py` allows for the rounding of a constraint's own numbers. But 0.3 − (0.1 + 0.2)
arrives as −6e-17, with no trace of its origin, and only the rest of the model shows it to be 0.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from sparsewlcp.arrays import (
    EPS,
    Mask,
    Matrix,
    Vector,
    column_maxima,
    every,
    largest,
    row_lengths,
    row_maxima,
)
from sparsewlcp.checks.noise import ROUNDING
from sparsewlcp.checks.residual import Rows
from sparsewlcp.kernels.entries import group_maxima
from sparsewlcp.problem.data import WLCP

STRAY = 64 * EPS  # of the model's constants: what a short computation with them leaves of a zero
NO_LIMIT = 1e15  # a constant so large stands for infinity, and has been in no computation
LARGEST = 1e5  # that counts, so that a big M hides no contradiction above 1.4e-9
RESIDUE = 1e-20  # of an answer's largest entry, below which one may be what refinement left of 0


def noise_beside(numbers: Vector) -> Vector:
    """What a computation with each of these may leave of a zero."""
    sizes = np.abs(numbers)
    return STRAY * np.where(sizes < NO_LIMIT, np.minimum(sizes, LARGEST), 0)


def stray_constants(A: Matrix, b: Vector, is_equation: Mask) -> Mask:
    """The constants that tighten the constraints A x ≤ b, or A x = b, by no more than noise.

    That is the noise of the largest constant in their connected component, which may have units of
    its own. If it has no second constant to show them, the whole model's counts. A row in small
    units has small constants too, so each gets a share: the most that one of its entries is of the
    largest in that column.
    """
    count, component = connected_components(
        sp.block_array([[None, A], [A.T, None]]), directed=False
    )
    component, noise, entries = component[: b.size], noise_beside(b), np.abs(A.data)
    has_units = np.bincount(component, noise > 0, count) > 1
    noise = np.where(
        has_units, group_maxima(noise, component.astype(np.intp), count), largest(noise)
    )
    shares = row_maxima(A, entries / column_maxima(A, entries)[A.indices])
    shares[row_lengths(A) == 0] = 1
    return np.where(is_equation, b != 0, b < 0) & (np.abs(b) <= noise[component] * shares)


def with_exact_zeros(problem: WLCP, x: Vector) -> Vector:
    """A solution with 0 in place of −4e-35, if every row then holds as well as it did."""
    zeroed = problem.clipped(np.where((np.abs(x) < RESIDUE * largest(x)) & (problem.w == 0), 0, x))
    if np.array_equal(zeroed, x):
        return x
    before, after = Rows.at(problem, x), Rows.at(problem, zeroed)
    holds = np.abs(after.r) <= np.maximum(np.abs(before.r), ROUNDING * after.d)
    return zeroed if every(holds) else x
