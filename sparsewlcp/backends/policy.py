"""The factorisation policy: all that happens when a factorisation or a solve fails.

The caller regularises the matrix by a small ρ. Then, from the inside outwards:

1. `StaticPivoting` checks each solve, and refines it. Failing that, it lifts small pivots from then
   on, and at last factors that one matrix by LU with pivoting.
2. `Fallback` moves on to the next candidate: another preconditioner, LU after Cholesky, or under
   `auto` another backend.
3. `regularised` raises ρ, once no candidate is left.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import TypeAlias, TypeVar

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from sparsewlcp.arrays import (
    Matrix,
    Vector,
    compiled,
    entry_rows,
    magnitudes,
    norm,
    row_lengths,
    row_maxima,
    select_entries,
    with_values,
)
from sparsewlcp.backends.cost import Cost, Count
from sparsewlcp.backends.direct import lu
from sparsewlcp.backends.iterations import Operator, gmres, is_rounding
from sparsewlcp.backends.protocol import BreakdownError, LinearSolver
from sparsewlcp.deadline import require_time, time_left

GMRES_STEPS = 12  # they cost about as much as pivoting does on a very sparse factor
CROWDED_ROW = 50  # entries, whose square is what a row adds to AᵀA
PIVOT_THRESHOLD = 1e-3  # of its column, down to which a definite matrix keeps a diagonal pivot
LIFTED_PIVOT = 1e-8  # of its row: √ε, where the change and the rounding that it prevents are equal
# ρ grows by this factor, from where rounding no longer hides it, until a step would be of no use.
GROWTH, LEAST_RAISED, MOST_RAISED = 100, 1e-12, 1e-4

Factors = TypeVar("Factors")
Rho: TypeAlias = float | Vector  # for all unknowns, or for each


class StaticPivoting(LinearSolver):
    """A fixed order of pivots keeps the fill that was promised, but a small pivot can spoil it."""

    cost: Cost | Count
    column_order = "COLAMD"  # for partial pivoting, by SuperLU's name
    lifts = False  # whether small pivots have been found to need it

    @abstractmethod
    def factor_in_order(self, matrix: Matrix) -> Operator:
        """Set `factor_size` and return a solve with the factors, or raise `BreakdownError`."""

    def factor(self, matrix: Matrix) -> None:
        self.matrix, self.pivoted, self.inverse, self._factored_by = matrix, False, None, ""
        self.times = compiled(matrix).times
        try:
            self.inverse = self.factor_in_order(_lifted(matrix) if self.lifts else matrix)
        except BreakdownError:
            self._factor_again()

    def solve(self, rhs: Vector, tol: float) -> Vector:
        assert self.inverse is not None
        x, goal = self.inverse(rhs), tol * norm(rhs)
        residual = rhs - self.times(x)
        if (error := norm(residual)) <= goal or is_rounding(error - goal, self.matrix, x):
            return x
        if error < norm(rhs) or self.pivoted:  # or else the factors are of no use
            correction = gmres(self.matrix, self._step, residual, goal / error, GMRES_STEPS)
            if correction is not None:
                return x + correction
        if self.pivoted:
            return x  # no solver does better, and the caller has its own test of the outcome
        self._factor_again()
        return self.solve(rhs, tol)

    def _factor_again(self) -> None:
        if self.lifts:
            self._pivot()
        else:
            self.lifts = True
            self.factor(self.matrix)

    def _step(self, vector: Vector) -> Vector:
        assert self.inverse is not None
        self.iterations += 1
        return self.inverse(vector)

    def _pivot(self) -> None:
        lu.require_indexable(self.matrix)
        self.cost.require(lu.RATES)  # and pivoting only adds to that
        if isinstance(self.cost, Cost) and self.cost.definite:
            # It can keep most of its pivots on the diagonal, and so most of its sparsity.
            order = self.cost.order
            columns = sp.csc_array(self.matrix[order][:, order])
            self.inverse, self.factor_size = lu.in_order(columns, order, PIVOT_THRESHOLD)
        else:
            self.inverse, self.factor_size = _pivoted_lu(self.matrix, self.column_order)
        self.pivoted, self._factored_by = True, "superlu"


def _pivoted_lu(A: Matrix, column_order: str) -> tuple[Operator, int]:
    """A solve, and the entries of the factors.

    Where the diagonal is all that rounding leaves of a row, its links would only cause fill. They
    still count beside a large x, so they are taken up by substitution.
    """
    rows, diagonal = entry_rows(A), A.diagonal()
    coupled = (magnitudes(A) @ np.ones(diagonal.size) > np.abs(diagonal)) | (row_lengths(A) == 1)
    kept = (rows == A.indices) | coupled[rows] & coupled[A.indices]
    inner = select_entries(A, kept)
    if time_left() < np.inf:
        require_time(_pivoted_flops(inner) / lu.RATES.flops_per_second)
    with lu.superlu_errors():
        factors = lu.Factors(splu(sp.csc_array(inner), permc_spec=column_order, **lu.OPTIONS))
    links = compiled(select_entries(A, ~kept))
    inverse = np.divide(1, diagonal, out=np.zeros(diagonal.size), where=~coupled)

    def solve(rhs: Vector) -> Vector:
        x = factors.solve(rhs - links.times(inverse * rhs) * coupled)
        return x - inverse * links.times(x)

    return solve, factors.entries


def _pivoted_flops(A: Matrix) -> float:
    """Half those of AᵀA's Cholesky factor, which bounds the fill of any pivots.

    Crowded rows would make that bound idle, and are left out.
    """
    sparse = row_lengths(A) < CROWDED_ROW
    rows = with_values(A, np.ones(A.nnz))[sparse]
    return Cost(sp.csr_array(rows.T @ rows).sorted_indices()).exact.flops / 2


def _lifted(A: Matrix) -> Matrix:
    """A with no diagonal entry too small to pivot on. GMRES undoes the change."""
    on_diagonal = entry_rows(A) == A.indices
    values, least = A.data.copy(), LIFTED_PIVOT * row_maxima(A, np.abs(A.data) * ~on_diagonal)
    values[on_diagonal] = np.where(np.abs(diagonal := values[on_diagonal]) < least, least, diagonal)
    return with_values(A, values)


class Fallback(LinearSolver):
    """Several solvers as one, which moves on for good when the present one breaks down."""

    def __init__(self, candidates: Iterator[tuple[str, LinearSolver]]) -> None:
        self.waiting, self.earlier_iterations, self.earlier_names = candidates, 0, self._given_up
        self.name, self.solver = next(candidates)

    @classmethod
    def of(cls, *solvers: LinearSolver) -> LinearSolver:
        """For those of one backend, whose name they keep."""
        waiting = list(solvers)  # which lets go of each, and so frees the factors that failed
        return cls(("", waiting.pop(0)) for _ in range(len(solvers))) if solvers[1:] else solvers[0]

    def factor(self, matrix: Matrix) -> None:
        self.matrix = matrix
        while True:
            try:
                return self.solver.factor(matrix)
            except BreakdownError as error:
                reason = error
            finally:
                self._take_figures()
            self._take_next(reason)

    def solve(self, rhs: Vector, tol: float) -> Vector:
        while True:
            try:
                return self.solver.solve(rhs, tol)
            except BreakdownError as error:
                reason = error
            finally:
                self._take_figures()
            self._take_next(reason)
            self.factor(self.matrix)

    def _take_figures(self) -> None:
        solver = self.solver
        self.iterations = self.earlier_iterations + solver.iterations
        self.factor_size, self._factored_by = solver.factor_size, solver._factored_by
        self._preconditioned_by = solver._preconditioned_by
        self._given_up = self.earlier_names + solver._given_up

    def _take_next(self, reason: BreakdownError) -> None:
        if (following := next(self.waiting, None)) is None:
            raise reason
        name = self._preconditioned_by or self.name
        self.earlier_names = (*self._given_up, name) if name else self._given_up
        (self.name, self.solver), self.earlier_iterations = following, self.iterations


def regularised(factor: Callable[[Rho], Factors], rho: Rho) -> Factors:
    """`factor(rho)`, with a larger ρ each time that it breaks down."""
    while True:
        try:
            return factor(rho)
        except BreakdownError:
            if np.max(rho) > MOST_RAISED:
                raise
            rho = np.maximum(GROWTH * rho, LEAST_RAISED)
