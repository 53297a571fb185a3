"""Linear expressions as the rows of a sparse matrix.

Pyomo's `generate_standard_repn` takes longer than the model took to build. So sums and multiples,
which are nearly all of a linear model, are walked here, and it gets the rest.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp
from pyomo.core import is_potentially_variable
from pyomo.core.base.expression import NamedExpressionData
from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData
from pyomo.core.expr import (
    MonomialTermExpression,
    NegationExpression,
    NPV_NegationExpression,
    ProductExpression,
    SumExpression,
)
from pyomo.repn import generate_standard_repn

from sparsewlcp.arrays import Matrix, select_entries
from sparsewlcp.checks.noise import ROUNDING

Entry = TypeVar("Entry")


class ByClass(dict[type, Entry]):
    """The entry of a class's first listed base. A lookup costs no call, unlike `singledispatch`."""

    def __init__(self, bases: dict[Any, Entry]) -> None:
        self._bases = bases

    def __missing__(self, kind: type) -> Entry:
        self[kind] = next(entry for base, entry in self._bases.items() if issubclass(kind, base))
        return self[kind]


class Forms:
    """Each form is a sum of terms and a constant. A fixed variable counts as a constant.

    What cancels but for rounding, as 0.1 + 0.2 − 0.3 does, is made 0. The solver would take the
    remainder for data.
    """

    def __init__(self) -> None:
        self.constants: list[float] = []
        self._addends: list[float] = []  # of the constant that is being formed
        self._variables: list[Any] = []  # of each term
        self._coefficients: list[float] = []
        self._ends = [0]

    def add(self, plus: Any, minus: Any = 0) -> int:
        """Add the form `plus − minus`, and return its number."""
        WALKERS[type(plus)](self, plus, 1.0)
        if type(minus) is not int or minus:
            WALKERS[type(minus)](self, minus, -1.0)
        constant, addends = 0.0, self._addends
        if addends:
            total = sum(addends)
            constant = 0.0 if abs(total) < ROUNDING * sum(map(abs, addends)) else total
            addends.clear()
        if math.isnan(constant) or not math.isfinite(sum(self._coefficients[self._ends[-1] :])):
            raise ValueError("it holds a number that is not finite")
        self.constants.append(constant)
        self._ends.append(len(self._variables))
        return len(self.constants) - 1

    def has_terms(self, form: int) -> bool:
        return self._ends[form] < self._ends[form + 1]

    def matrix(self) -> tuple[Matrix, list[Any]]:
        """The coefficients, and the variable of each column, in the order of first use."""
        ids = list(map(id, self._variables))
        variables = dict(zip(ids, self._variables, strict=True))
        column = dict(zip(variables, range(len(variables)), strict=True))
        places = np.fromiter(map(column.get, ids), int, len(ids)), np.array(self._ends)
        terms, shape = np.array(self._coefficients, float), (len(self.constants), len(variables))
        # The imaginary parts sum the magnitudes.
        sums = sp.csr_array((terms + 1j * np.abs(terms), *places), shape=shape)
        sums.sum_duplicates()
        significant = np.abs(sums.data.real) > ROUNDING * sums.data.imag
        return select_entries(sums.real, significant), list(variables.values())

    # Each of these adds factor × node to the form.

    def _constant(self, node: Any, factor: float) -> None:
        self._addends.append(factor * _number(node))

    def _variable(self, node: Any, factor: float) -> None:
        if node.fixed:
            self._constant(node, factor)
        else:
            self._variables.append(node)
            self._coefficients.append(factor)

    def _sum(self, node: Any, factor: float) -> None:
        for term in node.args:
            if type(term) is VarData and not term.fixed:  # most are, and this saves them a call
                self._variables.append(term)
                self._coefficients.append(factor)
            else:
                WALKERS[type(term)](self, term, factor)

    def _negation(self, node: Any, factor: float) -> None:
        self._sum(node, -factor)

    def _monomial(self, node: Any, factor: float) -> None:
        coefficient, variable = node.args
        self._variable(variable, factor * _number(coefficient))

    def _product(self, node: Any, factor: float) -> None:
        left, right = node.args
        if not is_potentially_variable(left):
            WALKERS[type(right)](self, right, factor * _number(left))
        elif not is_potentially_variable(right):
            WALKERS[type(left)](self, left, factor * _number(right))
        else:
            self._other(node, factor)

    def _other(self, node: Any, factor: float) -> None:
        if not is_potentially_variable(node):
            return self._constant(node, factor)
        repn = generate_standard_repn(node, quadratic=False)
        if repn.nonlinear_expr is not None and factor:
            raise ValueError(f"it is not linear, because of {repn.nonlinear_expr}")
        self._variables += repn.linear_vars
        self._coefficients += [factor * coefficient for coefficient in repn.linear_coefs]
        return self._constant(repn.constant, factor)


WALKERS: ByClass[Callable[[Forms, Any, float], None]] = ByClass(
    {
        (int, float, ParamData): Forms._constant,
        VarData: Forms._variable,
        (SumExpression, NamedExpressionData): Forms._sum,
        NegationExpression: Forms._negation,
        MonomialTermExpression: Forms._monomial,
        ProductExpression: Forms._product,
        object: Forms._other,
    }
)


def _number(node: Any) -> float:
    if type(node) is float or type(node) is int:
        return node
    if type(node) is NPV_NegationExpression:  # common, and Pyomo is slow to evaluate it
        return -_number(node.args[0])
    number = node(exception=False) if callable(node) else node
    if number is None:
        raise ValueError(f"{node} has no value")
    return float(number)
