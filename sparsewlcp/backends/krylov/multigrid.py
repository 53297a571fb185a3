"""Algebraic multigrid from PyAMG, as a preconditioner."""

from itertools import pairwise

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from sparsewlcp.arrays import Matrix, Vector, entry_rows, select_entries
from sparsewlcp.backends.direct.lu import OPTIONS, Factors, superlu_errors
from sparsewlcp.backends.krylov.preconditioners import Preconditioner

COARSEST = 300  # rows, up to which a level is factored
HUB = 10  # times the mean number of entries
MOST_FILL = 2  # the most entries that a level may have, as a multiple of the finest one's
# Entries in a row. On a plane grid with rough coefficients, Ruge and Stüben's second pass saves
# three steps in four. With longer rows it doubles the cost of each.
SECOND_PASS = 5
MOTIONS, SWEEPS = 3, 10  # more of either save steps on elasticity, but no time


class Multigrid(Preconditioner):
    """One symmetric V-cycle on a Ruge–Stüben hierarchy.

    Coarsening stops where it stalls or, as on an expander, fills in. Smoothing does well there.
    """

    name = "ruge-stuben"
    steps_per_digit = 20
    cost = 16

    def __init__(self, matrix: Matrix) -> None:
        from pyamg.relaxation.relaxation import gauss_seidel

        self.smooth, self.matrices = gauss_seidel, [matrix]
        self.transfers: list[tuple[Matrix, Matrix]] = []
        self.coarsen(matrix)
        A = self.matrices[-1]
        with superlu_errors():
            self.coarsest = (
                Factors(splu(sp.csc_array(A), **OPTIONS)) if A.shape[0] <= COARSEST else None
            )
        finer = sum(A.nnz for A in self.matrices[:-1])
        self.size = finer + (A.nnz if self.coarsest is None else self.coarsest.entries)

    def coarsen(self, matrix: Matrix) -> None:
        from pyamg import ruge_stuben_solver

        split = "RS", {"second_pass": matrix.nnz <= SECOND_PASS * matrix.shape[0]}
        while (A := self.matrices[-1]).shape[0] > COARSEST:
            levels = ruge_stuben_solver(
                _without_hubs(A), CF=split, max_levels=2, interpolation="direct"
            ).levels
            if len(levels) == 1 or levels[1].A.nnz > MOST_FILL * matrix.nnz:
                break
            self.matrices.append(levels[1].A)
            self.transfers.append((levels[0].R, levels[0].P))

    def adapt(self, matrix: Matrix) -> bool:
        self.matrices[0] = matrix
        return bool(self.transfers)

    def apply(self, vector: Vector, level: int = 0) -> Vector:
        last = level == len(self.transfers)
        if last and self.coarsest is not None:
            return self.coarsest.solve(vector)
        A, x = self.matrices[level], np.zeros_like(vector)
        self.smooth(A, x, vector, sweep="forward")
        if not last:
            R, P = self.transfers[level]
            x += P @ self.apply(R @ (vector - A @ x), level + 1)
        self.smooth(A, x, vector, sweep="backward")
        return x


class Aggregation(Multigrid):
    """Smoothed aggregation, for a definite matrix on a mesh with several unknowns at a node.

    Elasticity needs its rigid motions on the coarse levels. Smoothed noise stands in for them.
    """

    name = "smoothed-aggregation"
    steps_per_digit = 50
    cost = 40

    def coarsen(self, matrix: Matrix) -> None:
        from pyamg import smoothed_aggregation_solver

        motions = np.random.default_rng(0).random((MOTIONS, matrix.shape[0]))
        motions[1:] -= 0.5
        for motion in motions:
            self.smooth(matrix, motion, 0 * motion, iterations=SWEEPS, sweep="symmetric")
        levels = smoothed_aggregation_solver(
            matrix.copy(),
            np.ascontiguousarray(motions.T),
            smooth=("jacobi", {"weighting": "local"}),  # the default draws from np.random
            improve_candidates=None,
            max_coarse=COARSEST // MOTIONS,
        ).levels
        for fine, coarse in pairwise(levels):
            self.transfers.append((sp.csr_array(fine.R), sp.csr_array(fine.P)))
            # An aggregate with fewer unknowns than motions leaves empty rows.
            empty = sp.diags_array(1.0 * (coarse.A.diagonal() == 0))
            self.matrices.append(sp.csr_array(coarse.A) + empty)


def _without_hubs(A: Matrix) -> Matrix:
    """A long row would link all its neighbours on the next level, so it is only smoothed."""
    n = A.shape[0]
    hub = np.maximum(np.diff(A.indptr), np.bincount(A.indices, minlength=n)) > HUB * A.nnz / n
    if not hub.any():
        return A
    rows = entry_rows(A)
    return select_entries(A, (rows == A.indices) | ~(hub[rows] | hub[A.indices]))
