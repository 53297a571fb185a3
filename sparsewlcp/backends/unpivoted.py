"""What the solvers share that keep to a fixed order of pivots: a check, and a way out.

A fixed order keeps the fill that the analysis promised, but a small pivot can spoil the factors.
So each solve is checked, and a few steps of GMRES mend most. Where they do not, small pivots are
lifted from then on, which GMRES undoes. Failing that, one matrix is factored with partial pivoting.
"""

from abc import abstractmethod

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from sparsewlcp.arrays import (
    Matrix,
    Vector,
    entry_rows,
    magnitudes,
    norm,
    row_maxima,
    select_entries,
    with_values,
)
from sparsewlcp.backends import lu
from sparsewlcp.backends.cost import Cost
from sparsewlcp.backends.iterations import Operator, gmres, is_rounding
from sparsewlcp.backends.protocol import BreakdownError, LinearSolver

STEPS = 12  # of GMRES; they cost about as much as pivoting does on a very sparse factor
LEAST_PIVOT = 1e-8  # of its row: √ε, where the change and the rounding that it prevents are equal


class UnpivotedSolver(LinearSolver):
    cost: Cost
    lifts = False  # whether small pivots have been found to need it

    @abstractmethod
    def factor_in_order(self, matrix: Matrix) -> Operator:
        """Return a solve with the factors, or raise `BreakdownError`."""

    def factor(self, matrix: Matrix) -> None:
        self.matrix, self.pivoted, self.inverse = matrix, False, None
        try:
            self.inverse = self.factor_in_order(_lifted(matrix) if self.lifts else matrix)
        except BreakdownError:
            self._factor_again()

    def solve(self, rhs: Vector, tol: float) -> Vector:
        assert self.inverse is not None
        x, goal = self.inverse(rhs), tol * norm(rhs)
        remainder = rhs - self.matrix @ x
        if (error := norm(remainder)) <= goal or is_rounding(error - goal, self.matrix, x):
            return x
        if error < norm(rhs) or self.pivoted:  # or else the factors are of no use
            correction = gmres(self.matrix, self._step, remainder, goal / error, STEPS)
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
            factors = splu(sp.csc_array(A), permc_spec="COLAMD", **lu.OPTIONS)
        self.inverse, self.pivoted = factors.solve, True
        self.factor_size = max(self.factor_size, factors.nnz)


def _lifted(A: Matrix) -> Matrix:
    """A with no diagonal entry too small to pivot on."""
    on_diagonal = entry_rows(A) == A.indices
    values, least = A.data.copy(), LEAST_PIVOT * row_maxima(A, np.abs(A.data) * ~on_diagonal)
    values[on_diagonal] = np.where(np.abs(diagonal := values[on_diagonal]) < least, least, diagonal)
    return with_values(A, values)
