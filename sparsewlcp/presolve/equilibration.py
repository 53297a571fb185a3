"""Equilibration: vectors x and s for which the entries |M_ij| x_j / s_i are near 1 at most."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import (
    Matrix,
    Vector,
    compiled,
    every,
    largest,
    row_lengths,
    unit_diagonal_scale,
    with_mirror,
    with_values,
)
from sparsewlcp.kernels.csr import Csr
from sparsewlcp.kernels.entries import maxima
from sparsewlcp.presolve.structure import WIDEST_ROW_SCALING
from sparsewlcp.presolve.symmetry import along_forest

EVEN_ENOUGH = 1e3  # rows and columns whose norms differ by less are left alone
PASSES = 12  # each of Ruiz's passes halves the orders of magnitude that remain
SAME_LOGARITHM = 1e-8  # far above the rounding of logarithms that are summed along a long path
DRIFT = np.log(1e6)  # the logarithm of a factor that, on a mesh, more likely comes from drift


def equilibrations(
    A: Matrix, offset: Vector, definite: bool = False
) -> Iterator[tuple[Vector, Vector]]:
    """x and s for A = |M|. If they symmetrise a drift, a second pair follows that does not.

    `definite` says that A is symmetric, with a positive diagonal and no negative 2 × 2 minor.
    """
    ones = np.ones(A.shape[0])
    norms = np.concatenate(maxima(compiled(A), ones, ones))
    if every(EVEN_ENOUGH * norms >= (most := largest(norms))):
        yield ones, ones * (most or 1.0)
        return
    if definite:  # the passes below would tend to a unit diagonal
        x = unit_diagonal_scale(A)
        yield x, 1 / x
        return
    x, s = _geometric_means(A, np.abs(offset))
    excess, asymmetry = _asymmetry(A, x, s)
    yield _ruiz(A, x * np.exp(-excess / 2), s * np.exp(-excess / 2))
    if min(asymmetry, largest(excess)) > DRIFT and A.diagonal().all():
        yield _ruiz(A, x, s)


def symmetric_equilibration(A: Matrix) -> tuple[Vector, Vector]:
    """x and s = 1 / x for a symmetric A, which then stays so: geometric means, and then Ruiz."""
    matrix, ones = compiled(A), np.ones(A.shape[0])
    stored, counts = Csr(matrix.pattern, np.ones(A.nnz)), np.maximum(row_lengths(A), 1)
    sums = Csr(matrix.pattern, np.log(A.data)).times(ones)
    log_x = log_s = 0 * ones
    for _ in range(PASSES // 2):
        log_s = (sums + stored.times(log_x)) / counts
        log_x = (stored.times(log_s) - sums) / counts
    x = np.exp((log_x - log_s) / 2)
    for _ in range(PASSES):
        norms = maxima(matrix, x, x)[0]
        norms[norms == 0] = 1
        x /= np.sqrt(norms)
        if largest(np.log(norms)) < 1:
            break
    return x, 1 / x


def _ruiz(A: Matrix, x: Vector, s: Vector) -> tuple[Vector, Vector]:
    matrix = compiled(A)
    for _ in range(PASSES):
        rows, columns = maxima(matrix, 1 / s, x)
        s = s * np.sqrt(np.where(rows > 0, rows, 1))
        x = x / np.sqrt(np.where(columns > 0, columns, 1))
    return x, s


def _geometric_means(A: Matrix, offset: Vector) -> tuple[Vector, Vector]:
    """Bring the entries of [A, offset] near 1 in the mean of their logarithms (Curtis and Reid)."""
    bordered = sp.hstack([A, sp.csr_array(offset[:, None])], format="csr")
    stored = with_values(bordered, np.ones(bordered.nnz))
    logs = with_values(bordered, np.log(bordered.data))
    row_counts, column_counts = (np.maximum(stored.sum(axis), 1) for axis in (1, 0))
    row_sums, column_sums = logs.sum(1), logs.sum(0)
    log_x = np.zeros(bordered.shape[1])
    for _ in range(2 * PASSES):
        log_s = (row_sums + stored @ log_x) / row_counts
        log_x = (log_s @ stored - column_sums) / column_counts
    return np.exp(log_x[:-1]), np.exp(log_s)


def _asymmetry(A: Matrix, x: Vector, s: Vector) -> tuple[Vector, float]:
    """What must come off log (x s) to make the scaled A symmetric, and the most that A needs.

    A monotone M in odd units is then monotone again, which keeps the steps long. Both are 0 if no
    choice does it.
    """
    A, mirror = with_mirror(A)
    if not (A.data.all() and mirror.all()):
        return 0 * x, 0.0
    # Symmetry asks for log (x s)_i − log (x s)_j = log (A_ij / A_ji) on every entry.
    t, component, mismatch = along_forest(with_values(A, A.data / mirror))
    level = np.log(t)
    if not (mismatch <= SAME_LOGARITHM and largest(level) <= WIDEST_ROW_SCALING):
        return 0 * x, 0.0
    excess = np.log(x) + np.log(s) - level
    return excess - (np.bincount(component, excess) / np.bincount(component))[component], largest(
        level
    )
