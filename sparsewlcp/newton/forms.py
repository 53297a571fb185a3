"""The matrices that can stand for M + D, each assembled in a fixed pattern."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, Self, TypeAlias

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import (
    Indices,
    Mask,
    Matrix,
    Vector,
    by_row,
    entry_rows,
    with_int32_indices,
    with_mirror,
    with_values,
)
from sparsewlcp.scaling import Scaling, Sizes
from sparsewlcp.structure import Structure

Solve: TypeAlias = Callable[[Vector], Vector]

DENSE_FROM = 0.03  # the share of nonzeros in G above which BLAS forms GᵀDG faster
SHORT_ROW = 4  # rows of G with fewer entries are cheap to multiply out, however few its columns


class Assembled(NamedTuple):
    """A form with one diagonal D in it."""

    matrix: Matrix  # what the backend factors
    solve: Callable[[Vector, Solve], Vector]  # solves with M + D, given a solver for `matrix`


class Form(Protocol):
    """A way to hand M + D to a backend. Assembling does not change it."""

    @property
    def definite(self) -> bool: ...

    def assemble(self, diagonal: Vector, units: Vector) -> Assembled:
        """Put D in. `units` is the present size of each unknown."""

    def row_scale(self, sizes: Sizes) -> Vector:
        """The natural size of each row of the assembled system."""

    def rescaled(self, scaling: Scaling) -> Self:
        """The same pattern, for a problem with the same M and other sizes."""


class Pattern:
    """A matrix with its whole diagonal stored, and with room for the entries of `room`."""

    def __init__(self, matrix: Matrix, room: Matrix | None = None) -> None:
        if room is None and matrix.diagonal().all() and matrix.has_canonical_format:
            self.matrix = with_int32_indices(with_values(matrix, matrix.data))
        else:
            identity = sp.eye_array(matrix.shape[0], format="csr")
            # Imaginary parts hold the places open, since SciPy drops the zeros of a sum.
            both = sp.csr_array(matrix + 1j * (identity if room is None else identity + room))
            both.sort_indices()
            self.matrix = with_values(with_int32_indices(both), both.data.real.copy())
        [self.diagonal] = (entry_rows(self.matrix) == self.matrix.indices).nonzero()

    def positions(self, rows: Indices, columns: Indices) -> Indices:
        """Where these entries are stored."""
        if not rows.size:
            return rows
        places = with_values(self.matrix, np.arange(self.matrix.nnz, dtype=np.int32))
        found: Indices = places[rows, columns]
        return found

    def scaled(self, values: Vector, left: Vector, right: Vector) -> Matrix:
        """diag(left) A diag(right), which stays exactly symmetric when the two are equal."""
        factors = by_row(self.matrix, left)
        factors *= right.take(self.matrix.indices)
        return with_values(self.matrix, np.multiply(factors, values, out=factors))


class Whole:
    """L (M + D) R, for diagonal matrices L and R that equilibrate M and keep its symmetry."""

    def __init__(self, balanced: Matrix, structure: Structure, scaling: Scaling) -> None:
        self.definite, self.symmetric = structure.symmetric, structure.signs is not None
        self.balance = 1.0 if structure.balance is None else structure.balance
        if self.definite:
            balanced, mirror = with_mirror(balanced)
            balanced = with_values(balanced, (balanced.data + mirror) / 2)
        self.pattern = Pattern(balanced)
        self.left, self.right, self.base = self._equilibrated(scaling.of_data)

    def _equilibrated(self, sizes: Sizes) -> tuple[Vector, Vector, Matrix]:
        left, right = 1 / (self.balance * sizes.s), sizes.x
        if self.symmetric:
            left = right = np.sqrt(left) * np.sqrt(right)
        base = self.pattern.scaled(self.pattern.matrix.data, left, right)
        return self.balance * left, right, base

    def rescaled(self, scaling: Scaling) -> Self:
        form = copy(self)
        form.left, form.right, form.base = self._equilibrated(scaling.of_data)
        return form

    def row_scale(self, sizes: Sizes) -> Vector:
        return self.left * sizes.s

    def assemble(self, diagonal: Vector, units: Vector) -> Assembled:
        values = self.base.data.copy()
        values[self.pattern.diagonal] += self.left * diagonal * self.right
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

    def __init__(self, M: Matrix, block: Mask) -> None:
        self.first, self.second = _places(block), _places(~block)
        self.own_diagonal = M.diagonal()[self.first]
        self.G = sp.csr_array(M[self.first][:, self.second])
        self.G_transpose = self.G.T
        C = M[self.second][:, self.second]
        C = (C + C.T) / 2
        if is_dense(self.G.nnz, *self.G.shape):
            self.pattern = Pattern(C, sp.csr_array(np.ones(C.shape)))
            self.gram = _dense_gram(self.G)
        else:
            self.pattern = gram_pattern(C, self.G)
            self.gram = _sparse_gram(self.G, self.pattern)

    def rescaled(self, scaling: Scaling) -> Self:
        return self

    def row_scale(self, sizes: Sizes) -> Vector:
        return sizes.x[self.second] * sizes.s[self.second]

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
class Balanced:
    """A form of diag(t) M, standing for M."""

    form: Form
    t: Vector
    definite: bool = True

    def rescaled(self, scaling: Scaling) -> Self:
        return self

    def row_scale(self, sizes: Sizes) -> Vector:
        return self.form.row_scale(replace(sizes, s=self.t * sizes.s))

    def assemble(self, diagonal: Vector, units: Vector) -> Assembled:
        matrix, solve = self.form.assemble(self.t * diagonal, units)
        return Assembled(matrix, lambda rhs, solve_matrix: solve(self.t * rhs, solve_matrix))


def _places(mask: Mask) -> Indices | slice:
    """Where the mask is true; as a slice if that will do, since it copies nothing."""
    places = np.flatnonzero(mask)
    together = places.size and places[-1] - places[0] < places.size
    return slice(places[0], places[-1] + 1) if together else places


def is_dense(entries: int, rows: int, columns: int) -> bool:
    """Whether G is so full that GᵀG is full too, and no larger than a dense G."""
    return entries >= max(DENSE_FROM * rows * columns, SHORT_ROW * rows) and columns <= rows


def _dense_gram(G: Matrix) -> Solve:
    dense = G.toarray()

    def gram(weights: Vector) -> Vector:
        scaled = dense * np.sqrt(weights)[:, None]
        values: Vector = (scaled.T @ scaled).ravel()
        return values

    return gram


def gram_pattern(C: Matrix, G: Matrix) -> Pattern:
    """C, with room for GᵀG."""
    links = with_values(G, np.ones(G.nnz, np.float32))
    return Pattern(C, links.T.tocsr() @ links)


def gram_terms(G: Matrix, pattern: Pattern) -> tuple[Indices, Indices, Indices]:
    """Each two entries of G that share a row, and the place in GᵀG that their product adds to."""
    partners = by_row(G, np.diff(G.indptr))
    left = np.repeat(np.arange(G.nnz), partners)
    offsets = by_row(G, G.indptr[:-1]) - (np.cumsum(partners) - partners)
    right = np.arange(left.size) + np.repeat(offsets, partners)
    return left, right, pattern.positions(G.indices[left], G.indices[right])


def _sparse_gram(G: Matrix, pattern: Pattern) -> Solve:
    """The entries of Gᵀ diag(d) G are linear in d: tabulate that map once."""
    left, right, places = gram_terms(G, pattern)
    starts = np.concatenate([[0], np.cumsum(np.diff(G.indptr).astype(np.int64) ** 2)])
    table = sp.csc_array(
        (G.data[left] * G.data[right], places, starts.astype(np.int32)),
        shape=(pattern.matrix.nnz, G.shape[0]),
    )
    return lambda weights: table @ weights
