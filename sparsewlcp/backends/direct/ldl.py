"""L D Lᵀ, for matrices that are symmetric once some rows are negated.

With a positive diagonal and a monotone matrix, the result is quasi-definite, and such a matrix has
these factors in any order of the pivots (Vanderbei, 1995).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import qdldl
import scipy.sparse as sp

from sparsewlcp.arrays import (
    Matrix,
    Vector,
    by_row,
    entry_rows,
    select_entries,
    unit_diagonal_scale,
    with_int64_indices,
)
from sparsewlcp.backends.cost import BuiltIn, Cost, Count, Rates, symbolic_analysis, symmetric_size
from sparsewlcp.backends.iterations import Operator
from sparsewlcp.backends.policy import StaticPivoting
from sparsewlcp.backends.protocol import BreakdownError, LinearSolver, UnsuitableError

# An entry takes 16 bytes, and the only way to count them makes a copy.
QDLDL_RATES = Rates(flops_per_second=3e9, bytes_per_entry=32)
RSLAB_SPEED = 4e10
# Until rslab has its own count: nested dissection can be far better than minimum degree.
RSLAB_RATES = Rates(flops_per_second=5 * RSLAB_SPEED, bytes_per_entry=4)


@dataclass(frozen=True)
class Qdldl(BuiltIn):
    """QDLDL, from the OSQP project. It works entry by entry, which is best for sparse factors.

    Attributes
    ----------
    name : str
        "qdldl", which selects this backend as the option `backend`.
    """

    name = "qdldl"

    def _solver(self, cost: Cost) -> LinearSolver:
        return _QdldlSolver(cost, _require_signs(self.name, cost))


@dataclass(frozen=True)
class Rslab(BuiltIn):
    """rslab's supernodal method with nested dissection, for factors with large dense blocks.

    Attributes
    ----------
    name : str
        "rslab", which selects this backend as the option `backend`.
    """

    name = "rslab"

    def _solver(self, cost: Cost) -> LinearSolver:
        return _RslabSolver(cost, _require_signs(self.name, cost))


def qdldl_size(ldl: Any) -> int:
    below_diagonal = ldl.factors()[0]
    return int(2 * below_diagonal.nnz + below_diagonal.shape[0])


def _require_signs(name: str, cost: Cost) -> Vector:
    if (signs := cost.signs) is None:
        raise UnsuitableError(
            f"the {name} backend needs M to be symmetric up to the signs and units of its rows, "
            "and this M is not; use superlu, gmres or auto"
        )
    return signs


class _QdldlSolver(StaticPivoting):
    def __init__(self, cost: Cost, signs: Vector) -> None:
        cost.require(QDLDL_RATES)
        self.signs, self.cost, pattern = signs, cost, cost.pattern
        self.ldl: Any = None
        lower = pattern.indices <= entry_rows(pattern)  # by rows, which is the upper by columns
        self.places, self.entry_signs = np.flatnonzero(lower), by_row(pattern, signs)[lower]
        # The library would widen the indices again for each matrix.
        self.triangle = with_int64_indices(sp.csc_matrix(select_entries(pattern, lower).T))

    def factor_in_order(self, matrix: Matrix) -> Operator:
        self.triangle.data = matrix.data[self.places] * self.entry_signs
        if self.ldl is not None:
            self.ldl.update(self.triangle, upper=True)  # silent at a zero pivot, but solves show it
        else:
            try:
                self.ldl = qdldl.Solver(self.triangle, upper=True)
            except RuntimeError as error:
                raise BreakdownError(str(error)) from None
            self.size = qdldl_size(self.ldl)
        self.factor_size, solve = self.size, self.ldl.solve
        return lambda rhs: solve(self.signs * rhs)


class _RslabSolver(StaticPivoting):
    def __init__(self, cost: Cost, signs: Vector) -> None:
        cost.require(RSLAB_RATES)
        self.signs, self.cost, pattern = signs, cost, cost.pattern
        self.analysis = symbolic_analysis(pattern)
        count, peak = Count.of(self.analysis), self.analysis.memory_plan()["peak_bytes"]
        count.require(Rates(RSLAB_SPEED, peak / count.entries))
        self.size = symmetric_size(count.entries, cost.n)
        upper = pattern.indices >= entry_rows(pattern)  # by rows, which is the lower by columns
        self.places, self.entry_signs = np.flatnonzero(upper), by_row(pattern, signs)[upper]

    def factor_in_order(self, matrix: Matrix) -> Operator:
        values = matrix.data[self.places] * self.entry_signs
        # Its own scalings are slow, or take the small pivots of a saddle-point matrix for zeros.
        scaling = unit_diagonal_scale(matrix)
        try:  # the check of each solve shows whether a tiny pivot did harm
            solve = self.analysis.factor(values, scaling=scaling, force_accept=True).solve
        except (RuntimeError, ValueError) as error:
            raise BreakdownError(str(error)) from None
        self.factor_size = self.size
        return lambda rhs: solve(self.signs * rhs)
