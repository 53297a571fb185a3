"""The data of a weighted linear complementarity problem."""

from __future__ import annotations  # or help() spells ArrayLike out in full

from collections.abc import Callable
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from sparsewlcp.arrays import (
    Indices,
    Mask,
    Matrix,
    Vector,
    every,
    from_arrays,
    magnitudes,
    pattern_of,
    remembering,
)
from sparsewlcp.compensated import shows_rounding
from sparsewlcp.kernels.copies import are_read_only, frozen_vector
from sparsewlcp.kernels.csr import Csr, laid_out
from sparsewlcp.kernels.graph import bipartite_components
from sparsewlcp.kernels.lcp import Box, Lcp, Summary
from sparsewlcp.kernels.sparsity import Sparsity
from sparsewlcp.lazy import lazy
from sparsewlcp.problem.arguments import as_entries, as_vector, require

WELL_CONDITIONED = 1e3  # in the maximum norm, so that one stable solve leaves 13 digits
PADDING = 1.5  # stored numbers for each entry, up to which a layout for vectors is worth a copy
FIELDS = ("M", "q", "w", "lower", "upper", "x0")
Fact = TypeVar("Fact")
_DEPENDENTS: dict[str, list[str]] = {}


def derived_from(*fields: str) -> Callable[[Callable[[Any], Fact]], lazy[Fact]]:
    """A property that is cached until one of these fields is assigned."""

    def decorate(compute: Callable[[Any], Fact]) -> lazy[Fact]:
        for field in fields:
            _DEPENDENTS.setdefault(field, []).append(compute.__name__)
        return lazy(compute)

    return decorate


