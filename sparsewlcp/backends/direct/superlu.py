"""SuperLU, as SciPy ships it."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spilu

from sparsewlcp.arrays import Indices, Matrix, with_values
from sparsewlcp.backends.cost import BuiltIn, Cost, Count
from sparsewlcp.backends.direct import lu
from sparsewlcp.backends.graph import crowded_nodes
from sparsewlcp.backends.iterations import Operator
from sparsewlcp.backends.policy import StaticPivoting
from sparsewlcp.backends.protocol import LinearSolver
from sparsewlcp.backends.settings import require_choice

HEAVY = 1e3  # a diagonal this far above its row's sum lets `spilu` drop everything else
ORDERINGS = {"colamd": "COLAMD", "mmd": "MMD_AT_PLUS_A", "natural": "NATURAL"}


@dataclass(frozen=True)
class SuperLU(BuiltIn):
    """Sparse LU, for any matrix.

    Attributes
    ----------
    name : str
        "superlu", which selects this backend as the option `backend`.
    ordering : str
        "colamd"; "mmd", which is minimum degree on A + Aᵀ; or "natural". "auto" is "mmd" with dense
        rows last, and "colamd" for an indefinite matrix that needs pivoting.
    """

    ordering: str = "auto"

    name = "superlu"

    def __post_init__(self) -> None:
        require_choice("ordering", self.ordering, ["auto", *ORDERINGS])

    def _solver(self, cost: Cost) -> LinearSolver:
        return _Solver(cost, self.ordering)


class _Solver(StaticPivoting):
    """Orders once, and pivots on the diagonal."""

    def __init__(self, cost: Cost, ordering: str) -> None:
        self.cost, pattern = cost, cost.pattern
        lu.require_indexable(pattern)
        if ordering != "natural":
            cost.require(lu.RATES)  # before the wait for an order
        if ordering == "auto":
            self.order = minimum_degree_order(pattern)
        else:
            self.column_order = ORDERINGS[ordering]
            self.order = _order(pattern, self.column_order)
            self.cost = Count.in_order(pattern, self.order, lu.RATES)
        places = with_values(pattern, np.arange(pattern.nnz, dtype=np.int32))
        self.places = sp.csc_array(places[self.order][:, self.order])

    def factor_in_order(self, matrix: Matrix) -> Operator:
        permuted = with_values(self.places, matrix.data[self.places.data])
        solve, self.factor_size = lu.in_order(permuted, self.order, threshold=0)
        return solve


def minimum_degree_order(pattern: Matrix) -> Indices:
    """SuperLU's order for A + Aᵀ, but with crowded rows last: they make it quadratic."""
    crowded = crowded_nodes(pattern)
    rest = np.flatnonzero(~crowded)
    if rest.size:
        rest = rest[_order(pattern[rest][:, rest], ORDERINGS["mmd"])]
    return np.concatenate([rest, np.flatnonzero(crowded)])


def _order(pattern: Matrix, name: str) -> Indices:
    """SciPy offers no ordering alone. A factorisation that drops everything is the next best."""
    n = pattern.shape[0]
    if name == "NATURAL":
        return np.arange(n)
    links = sp.csc_array(with_values(pattern, np.ones(pattern.nnz)) + sp.eye_array(n) * HEAVY * n)
    with lu.superlu_errors():
        trial = spilu(links, drop_tol=1, fill_factor=1, permc_spec=name, **lu.SYMMETRIC)
    return np.argsort(trial.perm_c)
