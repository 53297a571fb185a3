"""L D Lᵀ, for matrices that are symmetric once some rows are negated.

With a positive diagonal and a monotone matrix, the result is quasi-definite, and such a matrix has
these factors in any order of the pivots (Vanderbei, 1995).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import (
    Matrix,
    Vector,
    by_row,
    entry_rows,
    unit_diagonal_scale,
)
from sparsewlcp.backends.budget import SLIGHT_BYTES, require_memory
from sparsewlcp.backends.cost import HOPELESS, BuiltIn, Cost, Count, Rates, symmetric_size
from sparsewlcp.backends.iterations import Operator
from sparsewlcp.backends.policy import StaticPivoting
from sparsewlcp.backends.protocol import BreakdownError, LinearSolver, UnsuitableError
from sparsewlcp.kernels.ldl import LDL

SHORT = 12  # entries in a column, up to which it is quicker alone than in a panel
WIDEST = 48  # columns of a panel; within one, the work is not BLAS's
PADDING = 0.25  # the share of zeros that a wider panel is worth
BY_BLAS = 300  # products, from which an update repays the call
LDL_RATES = Rates(flops_per_second=5e10, bytes_per_entry=14)
AFFORDABLE = 1e10  # flops for a test of the inertia, which is under a second
ANALYSIS_BYTES = 100  # for each entry of the matrix. rslab ends the process if it cannot have them.
RSLAB_SPEED = 4e10
# Until rslab has its own count: nested dissection can be far better than minimum degree.
RSLAB_RATES = Rates(flops_per_second=5 * RSLAB_SPEED, bytes_per_entry=4)


@dataclass(frozen=True)
class Qdldl(BuiltIn):
    """A supernodal L D Lᵀ in the order of minimum degree, for quasi-definite matrices.

    Attributes
    ----------
    name : str
        "qdldl", which selects this backend as the option `backend`. It is the project's own code.
    """

    name = "qdldl"

    def _solver(self, cost: Cost) -> LinearSolver:
        return _QdldlSolver(cost, _require_signs(self.name, cost))


@dataclass(frozen=True)
class Rslab(BuiltIn):
    """rslab's supernodal method with nested dissection, for very large factors.

    `auto` never takes it, as importing rslab starts threads and reserves a gigabyte of addresses.

    Attributes
    ----------
    name : str
        "rslab", which selects this backend as the option `backend`.
    """

    name = "rslab"

    def _solver(self, cost: Cost) -> LinearSolver:
        return _RslabSolver(cost, _require_signs(self.name, cost))


def analysed(cost: Cost, signs: Vector) -> LDL:
    """Room for the factors of a symmetric pattern."""
    return LDL(cost.tree, signs, SHORT, WIDEST, PADDING, BY_BLAS)


def negative_eigenvalues(symmetric: Matrix) -> int | None:
    """Their number, with a zero pivot as one, or None if that is too dear to find out.

    The matrix must have a full diagonal.
    """
    cost = Cost(symmetric.sorted_indices())
    if cost.separator > HOPELESS or cost.exceeds(AFFORDABLE):
        return None
    factors = analysed(cost, np.ones(cost.n))
    is_regular = factors.factor(cost.pattern.data)
    return factors.negative_pivots() + (not is_regular)


def _require_signs(name: str, cost: Cost) -> Vector:
    if (signs := cost.signs) is None:
        raise UnsuitableError(
            f"the {name} backend needs M to be symmetric up to the signs and units of its rows, "
            "and this M is not; use superlu, gmres or auto"
        )
    return signs


class _QdldlSolver(StaticPivoting):
    def __init__(self, cost: Cost, signs: Vector) -> None:
        if cost.separator > HOPELESS:
            cost.require(LDL_RATES)  # before the wait for an order
        cost.exact.require(LDL_RATES)
        self.cost, self.ldl = cost, analysed(cost, signs)
        self.size = symmetric_size(cost.exact.entries, cost.n)

    def factor_in_order(self, matrix: Matrix) -> Operator:
        if not self.ldl.factor(matrix.data):
            raise BreakdownError("the matrix is singular")
        self.factor_size = self.size
        return self.ldl.solve


class _RslabSolver(StaticPivoting):
    def __init__(self, cost: Cost, signs: Vector) -> None:
        cost.require(RSLAB_RATES)
        self.signs, self.cost, pattern = signs, cost, cost.pattern
        self.analysis = _rslab_analysis(pattern)
        columns, rows = np.array(self.analysis.front_dims, float).T
        count = Count(self.analysis.factor_nnz, float((rows**3 - (rows - columns) ** 3).sum() / 3))
        peak = self.analysis.memory_plan()["peak_bytes"]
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


def _rslab_analysis(symmetric: Matrix) -> Any:
    require_memory(SLIGHT_BYTES + ANALYSIS_BYTES * symmetric.nnz)
    import rslab

    columns = sp.csc_array((symmetric.data, symmetric.indices, symmetric.indptr), symmetric.shape)
    return rslab.analyze(columns, path="ldlt")