class WLCP:
    """Checked copies of M, q, w, the bounds and the start. The vectors are read-only.

    A value is checked whenever it is assigned. Whether the values fit together is left to
    `check`, so that both bounds can be moved, one after the other.
    """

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
        fields = vars(self)
        fields["n"] = n = self._take_matrix(*_square(M))
        fields["q"], fields["w"] = _vector("q", q, n), _vector("w", w, n)
        fields["lower"], fields["upper"] = _vector("lower", lower, n), _vector("upper", upper, n)
        fields["x0"] = None if x0 is None else _vector("x0", x0, n)
        self.check()

    def _take_matrix(self, pattern: Sparsity, values: Vector) -> int:
        """Keep M in one of its two forms, from which the other follows. Return its size."""
        vars(self)["matrix"] = laid_out(pattern, values, PADDING)
        return pattern.rows

    @derived_from("M")
    def M(self) -> Matrix:
        pattern = self.matrix.pattern
        return remembering(as_scipy(pattern, self.matrix.data), pattern)

    @derived_from("M")
    def matrix(self) -> Csr:
        """M, as the kernels take it."""
        return laid_out(pattern_of(self.M), self.M.data, PADDING)

    @lazy
    def n(self) -> int:
        """The number of unknowns."""
        n: int = self.M.shape[0]
        return n

    @derived_from("M")
    def summary(self) -> Summary:
        return Summary(self.matrix)

    @derived_from("w", "lower", "upper")
    def box(self) -> Box:
        return Box(self.w, self.lower, self.upper)

    @derived_from("M", "q", "w", "lower", "upper")
    def arrays(self) -> Lcp:
        """The problem, as the kernels take it."""
        return Lcp(self.summary, self.q, self.box)

    @derived_from("lower", "upper")
    def origin(self) -> Vector:
        """The point within the bounds that is nearest to 0."""
        return self.arrays.clipped()

    @property
    def start(self) -> Vector:
        """x0 within the bounds, or else the origin."""
        return self.origin if self.x0 is None else self.arrays.clipped(self.x0)

    def s_at(self, x: Vector) -> Vector:
        """M x + q."""
        return self.arrays.s_at(x)

    def denominators(self, x: Vector) -> Vector:
        """|M| |x| + |q|, by which a row's residual is divided to give its backward error."""
        return self.arrays.s_at(x, magnitudes=True)

    def clipped(self, x: Vector) -> Vector:
        return self.arrays.clipped(x)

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
        return self.summary.diagonal()

    @property
    def has_positive_diagonal(self) -> bool:
        """Fixed unknowns aside."""
        if self.summary.least_diagonal > 0:
            return True
        return self.box.has_fixed and every((self.diagonal > 0) | self.fixed)

    @derived_from("M")
    def is_dominant(self) -> bool:
        """Whether each diagonal outweighs the rest of its row so far that M is well conditioned."""
        return self.summary.dominance > 1 / WELL_CONDITIONED

    @derived_from("M")
    def magnitudes(self) -> Matrix:
        """|M|, entry by entry."""
        return magnitudes(self.M)

    @derived_from("M")
    def components(self) -> tuple[int, Indices, Indices]:
        """The connected components of the graph in which M_ij joins s_i to x_j, for s and for x."""
        return bipartite_components(self.matrix.pattern)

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
            pattern, value = _square(value)
            if (shape := (pattern.rows, pattern.width)) != (self.n, self.n):
                raise ValueError(f"M must keep its shape {(self.n, self.n)}, but it is {shape}")
        elif name in FIELDS and not (name == "x0" and value is None):
            value = _vector(name, value, self.n)
        elif name == "n":
            raise AttributeError("n is that of M, and cannot be set; make a new Problem")
        fields = vars(self)
        for derived in _DEPENDENTS.get(name, ()):
            fields.pop(derived, None)
        if name == "M":
            self._take_matrix(pattern, value)
        else:
            fields[name] = value

    def __getstate__(self) -> dict[str, Any]:
        """Without what is derived, much of which is compiled."""
        derived = set().union(*_DEPENDENTS.values())
        kept = {name: value for name, value in vars(self).items() if name not in derived}
        return kept | {"M": self.M}

    def check(self) -> None:
        """Name the first entry of the weights or the bounds that does not fit the others."""
        if self.box.is_valid:
            return
        require("w", self.w, self.w >= 0, "not be negative")
        require("lower", self.lower, self.lower < np.inf, "be below infinity")
        require("upper", self.upper, self.upper > -np.inf, "be above minus infinity")
        require("lower", self.lower, self.lower <= self.upper, "not exceed upper")
        unweighted = self.w == 0
        require("lower", self.lower, unweighted | np.isfinite(self.lower), "be finite where w > 0")
        require("upper", self.upper, unweighted | np.isinf(self.upper), "be infinite where w > 0")

    def copied(self) -> WLCP:
        """With a copy of M, which may have been edited in place, and of any vector that can be."""
        q, w, lower, upper, x0 = self.q, self.w, self.lower, self.upper, self.x0
        problem = object.__new__(WLCP)
        if are_read_only(q, w, lower, upper, x0) and (box := Box(w, lower, upper)).is_valid:
            n = problem._take_matrix(*_square(self.M))
            vars(problem).update(n=n, q=q, w=w, lower=lower, upper=upper, x0=x0, box=box)
            if n == q.size:
                return problem
        return WLCP(self.M, q, w, lower=lower, upper=upper, x0=x0)

    def changed(self, **changes: Any) -> Self:
        """A checked problem with these values, which shares the others with this one."""
        return self.updated(changes) if changes else self

    def updated(self, changes: dict[str, Any], start: Vector | None = None) -> Self:
        """The same, and with an earlier answer for x0, which needs no check."""
        problem = object.__new__(type(self))
        object.__setattr__(problem, "__dict__", fields := vars(self).copy())
        for name, value in changes.items():
            setattr(problem, name, value)
        if start is not None:
            fields["x0"] = start
        if "box" not in fields:
            problem.check()
        return problem

    def __repr__(self) -> str:
        weights = np.count_nonzero(self.w)
        return f"{type(self).__name__}(n={self.n}, nonzeros={self.M.nnz}, weighted={weights})"


def as_scipy(pattern: Sparsity, values: Vector) -> Matrix:
    shape = pattern.rows, pattern.width
    return from_arrays(values, pattern.indices.copy(), pattern.indptr.copy(), shape)


def _square(M: Any) -> tuple[Sparsity, Vector]:
    entries = pattern, _ = as_entries("M", M)
    if pattern.rows != pattern.width:
        raise ValueError(f"M must be square, but its shape is {(pattern.rows, pattern.width)}")
    return entries


def _vector(name: str, value: Any, n: int) -> Vector:
    """A read-only copy."""
    finite = name != "lower" and name != "upper"
    if (vector := frozen_vector(value, n, finite)) is None:
        vector = as_vector(name, value, n, finite=finite)
        vector.setflags(write=False)
    return vector
