"""The data of a weighted linear complementarity problem."""

from copy import copy
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from sparsewlcp.arrays import (
    Indices,
    Mask,
    Matrix,
    Vector,
    as_matrix,
    as_vector,
    magnitudes,
    require,
    with_values,
)
from sparsewlcp.compensated import shows_rounding
from sparsewlcp.structure import Structure, find_structure

FIELDS = ("M", "q", "w", "lower", "upper", "x0")
DERIVED = {
    "M": ["magnitudes", "column_pattern", "is_rounded", "structure"],
    "w": ["weighted"],
    "lower": ["origin", "free", "fixed", "structure"],
    "upper": ["origin", "free", "fixed", "structure"],
}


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
        n: int = self.M.shape[0]
        return n

    @cached_property
    def origin(self) -> Vector:
        """The point within the bounds that is nearest to 0."""
        return np.clip(0.0, self.lower, self.upper)

    @cached_property
    def free(self) -> Mask:
        """The unknowns without bounds, whose rows are equations."""
        return np.isinf(self.lower) & np.isinf(self.upper)

    @cached_property
    def fixed(self) -> Mask:
        fixed: Mask = self.lower == self.upper
        return fixed

    @cached_property
    def weighted(self) -> Indices:
        """Where w > 0."""
        return np.flatnonzero(self.w)

    @cached_property
    def magnitudes(self) -> Matrix:
        """|M|, entry by entry."""
        return magnitudes(self.M)

    @cached_property
    def column_pattern(self) -> Matrix:
        """Mᵀ, with 1 for each entry."""
        return with_values(self.M, np.ones(self.M.nnz)).T

    @cached_property
    def is_rounded(self) -> bool:
        """Whether any entry of M shows rounding."""
        return bool(shows_rounding(self.M.data).any())

    @cached_property
    def structure(self) -> Structure:
        return find_structure(self.M, self.fixed)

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
        for derived in DERIVED.get(name, ()):
            vars(self).pop(derived, None)
        super().__setattr__(name, value)

    def check(self) -> None:
        """Name the first entry of the weights or the bounds that does not fit the others."""
        require("w", self.w, self.w >= 0, "not be negative")
        require("lower", self.lower, self.lower < np.inf, "be below infinity")
        require("upper", self.upper, self.upper > -np.inf, "be above minus infinity")
        require("lower", self.lower, self.lower <= self.upper, "not exceed upper")
        unweighted = self.w == 0
        require("lower", self.lower, unweighted | np.isfinite(self.lower), "be finite where w > 0")
        require("upper", self.upper, unweighted | np.isinf(self.upper), "be infinite where w > 0")

    def changed(self, **changes: Any) -> Self:
        """A checked problem with these values, which shares the others with this one."""
        if not changes:
            return self
        problem = copy(self)
        for name, value in changes.items():
            setattr(problem, name, value)
        problem.check()
        return problem

    def __repr__(self) -> str:
        weights = np.count_nonzero(self.w)
        return f"{type(self).__name__}(n={self.n}, nonzeros={self.M.nnz}, weighted={weights})"
