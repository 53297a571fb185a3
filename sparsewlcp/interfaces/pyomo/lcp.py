"""A square model as an LCP.

A bounded side with one variable becomes that variable's bounds, and the other side its row. A
condition with no such side gets a new variable, and an equation that defines it. The equations go
to the variables that are left. Their order and signs need not be right, as the solver mends those.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import maximum_bipartite_matching

from sparsewlcp.arrays import Indices, Matrix, Vector
from sparsewlcp.interfaces.pyomo.pairs import Pairs
from sparsewlcp.interfaces.pyomo.reader import Model
from sparsewlcp.solver.problem import Problem


def as_problem(pairs: Pairs) -> tuple[Problem, list[Any]]:
    """The LCP, with any new variables last, and the component that each row comes from."""
    forms, constants, n = pairs.model.forms, pairs.model.constants, pairs.n
    paired = np.flatnonzero(pairs.variable >= 0)
    unpaired = np.flatnonzero(pairs.kept & (pairs.variable < 0))
    is_new = ~pairs.is_equation[unpaired]
    equations = np.where(is_new, pairs.form[unpaired], pairs.function[unpaired])
    left = np.setdiff1d(np.arange(n), pairs.variable)
    left = left[_on_diagonal(forms[equations][:, left])]
    new, defining = unpaired[is_new], left[is_new]
    own = n + np.arange(new.size)

    owners = np.empty(n + new.size, int)
    owners[pairs.variable[paired]], owners[left], owners[own] = paired, unpaired, new
    rows, signs = pairs.function[owners], np.ones(owners.size)
    rows[left] = equations
    lower, upper = np.full((2, owners.size), [[-np.inf], [np.inf]])
    lower[own], upper[own] = pairs.lower[new], pairs.upper[new]

    bounded = paired[~pairs.is_equation[paired]]
    j, form = pairs.variable[bounded], pairs.form[bounded]
    slope = forms.data[forms.indptr[form]]
    ends = (np.array([pairs.lower[bounded], pairs.upper[bounded]]) - constants[form]) / slope
    lower[j], upper[j], signs[j] = *np.sort(ends + 0.0, axis=0), np.sign(slope)

    definitions = -np.ones(new.size), (defining, own - n)
    new_columns = sp.csr_array(definitions, shape=(owners.size, new.size))
    M = sp.hstack([sp.diags_array(signs) @ forms[rows], new_columns])
    x0 = _start(pairs.model)
    if x0 is not None:
        x0 = np.append(x0, (forms @ x0 + constants)[pairs.form[new]])
    lcp = Problem(M, signs * constants[rows], lower=lower, upper=upper, x0=x0)
    return lcp, [pairs.model.components[k] for k in owners.tolist()]


def _start(model: Model) -> Vector | None:
    values = np.array([variable.value for variable in model.variables], float)
    known = np.isfinite(values)
    return np.where(known, values, 0) if known.any() else None


def _on_diagonal(A: Matrix) -> Indices:
    """A column for each row, with an entry where possible. A random order would fill the LU."""
    columns: Indices = maximum_bipartite_matching(A, "column")
    columns[columns < 0] = np.setdiff1d(np.arange(columns.size), columns)
    return columns
