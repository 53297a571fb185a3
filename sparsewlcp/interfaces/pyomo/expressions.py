"""Pyomo's expressions as one graph of elementary operations.

Each is read once, however many others share it, and without recursion. What is constant, as a
fixed variable is, is worked out on the way. Pyomo's own walkers take longer than the model took to
build.
"""

import math
import operator
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias, TypeVar

from pyomo.core import value
from pyomo.core.base.expression import NamedExpressionData
from pyomo.core.base.var import VarData
from pyomo.core.expr import (
    DivisionExpression,
    Expr_ifExpression,
    LinearExpression,
    MonomialTermExpression,
    NegationExpression,
    PowExpression,
    ProductExpression,
    SumExpression,
    UnaryFunctionExpression,
    is_fixed,
    is_potentially_variable,
)

from sparsewlcp.checks.noise import ROUNDING
from sparsewlcp.kernels.tape import OPERATIONS

Entry = TypeVar("Entry")
Operand: TypeAlias = tuple[int, float]  # a node of the graph, and a factor on it
ONE = 0  # the node whose multiples are the constants
NONLINEAR = 0.0, math.nan  # stands for such a node's offset, and spreads to every sum that it is in
ZERO: Operand = ONE, 0.0
NOT_SMOOTH = (
    "is not a smooth function that sparsewlcp can differentiate; use powers, exp, log and the "
    "like, or write a kink as a Complementarity"
)
NOT_FINITE = "it holds a number that is not finite; check its parameters"
CODES = {name: code for code, name in enumerate(OPERATIONS)}
ON_NUMBERS = {"product": operator.mul, "quotient": operator.truediv, "power": math.pow, "abs": abs}


class ByClass(dict[type, Entry]):
    """The entry of a class's first listed base. A lookup costs no call, unlike `singledispatch`."""

    def __init__(self, bases: dict[Any, Entry]) -> None:
        self.bases = bases

    def __missing__(self, kind: type) -> Entry:
        self[kind] = next(entry for base, entry in self.bases.items() if issubclass(kind, base))
        return self[kind]


