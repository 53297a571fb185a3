"""The factorisation policy: all that happens when a factorisation or a solve fails.

The caller regularises the matrix by a small ρ. Then, from the inside outwards:

1. `StaticPivoting` checks each solve, and refines it. Failing that, it lifts small pivots from then
   on, and at last factors that one matrix by LU with partial pivoting.
2. `Fallback` moves on to the next candidate: another preconditioner, LU after Cholesky, or under
   `auto` another backend.
3. `regularised` raises ρ, once no candidate is left.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import TypeVar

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
    row_maxima,
    select_entries,
    with_values,
)
from sparsewlcp.backends.cost import Cost, Count
from sparsewlcp.backends.direct import lu
from sparsewlcp.backends.iterations import Operator, gmres, is_rounding
from sparsewlcp.backends.protocol import BreakdownError, LinearSolver

GMRES_STEPS = 12  # they cost about as much as pivoting does on a very sparse factor
LIFTED_PIVOT = 1e-8  # of its row: √ε, where the change and the rounding that it prevents are equal
# ρ grows by this factor, from where rounding no longer hides it, until a step would be of no use.
GROWTH, LEAST_RAISED, MOST_RAISED = 100, 1e-12, 1e-4

Factors = TypeVar("Factors")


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
        A, diagonal = self.matrix, np.abs(self.matrix.diagonal())
        rows, sums = entry_rows(A), magnitudes(A) @ np.ones(diagonal.size)
        # Where the diagonal is all that rounding leaves of a row, its links would only cause fill.
        linked = (sums > diagonal) | (np.diff(A.indptr) == 1)
        A = select_entries(A, (rows == A.indices) | linked[rows] & linked[A.indices])
        with lu.superlu_errors():
            factors = lu.Factors(splu(sp.csc_array(A), permc_spec=self.column_order, **lu.OPTIONS))
        self.inverse, self.pivoted, self._factored_by = factors.solve, True, "superlu"
        self.factor_size = factors.entries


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


def regularised(factor: Callable[[float], Factors], rho: float) -> Factors:
    """`factor(rho)`, with a larger ρ each time that it breaks down."""
    while True:
        try:
            return factor(rho)
        except BreakdownError:
            if rho > MOST_RAISED:
                raise
            rho = max(GROWTH * rho, LEAST_RAISED)
