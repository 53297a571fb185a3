"""SuperLU, as SciPy ships it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spilu, splu

from sparsewlcp.arrays import Indices, Matrix, Vector, with_values
from sparsewlcp.backends.cost import Cost, cost_of
from sparsewlcp.backends.graph import crowded_nodes
from sparsewlcp.backends.iterations import Operator
from sparsewlcp.backends.protocol import BreakdownError, LinearSolver
from sparsewlcp.backends.unpivoted import SUPERLU_OPTIONS, UnpivotedSolver

SYMMETRIC = SUPERLU_OPTIONS | {"options": {"SymmetricMode": True}}
HEAVY = 1e3  # a diagonal this far above its row's sum lets `spilu` drop everything else


@dataclass(frozen=True)
class SuperLU:
    """Sparse LU, for any matrix."""

    name = "superlu"

    def analyse(self, pattern: Matrix, definite: bool) -> LinearSolver:
        return SuperLUSolver(pattern, cost_of(pattern))


class SuperLUSolver(UnpivotedSolver):
    """Orders once, and pivots on the diagonal."""

    def __init__(self, pattern: Matrix, cost: Cost) -> None:
        self.pattern, self.cost = pattern, cost

    @cached_property
    def order(self) -> Indices:
        # Two factors of 12 bytes an entry, in arrays that grow by half when they are full.
        self.cost.require(self.deadline, flops_per_second=5e9, bytes_per_entry=36)
        return minimum_degree_order(self.pattern)

    @cached_property
    def places(self) -> sp.csc_array:
        places = with_values(self.pattern, np.arange(self.pattern.nnz, dtype=np.int32))
        return sp.csc_array(places[self.order][:, self.order])

    def factor_in_order(self, matrix: Matrix) -> Operator:
        places, order = self.places, self.order
        permuted = with_values(places, matrix.data[places.data])
        try:
            lu = splu(permuted, permc_spec="NATURAL", diag_pivot_thresh=0, **SYMMETRIC)
        except RuntimeError as error:
            raise BreakdownError(str(error)) from None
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
        try:
            trial = spilu(links, drop_tol=1, fill_factor=1, permc_spec="MMD_AT_PLUS_A", **SYMMETRIC)
        except RuntimeError as error:  # this matrix cannot be singular
            raise MemoryError(f"SuperLU has no room to order the matrix ({error})") from None
        rest = rest[np.argsort(trial.perm_c)]
    return np.concatenate([rest, np.flatnonzero(crowded)])
