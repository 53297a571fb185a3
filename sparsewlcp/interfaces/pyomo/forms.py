"""The functions of a model, called forms: the linear ones as a matrix, and all on a tape."""

import math
from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Indices, Mask, Matrix, Vector, by_row, select_entries
from sparsewlcp.checks.noise import ROUNDING
from sparsewlcp.interfaces.pyomo.expressions import CODES, NOT_FINITE, ONE, Graph, Operand
from sparsewlcp.kernels.sparsity import Sparsity
from sparsewlcp.kernels.tape import Tape


class FormList:
    """Forms as they are read. Each is the sum of some operands in the graph."""

    def __init__(self, with_fixed: bool = False) -> None:
        self.graph = Graph(with_fixed)
        self.operands: list[Operand] = []
        self.ends = [0]
        self.offsets: list[tuple[float, float]] = []  # as in the graph
        self.constants: list[float] = []  # their values, with what the reader adds to them

    def add(self, plus: Any, minus: Any = 0) -> int:
        """Add the form `plus − minus`, and return its number."""
        terms = self.graph.terms(plus)
        if type(minus) is not int or minus:
            terms += [(node, -weight) for node, weight in self.graph.terms(minus)]
        if math.isnan((offset := self.graph.offset(terms))[0]):
            raise ValueError(NOT_FINITE)
        self.operands += terms
        self.ends.append(len(self.operands))
        self.offsets.append(offset)
        self.constants.append(offset[0])
        return len(self.constants) - 1

    def has_terms(self, form: int) -> bool:
        return max(self.operands[self.ends[form] : self.ends[form + 1]], default=[ONE])[0] != ONE


class Forms:
    """A linear form is `matrix @ x + constants`. Any other has 1 there for each variable."""

    def __init__(self, forms: FormList) -> None:
        self.graph = graph = forms.graph
        self.constants = np.array(forms.constants)
        self.offsets, magnitudes = _columns(forms.offsets)
        self.is_linear: Mask = ~np.isnan(magnitudes)

        # The forms are the tape's last nodes.
        self.nodes = len(graph.ends) - 1 + np.arange(self.constants.size)
        ends = np.append(graph.ends[:-1], np.add(forms.ends, graph.ends[-1]))
        operands, weights = _columns(graph.operands + forms.operands)
        operations = np.full(ends.size - 1, CODES["sum"])
        operations[list(graph.operations)] = [code for code, _ in graph.operations.values()]
        self.pattern = Sparsity(ends, operands.astype(int), operations.size)
        self.tape = Tape(self.pattern, weights, operations)

        # A variable that was only in terms which are left out is none of the model's.
        reached = np.bincount(
            self.tape.gradients(self.nodes, weights)[1], minlength=operations.size
        )
        self.inputs = np.fromiter(graph.variables, int, len(graph.variables))
        self.inputs = self.inputs[reached[self.inputs] > 0]
        self.variables: list[Any] = [graph.variables[node] for node in self.inputs.tolist()]

        # Coefficients that cancel but for rounding are made 0. The solver would take them for data.
        sums, moduli = (self._gradients(self.nodes, each) for each in (weights, abs(weights)))
        sums.data[is_nonlinear := by_row(sums, ~self.is_linear)] = 1
        cancelled = np.abs(sums.data) <= ROUNDING * moduli.data
        self.matrix = select_entries(sums, is_nonlinear | ~cancelled)

    def values(self, x: Vector) -> Vector:
        nonlinear = self.forward(x)[0][self.nodes] + (self.constants - self.offsets)
        return np.where(self.is_linear, self.matrix @ x + self.constants, nonlinear)

    def jacobian(self, x: Vector, forms: Indices) -> Matrix:
        return self._gradients(self.nodes[forms], self.forward(x)[1])

    def forward(self, x: Vector) -> tuple[Vector, Vector]:
        """The value of each node, and its partial derivatives."""
        inputs = np.zeros(self.pattern.rows)
        inputs[ONE], inputs[self.inputs] = 1, x
        return self.tape.forward(inputs)

    def _gradients(self, nodes: Indices, partials: Vector) -> Matrix:
        shape = nodes.size, self.pattern.rows
        by_inputs = sp.csr_array(self.tape.gradients(nodes, partials), shape)[:, self.inputs]
        by_inputs.sort_indices()
        return by_inputs


def _columns(pairs: Iterable[tuple[float, float]]) -> Vector:
    return np.fromiter(chain.from_iterable(pairs), float).reshape(-1, 2).T.copy()
