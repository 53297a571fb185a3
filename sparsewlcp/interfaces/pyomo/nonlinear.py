"""A nonlinear model as the solver's problem, with the model's own names for its messages."""

from typing import Any

import numpy as np

from sparsewlcp.arrays import Indices, Matrix, Vector
from sparsewlcp.files.labels import shortened
from sparsewlcp.interfaces.pyomo.names import names
from sparsewlcp.interfaces.pyomo.system import System
from sparsewlcp.problem.nonlinear import NAMED, NCP

SHORT = 40  # operations and operands, in a term that a message spells out
WIDTH = 80  # and its characters


class ModelNCP(NCP):
    """The bounds that variables were declared with change no condition, but no step leaves them."""

    FIXING = (
        "Fix one that must be positive, as by price.fix(1), and deactivate its market's balance."
    )

    def __init__(self, system: System, declared: tuple[Vector, Vector], warmstart: bool) -> None:
        self.system, self.forms, n = system, system.forms, len(system.forms.variables)
        self.declared = declared
        lower, upper = system.lower.copy(), system.upper.copy()
        lower[:n] = np.clip(declared[0], lower[:n], upper[:n])
        upper[:n] = np.clip(declared[1], lower[:n], upper[:n])
        values = system.values()
        x0 = np.where(warmstart & ~np.isnan(values), values, _inside(lower[:n], upper[:n]))
        with np.errstate(all="ignore"):
            x0 = system.extended(np.clip(x0, lower[:n], upper[:n]))
        x0 = np.where(np.isfinite(x0), x0, 0)  # the row that defines it will say what is wrong
        super().__init__(self._s, x0, self._J, lower=system.lower, upper=system.upper)
        self.domain, self.told_by = (lower, upper), ""
        self.advice = "Start from a calibrated benchmark, and apply a large shock in steps."
        if (guessed := np.flatnonzero(np.isnan(values) | (not warmstart))).size:
            self.advice = f"No start was given for {self.unknowns(guessed)}. {self.advice}"

    def _s(self, x: Vector) -> Vector:
        system, (own, new) = self.system, np.split(x, [len(self.forms.variables)])
        s: Vector = system.signs * self.forms.values(own)[system.rows] + system.new_columns @ new
        return s

    def _J(self, x: Vector) -> Matrix:
        own = x[: len(self.forms.variables)]
        return self.system.matrix(self.forms.jacobian(own, self.system.rows))

    def rows(self, rows: Indices | list[int]) -> str:
        return names(self.system.owners[i] for i in rows)

    def unknowns(self, columns: Indices | list[int]) -> str:
        variables, owners = self.forms.variables, self.system.owners
        return names(variables[j] if j < len(variables) else owners[j] for j in columns)

    def undefined(self, x: Vector, s: Vector) -> str:
        """The first operations that make what is not finite out of what is."""
        graph, n = self.forms.graph, len(self.forms.variables)
        values = self.forms.forward(x[:n])[0]
        terms: dict[str, None] = {}
        for node in filter(graph.operations.get, np.flatnonzero(~np.isfinite(values)).tolist()):
            operands = [
                w * values[k] for k, w in graph.operands[slice(*graph.ends[node : node + 2])]
            ]
            if np.isfinite(operands).all():
                terms[_term(graph.operations[node][1], operands)] = None
            if len(terms) == NAMED - 1:
                break
        rows = self.rows(np.flatnonzero(~np.isfinite(s)))
        return f"{rows} could not be evaluated, because of {'; '.join(terms) or 'an overflow'}"

    def why_no_start(self, x: Vector, s: Vector) -> str:
        return (
            f"at the start, {self.undefined(x, s)}. "
            "Give the variables values at which the model is defined, such as prices of 1"
        )


def _inside(lower: Vector, upper: Vector) -> Vector:
    """For a variable without a value: 1, at which powers, quotients and logarithms are defined."""
    margin = np.minimum(upper / 2 - lower / 2, 1)
    return np.where((lower < 1) & (upper > 1), 1, np.clip(1, lower + margin, upper - margin))


def _term(source: Any, operands: list[float]) -> str:
    """As in "log(p - 1), which is log(-0.5)"."""
    numbers = [f"{number + 0:.3g}" for number in operands]
    symbol = {"pow": " ** ", "div": " / ", "prod": " * "}.get(name := source.getname())
    bracketed = (f"({number})" if number.startswith("-") else number for number in numbers)
    evaluated = symbol.join(bracketed) if symbol else f"{name}({numbers[0]})"
    parts = [source]
    for part in parts:  # a shared expression, written out, can be of any length
        parts += getattr(part, "args", ()) if hasattr(part, "nargs") else ()
        if len(parts) > SHORT:
            return evaluated
    return f"{shortened(source, WIDTH)}, which is {evaluated}"
