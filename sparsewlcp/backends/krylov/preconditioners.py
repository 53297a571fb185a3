"""Approximate inverses for the iterative backends."""

from abc import ABC, abstractmethod
from typing import ClassVar, TypeAlias

import approx_chol
import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spilu

from sparsewlcp.arrays import (
    Mask,
    Matrix,
    Vector,
    by_row,
    entry_rows,
    largest,
    row_sums,
    select_entries,
    unit_diagonal_scale,
    with_mirror,
    with_values,
)
from sparsewlcp.backends.budget import require_memory
from sparsewlcp.backends.cost import Cost, Rates, symmetric_size
from sparsewlcp.backends.direct.ldl import analysed
from sparsewlcp.backends.direct.lu import RATES, SYMMETRIC, Factors, superlu_errors
from sparsewlcp.backends.graph import outweighed
from sparsewlcp.backends.protocol import BreakdownError

WEAK = 0.2  # the share of a diagonal's surplus below which a link is not worth eliminating
DOMINANT = 1 + 1e-14  # a diagonal over its row's links, so that rounding leaves it dominant
STRENGTHS = 1e-8, 1e-5, 1e-3, 1e-2, 3e-2, 0.1  # of a link, beside its diagonals. Fill rises fast.
FEW_LINKS, CHEAP = 6, 600  # strong entries in a row, and flops for each entry: a hundred steps
# Incomplete LU is the last resort, so it drops little, and is bounded by its fill instead:
# a multiple of the matrix, or a number of entries that is cheap anyway.
DROP_BELOW, FILL_FACTOR, FREE_FILL = 1e-12, 20, 2e6
PIVOT_THRESHOLD = 1e-3  # low, since pivots off the diagonal spoil the order
# Against the counts of complete factors. What it drops makes it faster, and bounds its memory.
INCOMPLETE_RATES = Rates(flops_per_second=1e10, bytes_per_entry=0)
PIVOTING_RATES = Rates(flops_per_second=2e9, bytes_per_entry=0)


class Preconditioner(ABC):
    """Built from a matrix. It raises `BreakdownError` for one that it does not suit."""

    name: ClassVar[str]
    steps_per_digit: float  # of accuracy, beyond which a stronger one is worth trying
    cost: float = 0  # of building it, in steps
    size: int  # as `LinearSolver.factor_size` defines it

    @abstractmethod
    def __init__(self, matrix: Matrix) -> None: ...

    @abstractmethod
    def apply(self, vector: Vector) -> Vector: ...

    def adapt(self, matrix: Matrix) -> bool:
        """Follow new values for less than the cost of a rebuild, if that is possible."""
        return False


Preconditioners: TypeAlias = tuple[type[Preconditioner], ...]


class Identity(Preconditioner):
    """It only divides by a diagonal so huge that its row is no part of the system."""

    name = "none"

    def __init__(self, matrix: Matrix) -> None:
        self.size, self.divisors = 0, np.where(_apart(matrix), matrix.diagonal(), 1)

    def apply(self, vector: Vector) -> Vector:
        return vector / self.divisors


def _apart(matrix: Matrix) -> Mask:
    """The rows that fix an unknown at 0 by a huge diagonal."""
    return outweighed(matrix.diagonal(), largest(matrix.data[entry_rows(matrix) != matrix.indices]))


class Jacobi(Preconditioner):
    name = "jacobi"
    steps_per_digit: float = 12

    def __init__(self, matrix: Matrix) -> None:
        self.diagonal = matrix.diagonal()
        self.size = self.diagonal.size
        if not (self.diagonal > 0).all():
            raise BreakdownError("the matrix is not positive definite")

    def apply(self, vector: Vector) -> Vector:
        return vector / self.diagonal


class PatientJacobi(Jacobi):
    """For where the next resort is a factorisation, which may fill in.

    On a plane mesh, that costs about as much as √n steps for each digit.
    """

    def __init__(self, matrix: Matrix) -> None:
        super().__init__(matrix)
        self.steps_per_digit = max(100, np.sqrt(self.size))


