"""The matrices that can stand for M + D, each assembled in a fixed pattern."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self, TypeAlias

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import (
    Indices,
    Mask,
    Matrix,
    Vector,
    row_lengths,
    with_mirror,
    with_values,
)
from sparsewlcp.newton.gram import weighted_gram
from sparsewlcp.newton.pattern import Pattern
from sparsewlcp.presolve.scaling import Scale, Scaling
from sparsewlcp.presolve.structure import Structure

Solve: TypeAlias = Callable[[Vector], Vector]


class Assembled(NamedTuple):
    """A form with one diagonal D in it."""

    matrix: Matrix  # what the backend factors
    solve: Callable[[Vector, Solve], Vector]  # solves with M + D, given a solver for `matrix`


class Form(Protocol):
    """A way to hand M + D to a backend. Assembling does not change it."""

    @property
    def definite(self) -> bool: ...

    @property
    def may_cancel(self) -> bool:
        """Whether it loses digits as D spreads, as any Schur complement but a Laplacian does."""

    def assemble(self, diagonal: Vector, units: Vector) -> Assembled:
        """Put D in. `units` is the present magnitude of each unknown."""

    def row_scale(self, scale: Scale) -> Vector:
        """The scale of each row of the assembled system."""


class Whole:
    """L (M + D) R, for diagonal matrices L and R that equilibrate M and keep its symmetry."""

    may_cancel = False

    def __init__(self, row_scaled: Matrix, structure: Structure, scaling: Scaling) -> None:
        self.definite, self.symmetric = structure.symmetric, structure.signs is not None
        self.row_scaling = 1.0 if structure.row_scaling is None else structure.row_scaling
        if self.definite:
            row_scaled, mirror = with_mirror(row_scaled)
            row_scaled = with_values(row_scaled, (row_scaled.data + mirror) / 2)
        self.pattern = Pattern(row_scaled)
        self._equilibrate(scaling.of_data)

    def _equilibrate(self, scale: Scale) -> None:
        left, right = 1 / (self.row_scaling * scale.s), scale.x
        if self.symmetric:
            left = right = np.sqrt(left) * np.sqrt(right)
        self.left, self.right = self.row_scaling * left, right
        self.base = self.pattern.scaled(self.pattern.matrix.data, left, right)
        self.base_diagonal = self.base.data[self.pattern.diagonal]

    def rescaled(self, scaling: Scaling) -> Self:
        """The same pattern, for a problem with the same M and another scale."""
        (form := copy(self))._equilibrate(scaling.of_data)
        return form

    def row_scale(self, scale: Scale) -> Vector:
        return self.left * scale.s

    def assemble(self, diagonal: Vector, units: Vector) -> Assembled:
        values = self.base.data.copy()
        values[self.pattern.diagonal] = self.base_diagonal + self.left * diagonal * self.right
        return Assembled(with_values(self.base, values), self._solve)

    def _solve(self, rhs: Vector, solve: Solve) -> Vector:
        return self.right * solve(self.left * rhs)


class Reduced:
    """U (C + D₂ + Gᵀ D₁⁻¹ G) U, what is left of

        [ D₁     G    ] [Δx₁]   [a₁]
        [−Gᵀ   C + D₂ ] [Δx₂] = [a₂]

    once Δx₁ = D₁⁻¹ (a₁ − G Δx₂) is eliminated. U measures each unknown in units of its present
    value. When each row of G is the difference of two unknowns, that makes the matrix a graph
    Laplacian plus a diagonal, for which preconditioners are at their best.
    """

    definite = True

    def __init__(self, M: Matrix, block: Mask, G: Matrix) -> None:
        self.first, self.second = _places(block), _places(~block)
        self.own_diagonal = M.diagonal()[self.first]
        self.G, self.G_transpose, self.may_cancel = G, G.T, bool((row_lengths(G) > 2).any())
        C = M[self.second][:, self.second]
        self.pattern, self.gram = weighted_gram((C + C.T) / 2, self.G)

    def row_scale(self, scale: Scale) -> Vector:
        return scale.x[self.second] * scale.s[self.second]

    def assemble(self, diagonal: Vector, units: Vector) -> Assembled:
        inverse, U = 1 / (self.own_diagonal + diagonal[self.first]), units[self.second]
        values = self.gram(inverse)
        values += self.pattern.matrix.data
        values[self.pattern.diagonal] += diagonal[self.second]

        def solve(rhs: Vector, solve_reduced: Solve) -> Vector:
            first, dx = rhs[self.first], np.empty_like(rhs)
            second = U * solve_reduced(
                U * (rhs[self.second] + self.G_transpose @ (inverse * first))
            )
            dx[self.first] = inverse * (first - self.G @ second)
            dx[self.second] = second
            return dx

        return Assembled(self.pattern.scaled(values, U, U), solve)


@dataclass(frozen=True)
class RowScaled:
    """A form of diag(t) M, standing for M."""

    form: Form
    t: Vector
    definite: bool = True

    @property
    def may_cancel(self) -> bool:
        return self.form.may_cancel

    def row_scale(self, scale: Scale) -> Vector:
        return self.form.row_scale(scale._replace(s=self.t * scale.s))

    def assemble(self, diagonal: Vector, units: Vector) -> Assembled:
        matrix, solve = self.form.assemble(self.t * diagonal, units)
        return Assembled(matrix, lambda rhs, solve_matrix: solve(self.t * rhs, solve_matrix))


def coupling(M: Matrix, block: Mask) -> Matrix:
    """G: the rows of `block`, in the other columns."""
    return sp.csr_array(M[_places(block)][:, _places(~block)])


def _places(mask: Mask) -> Indices | slice:
    """Where the mask is true; as a slice if that will do, since it copies nothing."""
    places = np.flatnonzero(mask)
    together = places.size and places[-1] - places[0] < places.size
    return slice(places[0], places[-1] + 1) if together else places
