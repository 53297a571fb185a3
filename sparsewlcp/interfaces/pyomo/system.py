"""A square model as a complementarity problem: a row and bounds for each unknown.

A bounded side with one variable becomes that variable's bounds, and the other side its row. A
condition with no such side gets a new variable, and an equation that defines it. The equations go
to the variables that are left. Their order and signs need not be right, as the solver mends those.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import maximum_bipartite_matching

from sparsewlcp.arrays import Indices, Matrix, Vector, row_lengths
from sparsewlcp.interfaces.pyomo.pairs import Pairs
from sparsewlcp.solver.problem import Problem


class System:
    """Row i is `signs[i]` times the form `rows[i]`, less any new variable that it defines.

    The new variables come last. They stand for the forms `defined`.
    """

    def __init__(self, pairs: Pairs) -> None:
        self.forms, n = pairs.model.forms, pairs.n
        matrix, constants = self.forms.matrix, self.forms.constants
        paired = np.flatnonzero(pairs.variable >= 0)
        unpaired = np.flatnonzero(pairs.kept & (pairs.variable < 0))
        is_new = ~pairs.is_equation[unpaired]
        equations = np.where(is_new, pairs.form[unpaired], pairs.function[unpaired])
        left = np.setdiff1d(np.arange(n), pairs.variable)
        left = left[_on_diagonal(matrix[equations][:, left])]
        new, defining = unpaired[is_new], left[is_new]
        own, self.defined = n + np.arange(new.size), pairs.form[new]

        owners = np.empty(n + new.size, int)
        owners[pairs.variable[paired]], owners[left], owners[own] = paired, unpaired, new
        self.owners: list[Any] = [pairs.model.components[k] for k in owners.tolist()]
        self.rows, self.signs = pairs.function[owners], np.ones(owners.size)
        self.rows[left] = equations
        self.lower, self.upper = np.full((2, owners.size), [[-np.inf], [np.inf]])
        self.lower[own], self.upper[own] = pairs.lower[new], pairs.upper[new]

        bounded = paired[~pairs.is_equation[paired]]
        j, form = pairs.variable[bounded], pairs.form[bounded]
        slope = matrix.data[matrix.indptr[form]]
        ends = (np.array([pairs.lower[bounded], pairs.upper[bounded]]) - constants[form]) / slope
        self.lower[j], self.upper[j], self.signs[j] = *np.sort(ends + 0.0, axis=0), np.sign(slope)

        definitions = -np.ones(new.size), (defining, own - n)
        self.new_columns = sp.csr_array(definitions, shape=(owners.size, new.size))
        self.nonzeros = int(row_lengths(matrix)[self.rows].sum()) + new.size

    def matrix(self, gradients: Matrix) -> Matrix:
        """The Jacobian, from the gradients of the forms `rows`."""
        return sp.hstack([sp.diags_array(self.signs) @ gradients, self.new_columns], format="csr")

    def values(self) -> Vector:
        """Those of the model's variables, and NaN for one that has none."""
        values = np.array([variable.value for variable in self.forms.variables], float)
        return np.where(np.isfinite(values), values, np.nan)

    def extended(self, x: Vector) -> Vector:
        """With the new variables."""
        return np.append(x, self.forms.values(x)[self.defined]) if self.defined.size else x

    def as_linear(self, warmstart: bool) -> Problem:
        values = self.values()
        has_start = warmstart and not np.isnan(values).all()
        return Problem(
            self.matrix(self.forms.matrix[self.rows]),
            self.signs * self.forms.constants[self.rows],
            lower=self.lower,
            upper=self.upper,
            x0=self.extended(np.nan_to_num(values)) if has_start else None,
        )


def _on_diagonal(A: Matrix) -> Indices:
    """A column for each row, with an entry where possible. A random order would fill the LU."""
    columns: Indices = maximum_bipartite_matching(A, "column")
    columns[columns < 0] = np.setdiff1d(np.arange(columns.size), columns)
    return columns
