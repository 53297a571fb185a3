"""The data of a weighted linear complementarity problem."""

from __future__ import annotations  # or help() spells ArrayLike out in full

from collections.abc import Callable
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from sparsewlcp.arrays import (
    Indices,
    Mask,
    Matrix,
    Vector,
    bipartite_components,
    every,
    magnitudes,
    row_lengths,
    with_values,
)
from sparsewlcp.compensated import shows_rounding
from sparsewlcp.problem.arguments import as_matrix, as_vector, require

WELL_CONDITIONED = 1e3  # in the maximum norm, so that one stable solve leaves 13 digits
FIELDS = ("M", "q", "w", "lower", "upper", "x0")
Fact = TypeVar("Fact")
_DEPENDENTS: dict[str, list[str]] = {}


def derived_from(*fields: str) -> Callable[[Callable[[Any], Fact]], cached_property[Fact]]:
    """A property that is cached until one of these fields is assigned."""

    def decorate(compute: Callable[[Any], Fact]) -> cached_property[Fact]:
        for field in fields:
            _DEPENDENTS.setdefault(field, []).append(compute.__name__)
        return cached_property(compute)

    return decorate


class WLCP:
    """Checked copies of M, q, w, the bounds and the start. The vectors are read-only.

    A value is checked whenever it is assigned. Whether the values fit together is left to
    `check`, so that both bounds can be moved, one after the other.
    """

    M: Matrix
    q: Vector
    w: Vector
    lower: Vector
    upper: Vector
    x0: Vector | None

    def __init__(
        self,
        M: Any,
        q: ArrayLike,
        w: ArrayLike = 0,
        *,
        lower: ArrayLike = 0,
        upper: ArrayLike = np.inf,
        x0: ArrayLike | None = None,
    ) -> None:
        for name, value in zip(FIELDS, (M, q, w, lower, upper, x0), strict=True):
            setattr(self, name, value)
        self.check()

    @property
    def n(self) -> int:
        """The number of unknowns."""
        n: int = self.M.shape[0]
        return n

    @derived_from("lower", "upper")
    def origin(self) -> Vector:
        """The point within the bounds that is nearest to 0."""
        return self.clipped(0.0)

    @property
    def start(self) -> Vector:
        """x0 within the bounds, or else the origin."""
        return self.origin if self.x0 is None else self.clipped(self.x0)

    def s_at(self, x: Vector) -> Vector:
        """M x + q."""
        s: Vector = self.M @ x + self.q
        return s

    def denominators(self, x: Vector) -> Vector:
        """|M| |x| + |q|, by which a row's residual is divided to give its backward error."""
        d: Vector = self.magnitudes @ np.abs(x) + np.abs(self.q)
        return d

    def clipped(self, x: Vector | float) -> Vector:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    @derived_from("lower", "upper")
    def free(self) -> Mask:
        """The unknowns without bounds, whose rows are equations."""
        return np.isinf(self.lower) & np.isinf(self.upper)

    @derived_from("lower", "upper")
    def fixed(self) -> Mask:
        fixed: Mask = self.lower == self.upper
        return fixed

    @derived_from("w")
    def weighted(self) -> Indices:
        """Where w > 0."""
        return self.w.nonzero()[0]

    @derived_from("M")
    def diagonal(self) -> Vector:
        diagonal: Vector = self.M.diagonal()
        return diagonal

    @derived_from("M", "lower", "upper")
    def has_positive_diagonal(self) -> bool:
        """Fixed unknowns aside."""
        return every((self.diagonal > 0) | self.fixed)

    @derived_from("M")
    def is_dominant(self) -> bool:
        """Whether each diagonal outweighs the rest of its row so far that M is well conditioned."""
        sums = self.magnitudes @ np.ones(self.n)
        return every(2 * self.diagonal - sums > sums / WELL_CONDITIONED)

    @derived_from("M")
    def magnitudes(self) -> Matrix:
        """|M|, entry by entry."""
        return magnitudes(self.M)

    @derived_from("M")
    def column_pattern(self) -> Matrix:
        """Mᵀ, with 1 for each entry."""
        return with_values(self.M, np.ones(self.M.nnz)).T

    @derived_from("M")
    def components(self) -> tuple[int, Indices, Indices]:
        """The connected components of the graph in which M_ij joins s_i to x_j, for s and for x."""
        return bipartite_components(self.M, self.diagonal)

    @derived_from("M")
    def longest_row(self) -> int:
        return int(row_lengths(self.M).max(initial=0))

    @derived_from("M")
    def is_rounded(self) -> bool:
        """Whether any entry of M shows rounding."""
        return bool(shows_rounding(self.M.data).any())

    @derived_from("M", "lower", "upper")
    def presolved(self) -> dict[str, Any]:
        """Where presolve keeps what it has found."""
        return {}

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "M":
            value = as_matrix(name, value)
            if value.shape[0] != value.shape[1]:
                raise ValueError(f"M must be square, but its shape is {value.shape}")
            if hasattr(self, "M") and value.shape != self.M.shape:
                raise ValueError(f"M must keep its shape {self.M.shape}, but it is {value.shape}")
        elif name in FIELDS and not (name == "x0" and value is None):
            value = as_vector(name, value, self.n, finite=name not in ("lower", "upper"))
            value.setflags(write=False)
        for derived in _DEPENDENTS.get(name, ()):
            vars(self).pop(derived, None)
        super().__setattr__(name, value)

    def check(self) -> None:
        """Name the first entry of the weights or the bounds that does not fit the others."""
        require("w", self.w, self.w >= 0, "not be negative")
        require("lower", self.lower, self.lower < np.inf, "be below infinity")
        require("upper", self.upper, self.upper > -np.inf, "be above minus infinity")
        require("lower", self.lower, self.lower <= self.upper, "not exceed upper")
        if not self.weighted.size:
            return
        unweighted = self.w == 0
        require("lower", self.lower, unweighted | np.isfinite(self.lower), "be finite where w > 0")
        require("upper", self.upper, unweighted | np.isinf(self.upper), "be infinite where w > 0")

    def changed(self, **changes: Any) -> Self:
        """A checked problem with these values, which shares the others with this one."""
        if not changes:
            return self
        problem = object.__new__(type(self))
        vars(problem).update(vars(self))
        for name, value in changes.items():
            setattr(problem, name, value)
        if changes.keys() & {"w", "lower", "upper"}:
            problem.check()
        return problem

    def __repr__(self) -> str:
        weights = np.count_nonzero(self.w)
        return f"{type(self).__name__}(n={self.n}, nonzeros={self.M.nnz}, weighted={weights})"
