"""SuperLU, as SciPy ships it."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spilu, splu

from sparsewlcp.arrays import Indices, Matrix, Vector, with_values
from sparsewlcp.backends.cost import BuiltIn, Cost
from sparsewlcp.backends.direct.lu import RATES, SYMMETRIC, require_indexable, superlu_errors
from sparsewlcp.backends.graph import crowded_nodes
from sparsewlcp.backends.iterations import Operator
from sparsewlcp.backends.policy import StaticPivoting
from sparsewlcp.backends.protocol import LinearSolver

HEAVY = 1e3  # a diagonal this far above its row's sum lets `spilu` drop everything else


@dataclass(frozen=True)
class SuperLU(BuiltIn):
    """Sparse LU, for any matrix.

    Attributes
    ----------
    name : str
        "superlu", which selects this backend as the option `backend`.
    """

    name = "superlu"

    def _solver(self, cost: Cost) -> LinearSolver:
        return _Solver(cost)


class _Solver(StaticPivoting):
    """Orders once, and pivots on the diagonal."""

    def __init__(self, cost: Cost) -> None:
        self.cost, pattern = cost, cost.pattern
        require_indexable(pattern)
        cost.require(RATES)
        self.order = minimum_degree_order(pattern)
        places = with_values(pattern, np.arange(pattern.nnz, dtype=np.int32))
        self.places = sp.csc_array(places[self.order][:, self.order])

    def factor_in_order(self, matrix: Matrix) -> Operator:
        places, order = self.places, self.order
        permuted = with_values(places, matrix.data[places.data])
        with superlu_errors():
            lu = splu(permuted, permc_spec="NATURAL", diag_pivot_thresh=0, **SYMMETRIC)
        self.factor_size = lu.nnz

        def solve(rhs: Vector) -> Vector:
            x = np.empty_like(rhs)
            x[order] = lu.solve(rhs[order])
            return x

        return solve


def minimum_degree_order(pattern: Matrix) -> Indices:
    """SuperLU's order for A + Aᵀ, but with crowded rows last: they make it quadratic."""
    crowded = crowded_nodes(pattern)
    rest = np.flatnonzero(~crowded)
    if rest.size:
        links = with_values(pattern, np.ones(pattern.nnz))[rest][:, rest]
        links = sp.csc_array(links + links.T + sp.eye_array(rest.size) * HEAVY * rest.size)
        # SciPy offers no ordering alone. A factorisation that drops everything is the next best.
        with superlu_errors():
            trial = spilu(links, drop_tol=1, fill_factor=1, permc_spec="MMD_AT_PLUS_A", **SYMMETRIC)
        rest = rest[np.argsort(trial.perm_c)]
    return np.concatenate([rest, np.flatnonzero(crowded)])
