"""A model's active components, as bounds on forms."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Block, Constraint, Objective, Suffix, value
from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.var import VarData
from pyomo.core.expr import (
    EqualityExpression,
    InequalityExpression,
    RangedExpression,
    identify_variables,
    is_constant,
    is_fixed,
)
from pyomo.mpec import Complementarity

from sparsewlcp.interfaces.pyomo.expressions import NOT_FINITE, ByClass
from sparsewlcp.interfaces.pyomo.forms import FormList, Forms

INF, NO_FORM = math.inf, -1
FORMS = "complements(a >= 0, b >= 0), complements(inequality(l, a, u), b) or complements(a == 0, b)"


# The kinds of side. Of a condition's two, the later kind is taken first.
EXPRESSION, INEQUALITY, RANGE, EQUALITY, NO_SIDE = range(5)
KINDS = ByClass(
    {
        InequalityExpression: INEQUALITY,
        RangedExpression: RANGE,
        EqualityExpression: EQUALITY,
        (bool, np.bool_, tuple): NO_SIDE,
        object: EXPRESSION,
    }
)


# Whether a condition's bounded side has only fixed variables. If that side is the box of a double
# inequality, or a sign as in x ≥ 0, the condition is that variable's own. Otherwise it only may be.
NOT_FIXED, FIXED_SIDE, OWN_VARIABLE = range(3)


class Side(NamedTuple):
    """lower ≤ a form ≤ upper."""

    form: int
    lower: float = -INF
    upper: float = INF


class Condition(NamedTuple):
    """The form `function` is ≥ 0 where `form` is at `lower`, ≤ 0 at `upper`, and 0 between them.

    An equation has no bounds, and its `form` only suggests a variable for it.
    """

    form: int
    lower: float
    upper: float
    function: int
    is_mutual: bool = False  # both forms are ≥ 0, so they may change places
    fixing: int = NOT_FIXED


@dataclass(frozen=True)
class Model:
    forms: Forms  # in the variables that are not fixed, and are in some form
    conditions: list[Condition]
    components: list[Any]  # that of each condition
    requirements: list[tuple[Any, Side]]  # what components ask besides


def read_model(block: Any) -> Model:
    _refuse_other_components(block)
    reader = _Reader()
    for kind, read in (Complementarity, reader.complementarity), (Constraint, reader.equation):
        for component in block.component_data_objects(kind, active=True):
            try:
                condition = read(component)
            except (ValueError, TypeError, ArithmeticError) as error:
                raise ValueError(f"{kind.__name__} '{component.name}': {error}") from None
            if condition:
                reader.conditions.append(condition)
                reader.components.append(component)
    return reader.model()


def _refuse_other_components(block: Any) -> None:
    for kind in sorted(block.collect_ctypes(active=True), key=lambda kind: kind.__name__):
        if kind in (Block, Complementarity, Constraint, Suffix):
            continue
        if issubclass(kind, ActiveComponent):
            for component in block.component_data_objects(kind, active=True):
                hint = ", or write its optimality conditions" * (kind is Objective)
                raise ValueError(
                    f"{kind.__name__} '{component.name}': sparsewlcp takes only complementarity "
                    f"conditions and equations. Deactivate it{hint}."
                )


class _Reader:
    def __init__(self) -> None:
        self.forms = FormList()
        self.conditions: list[Condition] = []
        self.components: list[Any] = []
        self.requirements: list[tuple[Any, Side]] = []

    def equation(self, constraint: Any) -> Condition | None:
        side = self._side(constraint.expr)
        if side.lower != side.upper:
            if not self.forms.has_terms(side.form):
                self.requirements.append((constraint, side))
                return None
            raise ValueError(
                "an inequality needs a variable to complement it, or the model is not square. "
                "Write it in a Complementarity, with its multiplier."
            )
        self.forms.constants[side.form] -= side.lower
        return Condition(NO_FORM, -INF, INF, side.form)

    def complementarity(self, component: Any) -> Condition:
        if not hasattr(component, "_args"):  # Pyomo has no public way to them
            raise ValueError("it has no condition; give it one, or deactivate it")
        if component._decl:  # `component_map` would add a tenth to the time
            raise ValueError("it must hold no components of its own")
        left, right = component._args
        kinds = KINDS[type(left)], KINDS[type(right)]
        if kinds[0] < kinds[1]:
            left, right, kinds = right, left, kinds[::-1]
        first, second = self._side(left), self._side(right)

        if kinds == (INEQUALITY, INEQUALITY):
            if first.lower == second.lower == 0:
                fixing = max(self._fixing(first, left), self._fixing(second, right))
                return Condition(*first, second.form, True, fixing)
            if first.lower == second.lower:
                raise ValueError("both of its limits are infinite; make one finite")
            # A side with an infinite limit is never tight, so the other must be.
            return Condition(NO_FORM, -INF, INF, (first if first.lower == 0 else second).form)
        if kinds == (RANGE, EXPRESSION):
            return Condition(*first, second.form, fixing=self._fixing(first, left))
        if kinds[0] != EQUALITY:
            raise ValueError(f"it must have two bounds in all, as in {FORMS}")
        if kinds[1] != EXPRESSION:
            self.requirements.append((component, second))
        fixing = self._fixing(second, right) if isinstance(right, VarData) else NOT_FIXED
        return Condition(second.form, -INF, INF, first.form, fixing=fixing)

    def model(self) -> Model:
        forms = Forms(self.forms)
        for variable in forms.variables:
            if not variable.is_continuous():
                raise ValueError(f"Var '{variable.name}' must be continuous, or fixed")
        return Model(forms, self.conditions, self.components, self.requirements)

    def _side(self, expression: Any) -> Side:
        kind, forms = KINDS[type(expression)], self.forms
        if kind == EXPRESSION:
            side = Side(forms.add(expression))
        elif kind == EQUALITY:
            side = Side(forms.add(*expression.args), 0, 0)
        elif kind == NO_SIDE:
            raise ValueError(f"a side must be an expression, not a {type(expression).__name__}")
        elif expression.strict not in (False, (False, False)):
            raise ValueError("it has a strict inequality; use <= or >=")
        elif kind == INEQUALITY:
            less, more = expression.args
            side = Side(forms.add(more, less), 0)
            if forms.constants[side.form] == INF:
                forms.constants[side.form], side = 0, Side(side.form)
        else:
            lower, body, upper = expression.args
            side = Side(forms.add(body), _bound(lower, -INF), _bound(upper, INF))
            if not (side.lower <= side.upper and side.lower < INF and side.upper > -INF):
                raise ValueError(
                    f"nothing lies between its bounds, {side.lower} and {side.upper}; correct them"
                )
        if math.isinf(forms.constants[side.form]):
            raise ValueError(NOT_FINITE)
        return side

    def _fixing(self, side: Side, expression: Any) -> int:
        if self.forms.has_terms(side.form) or not any(True for _ in identify_variables(expression)):
            return NOT_FIXED
        if KINDS[type(expression)] != INEQUALITY:
            return OWN_VARIABLE
        less, more = expression.args
        is_sign = isinstance(more, VarData) and is_constant(less) and value(less) == 0
        return OWN_VARIABLE if is_sign else FIXED_SIDE


def _bound(expression: Any, default: float) -> float:
    if expression is None:
        return default
    if not is_fixed(expression):
        raise ValueError(f"the bounds of a double inequality must be constant, unlike {expression}")
    return float(value(expression))
