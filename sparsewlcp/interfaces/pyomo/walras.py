"""Which equation to leave out, once a price is fixed and the model has one too many.

By Walras's law any one market clears if the others do. Pyomo does not say which equations are
markets, so this goes by how they are written. It only words an error, and changes no solve.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from pyomo.core import Constraint
from pyomo.core.base.var import VarData
from pyomo.core.expr import EqualityExpression
from scipy.sparse.csgraph import breadth_first_order, maximum_bipartite_matching

from sparsewlcp.arrays import Indices, Matrix, row_lengths, with_values
from sparsewlcp.interfaces.pyomo.forms import FormList, Forms
from sparsewlcp.interfaces.pyomo.names import names

HINTS = {  # by the number of conditions, less that of the variables
    1: " If an equation sets the price level, Walras's law makes one market's balance redundant.",
    -1: " If a market's balance is left out by Walras's law, fix one price as the numeraire.",
}


def cure(components: list[Any], pattern: Matrix) -> str:
    """`pattern` has the variables of each component's row. It is empty if no price is fixed."""
    spare = [components[i] for i in np.sort(_overdetermined(pattern))]
    equations = [c for c in spare if c.ctype is Constraint and type(c.expr) is EqualityExpression]
    listed = FormList(with_fixed=True)
    for equation in equations:
        listed.add(*equation.expr.args)
    forms = Forms(listed)
    A = with_values(forms.matrix, np.ones(forms.matrix.nnz))
    uses, variables = A.sum(axis=0), forms.variables
    if not (fixed := [j for j, variable in enumerate(variables) if variable.fixed]):
        return ""
    j = max(fixed, key=lambda j: (variables[j].value == 1, uses[j]))
    # What is supplied or demanded in a market depends on its price, in some other equation.
    has_price = A[:, [j]].toarray().ravel()
    elsewhere = (has_price @ A)[A.indices] > has_price.repeat(row_lengths(A))
    shares = with_values(A, 1.0 * elsewhere).sum(axis=1) / np.maximum(row_lengths(A), 1)

    def likeness(i: int) -> tuple[float, ...]:
        alone = [side for side in equations[i].expr.args if isinstance(side, VarData)]
        same_index = equations[i].index() == variables[j].index()
        sets_price = any(side is variables[j] for side in alone)
        adds_amounts = forms.is_linear[i] and shares[i] > 0 and not has_price[i]
        return not sets_price, same_index, adds_amounts, not alone, shares[i]

    balance = equations[max(reversed(range(len(equations))), key=likeness)]
    return (
        f"If {names([variables[j]])} is fixed as the numeraire, then by Walras's law one market's "
        f"balance is redundant. Deactivate it: most likely it is {names([balance])}."
    )


def _overdetermined(pattern: Matrix) -> Indices:
    """The rows without which the others can each have a variable (Dulmage and Mendelsohn)."""
    row_of = maximum_bipartite_matching(pattern, "row")
    unmatched = np.setdiff1d(np.arange(size := pattern.shape[0]), row_of)
    if unmatched.size != 1:
        return unmatched[:0]
    links = np.ones(pattern.nnz), row_of[pattern.indices], pattern.indptr
    rows: Indices = breadth_first_order(sp.csr_array(links, (size, size)), unmatched[0])[0]
    return rows