class ApproximateCholesky(Preconditioner):
    """Sampled elimination (Gao, Kyng and Spielman), for a graph Laplacian plus a diagonal.

    It is exact on trees, as a spanning-tree preconditioner is, and stays good among many cycles.
    """

    name = "approximate-cholesky"
    steps_per_digit = 40

    def __init__(self, matrix: Matrix) -> None:
        rows, columns = entry_rows(matrix), matrix.indices
        on_diagonal = rows == columns
        weights = np.where(on_diagonal, 0, -matrix.data)
        if (weights < 0).any():
            raise BreakdownError("the matrix has positive entries off its diagonal")
        diagonal = matrix.data[on_diagonal]
        degree = row_sums(matrix, weights)
        values = matrix.data.copy()
        values[on_diagonal] = np.maximum(diagonal, degree * DOMINANT)
        # Links that the diagonal outweighs at both ends are left to it, as Jacobi leaves them.
        slack = WEAK * (diagonal - degree) / np.sqrt(np.diff(matrix.indptr))
        strong = on_diagonal | (weights > np.minimum(slack[rows], slack[columns]))
        # Beside a huge diagonal, the library would take every other row's surplus for rounding.
        if (apart := _apart(matrix)).any():
            strong &= on_diagonal | ~(apart[rows] | apart[columns])
            values[on_diagonal & apart[rows]] = diagonal.min()
        self.apart, self.huge = np.flatnonzero(apart), diagonal[apart]
        laplacian = select_entries(with_values(matrix, values), strong)
        try:
            self.factors = approx_chol.factorize(laplacian, _SAMPLING)
        except ValueError as error:
            raise BreakdownError(str(error)) from None
        self.size = laplacian.nnz  # a lower bound, as the library does not tell its fill

    def apply(self, vector: Vector) -> Vector:
        x = self.factors.solve(vector)
        x[self.apart] = vector[self.apart] / self.huge
        return x


_SAMPLING = approx_chol.Config(seed=0, backend=approx_chol.Backend.Approximate())


class StrongLinks(Preconditioner):
    """The exact factors of the matrix without as few of its weakest links as makes them cheap.

    Near the end of a path, the strong links are unknowns off their bounds, which form few cycles.
    A few pivots may come out negative, which costs conjugate gradients a few steps.
    """

    name = "strong-links"
    steps_per_digit = 250  # the first digit can take most of the steps

    def __init__(self, matrix: Matrix) -> None:
        scale = unit_diagonal_scale(matrix)
        strength = np.abs(matrix.data) * by_row(matrix, scale) * scale[matrix.indices]
        kept = (strength > least for least in STRENGTHS)
        few = (select_entries(matrix, k) for k in kept if k.sum() <= FEW_LINKS * scale.size)
        costs = (Cost(with_mirror(part)[0]) for part in few)
        cost = next((cost for cost in costs if not cost.exceeds(CHEAP * matrix.nnz)), None)
        if cost is None:
            raise BreakdownError("the matrix has too many strong links")
        self.factors = analysed(cost, np.ones(scale.size))
        if not self.factors.factor(cost.pattern.data):
            raise BreakdownError("the strong links are singular")
        self.size = symmetric_size(cost.exact.entries, cost.n)

    def apply(self, vector: Vector) -> Vector:
        return self.factors.solve(vector)


class IncompleteLU(Preconditioner):
    """The last resort, for matrices that are nothing like a Laplacian."""

    name = "ilu"
    steps_per_digit = 100

    def __init__(self, matrix: Matrix) -> None:
        require_memory(FILL_FACTOR * matrix.nnz * RATES.bytes_per_entry / 2)
        self.scale = unit_diagonal_scale(matrix)
        scaled = sp.csc_array(matrix * self.scale * self.scale[:, None])
        pivots = largest(scaled.data) > 1 / PIVOT_THRESHOLD
        Cost(matrix).require(PIVOTING_RATES if pivots else INCOMPLETE_RATES)
        with superlu_errors():
            incomplete = spilu(
                scaled,
                drop_tol=DROP_BELOW,
                fill_factor=max(FILL_FACTOR, FREE_FILL / matrix.nnz),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=PIVOT_THRESHOLD,
                **SYMMETRIC,
            )
        self.factors = Factors(incomplete)
        self.size = self.factors.entries

    def apply(self, vector: Vector) -> Vector:
        result: Vector = self.scale * self.factors.solve(self.scale * vector)
        return result


class SymmetricIncompleteLU(IncompleteLU):
    """The symmetric part of `IncompleteLU`, as conjugate gradients require."""

    def apply(self, vector: Vector) -> Vector:
        transposed: Vector = self.scale * self.factors.solve(self.scale * vector, "T")
        return (super().apply(vector) + transposed) / 2
