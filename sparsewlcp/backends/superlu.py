"""SuperLU, as SciPy ships it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spilu, splu

from sparsewlcp.arrays import Indices, Matrix, Vector, largest, with_values
from sparsewlcp.backends.graph import crowded_nodes
from sparsewlcp.backends.protocol import BreakdownError, LinearSolver

SYMMETRIC = {"SymmetricMode": True}
STABLE = 1e-9  # the largest backward error accepted from a factorisation without pivoting
HEAVY = 1e3  # a diagonal this far above its row's sum lets `spilu` drop everything else


@dataclass(frozen=True)
class SuperLU:
    """Sparse LU, for any matrix."""

    name = "superlu"

    def analyse(self, pattern: Matrix, definite: bool) -> LinearSolver:
        return _Solver(pattern, definite)


class _Solver(LinearSolver):
    """Orders once and pivots on the diagonal, which keeps the fill that the order promised.

    If that proves unstable it changes, for good, to partial pivoting.
    """

    def __init__(self, pattern: Matrix, definite: bool) -> None:
        self.definite, self.pivoting = definite, False
        self.order = minimum_degree_order(pattern)
        places = with_values(pattern, np.arange(pattern.nnz, dtype=np.int32))
        self.places = sp.csc_array(places[self.order][:, self.order])

    def factor(self, matrix: Matrix) -> None:
        places = self.places
        permuted = sp.csc_array(
            (matrix.data[places.data], places.indices, places.indptr), shape=places.shape
        )
        if not self.pivoting:
            self._factor(permuted, permc_spec="NATURAL", diag_pivot_thresh=0, options=SYMMETRIC)
            self.pivoting = not (self.definite or self._is_stable(permuted))
        if self.pivoting:
            self._factor(permuted, permc_spec="COLAMD")

    def _factor(self, matrix: sp.csc_array, **options: Any) -> None:
        try:
            # Relaxed supernodes and wide panels cost more than they save on very sparse factors.
            self.lu = splu(matrix, relax=1, panel_size=4, **options)
        except (RuntimeError, MemoryError) as error:
            raise BreakdownError(str(error) or "the factors do not fit in memory") from None
        self.factor_size = self.lu.nnz

    def _is_stable(self, matrix: sp.csc_array) -> bool:
        """Whether a trial solve, refined twice, has a small backward error in every row."""
        rhs = np.cos(np.arange(matrix.shape[0]))
        x = self.lu.solve(rhs)
        for _ in range(2):
            x += self.lu.solve(rhs - matrix @ x)
        return largest((rhs - matrix @ x) / (1 + abs(matrix) @ np.abs(x))) <= STABLE

    def solve(self, rhs: Vector, tol: float) -> Vector:
        x = np.empty_like(rhs)
        x[self.order] = self.lu.solve(rhs[self.order])
        return x


def minimum_degree_order(pattern: Matrix) -> Indices:
    """SuperLU's order for A + Aᵀ, but with crowded rows last: they make it quadratic."""
    crowded = crowded_nodes(pattern)
    rest = np.flatnonzero(~crowded)
    if rest.size:
        links = with_values(pattern, np.ones(pattern.nnz))[rest][:, rest]
        links = sp.csc_array(links + links.T + sp.eye_array(rest.size) * HEAVY * rest.size)
        # SciPy offers no ordering alone. A factorisation that drops everything is the next best.
        trial = spilu(
            links, drop_tol=1, fill_factor=1, permc_spec="MMD_AT_PLUS_A", options=SYMMETRIC
        )
        rest = rest[np.argsort(trial.perm_c)]
    return np.concatenate([rest, np.flatnonzero(crowded)])
