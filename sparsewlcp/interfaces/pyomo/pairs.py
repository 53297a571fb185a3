"""Which variable each condition is for, and whether that makes the model square."""

import warnings
from itertools import chain

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from sparsewlcp.arrays import Indices, Mask, by_row, row_lengths, select_entries
from sparsewlcp.files.labels import counted
from sparsewlcp.interfaces.pyomo.names import names
from sparsewlcp.interfaces.pyomo.reader import (
    FIXED_SIDE,
    NO_FORM,
    NOT_FIXED,
    OWN_VARIABLE,
    Condition,
    Model,
)
from sparsewlcp.interfaces.pyomo.walras import HINTS, cure

LEFT_OUT = (
    "the condition of a fixed variable is left out, and need not hold. "
    "Deactivate it to confirm that."
)
KEPT = (
    "the condition of a fixed variable is kept, as another variable has none. "
    "Write it as a Constraint to confirm that."
)


class Pairs:
    """The conditions as arrays, with the `variable` of each and whether it is `kept`."""

    def __init__(self, model: Model) -> None:
        self.model, self.n = model, len(model.forms.variables)
        fields = np.fromiter(chain.from_iterable(model.conditions), float)
        columns = fields.reshape(-1, len(Condition._fields)).T
        field = dict(zip(Condition._fields, columns, strict=True))
        self.form, self.function = field["form"].astype(int), field["function"].astype(int)
        self.lower, self.upper, self.fixing = field["lower"], field["upper"], field["fixing"]
        self.is_equation = np.isinf(self.lower) & np.isinf(self.upper)

        self.variable = self._pair(is_mutual=field["is_mutual"] > 0)
        self.kept = self._kept()

    def _pair(self, is_mutual: Mask) -> Indices:
        """The variable of each condition, or −1. A mutual one is turned to have it in `form`."""
        forms, variable = self.model.forms.matrix, np.full(self.form.size, -1)
        alone = np.full(forms.shape[0] + 1, -1)  # each form's only variable; the last is NO_FORM's
        single = np.flatnonzero((row_lengths(forms) == 1) & self.model.forms.is_linear)
        alone[single] = forms.indices[forms.indptr[single]]
        sides = np.array([self.form, np.where(is_mutual, self.function, NO_FORM)])

        # In g ≤ cap ⊥ μ ≥ 0, only the choice of μ keeps M's pattern symmetric. Such a multiplier is
        # in fewer forms than what it constrains or, in a tie, is the one that has 0 as its bound.
        uses = np.append(np.bincount(forms.indices, minlength=self.n), np.inf)
        has_constant = np.append(self.model.forms.constants != 0, False)
        costs = uses[alone[sides]] + has_constant[sides] / 2
        best, other = np.where(costs[1] < costs[0], alone[sides[::-1]], alone[sides])

        def grant(wishes: Indices, among: Mask) -> None:
            is_free = (wishes >= 0) & ~np.isin(wishes, variable)
            asking = np.flatnonzero(among & (variable < 0) & is_free)
            first = asking[np.unique(wishes[asking], return_index=True)[1]]
            variable[first] = wishes[first]

        unfixed = self.fixing == NOT_FIXED
        grant(best, unfixed & (other < 0) & ~self.is_equation)  # these have no choice
        grant(best, self.is_equation)
        grant(best, unfixed)
        grant(other, unfixed)
        # Of the rest, those that get no variable are left out. So no tie may be broken by chance.
        for fixing in FIXED_SIDE, OWN_VARIABLE:
            rivals = np.bincount(1 + best[~unfixed & (self.fixing <= fixing)], minlength=self.n + 1)
            grant(best, (self.fixing == fixing) & (rivals[1 + best] == 1))

        turned = (variable >= 0) & (variable != alone[self.form])
        self.form[turned], self.function[turned] = self.function[turned], self.form[turned]
        return variable

    def _kept(self) -> Mask:
        """All conditions, unless the model is square only without those of fixed variables."""
        is_of_fixed = self.fixing != NOT_FIXED
        idle = is_of_fixed & (self.variable < 0)
        constant = self.is_equation & (row_lengths(self.model.forms.matrix)[self.function] == 0)
        own = self.fixing == OWN_VARIABLE  # whose other side may have taken an equation's variable
        for spare in np.zeros_like(idle), idle, idle | constant, idle | constant | own:
            if np.count_nonzero(~spare) == self.n:
                self._warn(spare & is_of_fixed, LEFT_OUT)
                self._warn((idle | own) & ~spare & ~self.is_equation, KEPT)
                self.variable[spare] = -1
                return ~spare
        raise ValueError(self._why_not_square())

    def _warn(self, conditions: Mask, what: str) -> None:
        if conditions.any():
            warnings.warn(f"{self._names(np.flatnonzero(conditions))}: {what}", stacklevel=5)

    def _why_not_square(self) -> str:
        """Name what has no partner, but no group of equations that is square by itself."""
        counts = (
            f"the model is not square: it has {counted(self.n, 'variable')} and "
            f"{counted(self.form.size, 'condition')}, equations included."
        )
        forms, excess = self.model.forms, self.form.size - self.n
        hint = "" if forms.is_linear.all() else HINTS.get(excess, "")
        if hint and excess == 1:
            own = sp.eye_array(self.n + 1, self.n, k=-1, format="csr")[self.variable + 1]
            if advice := cure(self.model.components, abs(forms.matrix[self.function]) + own):
                return f"{counts} {advice}"
        variables = np.setdiff1d(np.arange(self.n), self.variable)
        conditions = np.flatnonzero(self.variable < 0)
        A = forms.matrix[self.function[conditions]][:, variables]
        A = select_entries(A, by_row(A, self.is_equation[conditions]))
        _, group = connected_components(sp.block_array([[None, A], [A.T, None]]), directed=False)
        excess = np.bincount(group, np.repeat([1, -1], A.shape))[group]
        variables = variables[excess[conditions.size :] != 0]
        conditions = conditions[excess[: conditions.size] != 0]
        return (
            f"{counts} Variables without a condition: "
            f"{names(forms.variables[j] for j in variables)}. "
            f"Conditions without a variable: {self._names(conditions)}.{hint}"
        )

    def _names(self, conditions: Indices) -> str:
        return names(self.model.components[k] for k in conditions)
