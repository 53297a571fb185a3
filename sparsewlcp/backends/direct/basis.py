"""A square choice of a wide matrix's columns, kept factored while they are exchanged one by one.

The factors are an LU with partial pivoting, followed by the product form of the inverse (Dantzig
and Orchard-Hays, 1954). Exchange j puts in place p_j a column whose solution was y, and so adds to
every later solution v the vector h_j v[p_j], with h_j = (e_p − y) / y[p]. The multiples v[p_j]
depend on each other through a triangular system, so BLAS applies all the exchanges at once.
"""

from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import splu

from sparsewlcp.arrays import Indices, Matrix, Vector
from sparsewlcp.backends.auto import DENSE_ROWS, FULL
from sparsewlcp.backends.direct import lu
from sparsewlcp.backends.iterations import Operator
from sparsewlcp.backends.protocol import BreakdownError

EXCHANGES = 64  # between factorisations, by when they have cost about as much as one


class Basis:
    def __init__(self, columns: Matrix, chosen: Indices) -> None:
        self.columns, self.chosen, n = sp.csc_array(columns), chosen, chosen.size
        self.steps = np.empty((EXCHANGES, n))  # the h_j
        self.places = np.empty(EXCHANGES, np.intp)  # the p_j
        self.links = np.zeros((EXCHANGES, EXCHANGES), order="F")  # −h_i[p_j] at (j, i), for i < j
        self.exchanges = self.factor_size = 0
        self.inverse: Operator | None = None
        self.name = ""  # of the backend that would factor it as it was last factored

    @property
    def is_stale(self) -> bool:
        return self.inverse is None or self.exchanges == EXCHANGES

    def factor(self) -> None:
        B, n = self.columns[:, self.chosen], self.chosen.size
        self.name = "dense" if n <= DENSE_ROWS or B.nnz >= FULL * n * n else "superlu"
        if self.name == "dense":
            factors, pivots, failed = lapack.dgetrf(B.toarray(order="F"), overwrite_a=1)
            if failed:
                raise BreakdownError("the basis is singular")
            self.inverse, self.factor_size = partial(_substitute, factors, pivots), n * n
        else:
            lu.require_indexable(B)
            with lu.superlu_errors():
                sparse = splu(_with_stored_diagonal(B), **lu.OPTIONS)
            self.inverse, self.factor_size = sparse.solve, lu.entries(sparse)
        self.exchanges = 0

    def column(self, j: int) -> Vector:
        """Of the wide matrix."""
        A, column = self.columns, np.zeros(self.chosen.size)
        entries = slice(A.indptr[j], A.indptr[j + 1])
        column[A.indices[entries]] = A.data[entries]
        return column

    def solve(self, rhs: Vector) -> Vector:
        assert self.inverse is not None
        v = self.inverse(rhs)
        if k := self.exchanges:
            multiples = blas.dtrsv(self.links[:k, :k], v[self.places[:k]], lower=1, diag=1)
            v += multiples @ self.steps[:k]
        return v

    def exchange(self, place: int, j: int, y: Vector) -> None:
        """Put column j in this place. `y` is its solution with the basis as it was."""
        k = self.exchanges
        self.steps[k] = y / -y[place]
        self.steps[k, place] = 1 / y[place] - 1
        self.links[k, :k] = -self.steps[:k, place]
        self.chosen[place], self.places[k], self.exchanges = j, place, k + 1


def _with_stored_diagonal(B: Matrix) -> Matrix:
    """SuperLU reports a zero pivot, but does not survive a column with no entry left to try."""
    B, diagonal = B.tocoo(), np.arange(B.shape[0], dtype=np.int32)
    places = np.append(B.row, diagonal), np.append(B.col, diagonal)
    return sp.csc_array((np.append(B.data, 0.0 * diagonal), places), B.shape)


def _substitute(factors: Vector, pivots: Indices, rhs: Vector) -> Vector:
    x: Vector = lapack.dgetrs(factors, pivots, rhs)[0]
    return x
