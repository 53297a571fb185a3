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
    NPV_Expr_ifExpression,
    PowExpression,
    ProductExpression,
    SumExpression,
    UnaryFunctionExpression,
    is_fixed,
)

from sparsewlcp.checks.noise import ROUNDING
from sparsewlcp.kernels.tape import OPERATIONS

Entry = TypeVar("Entry")
Operand: TypeAlias = tuple[int, float]  # a node of the graph, and a factor on it
ONE = 0  # the node whose multiples are the constants
NONLINEAR = 0.0, math.nan  # stands for such a node's offset, and spreads to every sum that it is in
NOT_FINITE = "it holds a number that is not finite"
CODES = {name: code for code, name in enumerate(OPERATIONS)}
ON_NUMBERS = {"product": operator.mul, "quotient": operator.truediv, "power": math.pow, "abs": abs}


class ByClass(dict[type, Entry]):
    """The entry of a class's first listed base. A lookup costs no call, unlike `singledispatch`."""

    def __init__(self, bases: dict[Any, Entry]) -> None:
        self._bases = bases

    def __missing__(self, kind: type) -> Entry:
        self[kind] = next(entry for base, entry in self._bases.items() if issubclass(kind, base))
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
        self._known: dict[int, Operand] = {}  # by the id of an expression

    def terms(self, root: Any) -> list[Operand]:
        """Operands that add up to an expression. For a sum, that saves making its node."""
        if (kind := type(root)) is float or kind is int:
            return [(ONE, root)]
        known = self._known
        if kind is LinearExpression or kind is SumExpression:
            return [known.get(id(term)) or self._read(term) for term in root.args]
        return [known.get(id(root)) or self._read(root)]

    def _read(self, root: Any) -> Operand:
        """Depth first, with a stack of the expressions whose arguments are still being read."""
        if operand := self._at_once(root):
            return operand
        stack: list[tuple[Any, Iterator[Any], list[Operand]]] = [(root, _arguments(root), [])]
        while True:
            parent, children, operands = stack[-1]
            for child in children:
                if not (operand := self._known.get(id(child)) or self._at_once(child)):
                    stack.append((child, _arguments(child), []))
                    break
                operands.append(operand)
            else:
                operand = self._known[id(parent)] = RULES[type(parent)](self, operands, parent)
                stack.pop()
                if not stack:
                    return operand
                stack[-1][2].append(operand)

    def _at_once(self, expression: Any) -> Operand | None:
        """What is known or a leaf; and a number times a known variable, as most terms are."""
        if (kind := type(expression)) is float or kind is int:
            return ONE, expression
        if kind is MonomialTermExpression:
            factor, variable = expression.args
            if type(factor) in (float, int) and (operand := self._known.get(id(variable))):
                return self._multiple(factor, operand)
        if not (operand := self._known.get(id(expression))) and RULES[kind] is None:
            operand = self._known[id(expression)] = self._leaf(expression)
        return operand

    def offset(self, operands: Iterable[Operand]) -> tuple[float, float]:
        """That of a sum. What cancels but for rounding, as 0.1 + 0.2 − 0.3 does, is made 0."""
        total = magnitude = 0.0
        for node, weight in operands:
            if own := self.offsets.get(node):
                total, magnitude = total + weight * own[0], magnitude + abs(weight) * own[1]
        return 0.0 if abs(total) < ROUNDING * magnitude else total, magnitude

    def _leaf(self, leaf: Any) -> Operand:
        if isinstance(leaf, VarData) and (self.with_fixed or not leaf.fixed):
            self.variables[node := self._node([])] = leaf
            return node, 1.0
        if not is_fixed(leaf):
            raise ValueError(f"{leaf} is not a smooth function that sparsewlcp can differentiate")
        if (number := value(leaf, exception=False)) is None:
            raise ValueError(f"{leaf} has no value")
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
        return node, 1.0

    def _apply(self, operation: str, operands: list[Operand], source: Any) -> Operand:
        (left, by_left), (right, by_right) = operands[0], operands[-1]
        if (left != ONE and by_left) or (right != ONE and by_right):
            node = self._node(operands)
            self.operations[node], self.offsets[node] = (CODES[operation], source), NONLINEAR
            return node, 1.0
        function: Any = ON_NUMBERS.get(operation) or getattr(math, operation)
        try:
            return ONE, function(*(weight for _, weight in operands))
        except (ValueError, ArithmeticError):
            raise ValueError(f"{source} is not defined") from None

    def _multiple(self, factor: float, operand: Operand) -> Operand:
        """A term with a share of 0 is left out, and so need not be defined."""
        node, weight = operand
        if node != ONE and not math.isfinite(factor):
            raise ValueError(NOT_FINITE)
        if not factor and math.isnan(self.offsets.get(node, (0, 0))[1]):
            return ONE, 0.0
        return node, factor * weight

    def _product(self, operands: list[Operand], source: Any) -> Operand:
        left, right = operands
        if left[0] == ONE or not left[1]:
            return self._multiple(left[1], right)
        if right[0] == ONE or not right[1]:
            return self._multiple(right[1], left)
        return self._apply("product", operands, source)

    def _quotient(self, operands: list[Operand], source: Any) -> Operand:
        (node, weight), (divisor, number) = operands
        if divisor != ONE:
            return self._apply("quotient", operands, source) if weight else (ONE, 0.0)
        if not abs(number) > 0:
            raise ValueError(f"{source} divides by {number}")
        return node, weight / number

    def _power(self, operands: list[Operand], source: Any) -> Operand:
        if operands[1] == (ONE, 1):
            return operands[0]
        return (ONE, 1.0) if operands[1] == (ONE, 0) else self._apply("power", operands, source)

    def _function(self, operands: list[Operand], source: Any) -> Operand:
        name = source.getname()
        return self._apply(name, operands, source) if name in CODES else self._leaf(source)


def _arguments(expression: Any) -> Iterator[Any]:
    if type(expression) not in (Expr_ifExpression, NPV_Expr_ifExpression):
        return iter(expression.args)
    condition, if_true, if_false = expression.args
    if not is_fixed(condition):
        raise ValueError(f"the condition {condition} depends on a variable, which is not smooth")
    return iter([if_true if value(condition) else if_false])


# What makes an operand of an expression, from those of its arguments. Anything else is a leaf.
RULES: ByClass[Any] = ByClass(
    {
        (NamedExpressionData, Expr_ifExpression): lambda _, operands, source: operands[0],
        NegationExpression: lambda _, operands, source: (operands[0][0], -operands[0][1]),
        SumExpression: Graph._sum,
        ProductExpression: Graph._product,
        DivisionExpression: Graph._quotient,
        PowExpression: Graph._power,
        UnaryFunctionExpression: Graph._function,
        object: None,
    }
)