class Graph:
    """Node i has the entries `ends[i]` to `ends[i + 1]` of `operands`, as on a `Tape`."""

    def __init__(self, with_fixed: bool) -> None:
        self.with_fixed = with_fixed  # whether fixed variables count as variables
        self.operands: list[Operand] = []
        self.ends = [0, 0]
        self.variables: dict[int, Any] = {}  # by node, in the order of first use
        # The code and the expression of each node that is neither a variable nor a sum.
        self.operations: dict[int, tuple[int, Any]] = {}
        # Unless it is 0: a node's value at x = 0, and the sum of the magnitudes in that.
        self.offsets: dict[int, tuple[float, float]] = {ONE: (1.0, 1.0)}
        self._numbers = {ONE: 1.0}  # the nodes that are constant, if only by factors of 0
        # What is wrong with the nodes −1, −2 and so on. It is raised unless a factor 0 undoes it.
        self._faults: list[ValueError] = []
        self._known: dict[int, Operand] = {}  # by the id of an expression

    def terms(self, root: Any) -> list[Operand]:
        """Operands that add up to an expression. For a sum, that saves making its node."""
        if (kind := type(root)) is float or kind is int:
            return [(ONE, root)]
        known = self._known
        if kind is LinearExpression or kind is SumExpression:
            terms = [known.get(id(term)) or self._read(term) for term in root.args]
        else:
            terms = [known.get(id(root)) or self._read(root)]
        if self._faults and terms and (node := min(terms)[0]) < 0:
            raise self._faults[-1 - node]
        return terms

    def _read(self, root: Any) -> Operand:
        """Depth first, with a stack of the expressions whose arguments are still being read."""
        known, faults = self._known, self._faults
        stack: list[tuple[Any, Iterator[Any], list[Operand]]] = []
        operands: list[Operand] = []
        parent, children = None, iter([root])
        while True:
            for child in children:
                if (kind := type(child)) is float or kind is int:
                    operands.append((ONE, child))
                elif operand := known.get(id(child)):
                    operands.append(operand)
                elif kind is MonomialTermExpression and (term := self._monomial(*child.args)):
                    operands.append(term)
                else:
                    stack.append((parent, children, operands))
                    parent, children, operands = child, iter(ARGUMENTS[kind](child)), []
                    break
            else:
                if not stack:
                    return operands[0]
                is_faulty = faults and min(operands, default=ZERO)[0] < 0
                rule = Graph._fault if is_faulty else RULES[type(parent)]
                try:
                    operand = rule(self, operands, parent)
                except ValueError as error:
                    faults.append(error)
                    operand = -len(faults), 1.0
                known[id(parent)] = operand
                parent, children, operands = stack.pop()
                operands.append(operand)

    def _monomial(self, factor: Any, variable: Any) -> Operand | None:
        """Most terms are a number times a known variable, and this halves their time."""
        operand = self._known.get(id(variable)) if type(factor) in (float, int) else None
        return operand and self._multiple(factor, operand)

    def _fault(self, operands: list[Operand], source: Any) -> Operand:
        is_undone = isinstance(source, ProductExpression) and 0 in map(self._number, operands)
        return ZERO if is_undone else min(operands)

    def _number(self, operand: Operand) -> float | None:
        node, weight = operand
        return weight * self._numbers[node] if node in self._numbers else None if weight else 0.0

    def offset(self, operands: Iterable[Operand]) -> tuple[float, float]:
        """That of a sum. What cancels but for rounding, as 0.1 + 0.2 − 0.3 does, is made 0."""
        total = magnitude = 0.0
        for node, weight in operands:
            if own := self.offsets.get(node):
                total, magnitude = total + weight * own[0], magnitude + abs(weight) * own[1]
        return 0.0 if abs(total) < ROUNDING * magnitude else total, magnitude

    def _leaf(self, _: list[Operand], leaf: Any) -> Operand:
        if isinstance(leaf, VarData) and (self.with_fixed or not leaf.fixed):
            self.variables[node := self._node([])] = leaf
            return node, 1.0
        if not is_fixed(leaf):
            raise ValueError(f"{leaf} {NOT_SMOOTH}")
        if (number := value(leaf, exception=False)) is None:
            raise ValueError(f"{leaf} has no value; give it one")
        return ONE, float(number)

    def _node(self, operands: list[Operand]) -> int:
        self.operands += operands
        self.ends.append(len(self.operands))
        return len(self.ends) - 2

    def _sum(self, operands: list[Operand], _: Any) -> Operand:
        offset = self.offset(operands)
        if not operands or max(operands)[0] == ONE:
            return ONE, offset[0]
        node = self._node(operands)
        if offset[1]:
            self.offsets[node] = offset
        if None not in map(self._number, operands):
            self._numbers[node] = offset[0]
        return node, 1.0

    def _apply(self, operation: str, operands: list[Operand], source: Any) -> Operand:
        if self._number(operands[0]) is not None and self._number(operands[-1]) is not None:
            function: Any = ON_NUMBERS.get(operation) or getattr(math, operation)
            try:
                return ONE, function(*map(self._number, operands))
            except (ValueError, ArithmeticError):
                raise ValueError(f"{source} is not defined; check its parameters") from None
        if operation not in CODES:
            raise ValueError(f"{source} {NOT_SMOOTH}")
        node = self._node(operands)
        self.operations[node], self.offsets[node] = (CODES[operation], source), NONLINEAR
        return node, 1.0

    def _multiple(self, factor: float, operand: Operand) -> Operand:
        if operand[0] != ONE and not math.isfinite(factor):
            raise ValueError(NOT_FINITE)
        return operand[0], factor * operand[1]

    def _product(self, operands: list[Operand], source: Any) -> Operand:
        """A term with a factor of 0 is left out, and so need not be defined.

        But a linear one with a coefficient of 0 still counts its variables among the model's.
        """
        for side, other in (0, 1), (1, 0):
            if (factor := self._number(operands[side])) is not None:
                stays = factor or (
                    not math.isnan(self.offsets.get(operands[other][0], ZERO)[1])
                    and not is_potentially_variable(source.args[side])
                )
                return self._multiple(factor, operands[other]) if stays else ZERO
        return self._apply("product", operands, source)

    def _quotient(self, operands: list[Operand], source: Any) -> Operand:
        dividend, divisor = map(self._number, operands)
        if divisor is None:
            return ZERO if dividend == 0 else self._apply("quotient", operands, source)
        if not abs(divisor) > 0:
            raise ValueError(f"{source} divides by {divisor}; check its parameters")
        return operands[0][0], operands[0][1] / divisor

    def _power(self, operands: list[Operand], source: Any) -> Operand:
        if (exponent := self._number(operands[1])) == 1:
            return operands[0]
        return (ONE, 1.0) if exponent == 0 else self._apply("power", operands, source)

    def _function(self, operands: list[Operand], source: Any) -> Operand:
        return self._apply(source.getname(), operands, source)

    def _branch(self, operands: list[Operand], source: Any) -> Operand:
        if not operands:
            raise ValueError(
                f"the condition {source.args[0]} depends on a variable: it {NOT_SMOOTH}"
            )
        return operands[0]


def _branch_taken(expression: Any) -> list[Any]:
    """None if that depends on a variable."""
    condition, if_true, if_false = expression.args
    return [if_true if value(condition) else if_false] if is_fixed(condition) else []


# What makes an operand of an expression, from those of its arguments.
RULES: ByClass[Any] = ByClass(
    {
        NamedExpressionData: lambda _, operands, source: operands[0],
        Expr_ifExpression: Graph._branch,
        NegationExpression: lambda _, operands, source: (operands[0][0], -operands[0][1]),
        SumExpression: Graph._sum,
        ProductExpression: Graph._product,
        DivisionExpression: Graph._quotient,
        PowExpression: Graph._power,
        UnaryFunctionExpression: Graph._function,
        object: Graph._leaf,
    }
)
ARGUMENTS: ByClass[Any] = ByClass(
    {
        Expr_ifExpression: _branch_taken,
        tuple(RULES.bases)[:-1]: operator.attrgetter("args"),
        object: lambda _: (),
    }
)
