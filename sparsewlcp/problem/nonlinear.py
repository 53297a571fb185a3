"""A nonlinear complementarity problem: the caller's F, behind checks, in place of M x + q."""

import re
from collections.abc import Callable
from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from sparsewlcp.arrays import Indices, Matrix, Vector, entry_place, entry_rows, every
from sparsewlcp.problem.arguments import as_vector, checked_pattern
from sparsewlcp.problem.data import WLCP
from sparsewlcp.problem.differences import STEP, Differences

# What `math` says of an argument outside a function's domain, before Python 3.14 and since.
DOMAIN_ERROR = re.compile(r"math domain error|expected a (positive|nonnegative|finite|number in)")
UNDEFINED = object()  # stands for the value of a function that has raised such an error
NAMED = 4  # rows or unknowns in one message


class Point(NamedTuple):
    """A point at which F and its Jacobian are finite."""

    x: Vector
    s: Vector
    linear: WLCP  # F(x) + J (y − x) as a problem in y, with x for its start

    def terms(self, sizes: Vector) -> Vector:
        """|J| |sizes|: how far each row can move if the unknowns change by so much."""
        return self.linear.matrix.times(sizes, magnitudes=True)


class NCP:
    """The arguments are those of `solve_nonlinear`. A front end may subclass it, for its names.

    F is called only within `domain`, which is the box of the bounds unless a front end narrows it.
    """

    FIXING = "Fix one that must be positive, by a `lower` and an `upper` of 1."
    is_in_logarithms = False  # if so, the size of an unknown says nothing of its scale

    def __init__(
        self,
        F: Callable[[Vector], ArrayLike],
        x0: ArrayLike,
        jacobian: Callable[[Vector], Any] | None = None,
        *,
        w: ArrayLike = 0,
        lower: ArrayLike = 0,
        upper: ArrayLike = np.inf,
        sparsity: Any = None,
    ) -> None:
        if not callable(F):
            raise TypeError(f"F must be a function of x, but it is a {type(F).__name__}")
        if not (jacobian is None or callable(jacobian)):
            kind = type(jacobian).__name__
            raise TypeError(f"jacobian must be a function of x, but it is a {kind}")
        self.F, self.jacobian, self.n = F, jacobian, int(np.prod(np.shape(x0)))
        start, empty = as_vector("x0", x0, self.n), sp.csr_array((self.n, self.n))
        self.bounds = bounds = WLCP(empty, 0, w, lower=lower, upper=upper, x0=start)
        self.domain = bounds.lower, bounds.upper
        self.left_out = np.flatnonzero(bounds.fixed)  # whose rows and columns need not be finite
        if jacobian is None:
            self.differences = Differences(self.s_at, *self.domain, sparsity)
        # What the caller says of the derivatives may be wrong. This is the argument that does.
        self.told_by = "jacobian" if jacobian else "" if sparsity is None else "sparsity"
        self.advice = "" if jacobian else "An exact `jacobian` may do better than differences."
        self.undefined_at: Vector | None = None  # the last such point

    def with_fixed(self, j: int, value: float) -> Self:
        """The same, with one unknown held."""
        other, is_held = copy(self), np.arange(self.n) == j
        limits = self.bounds.lower, self.bounds.upper, *self.domain
        lower, upper, least, most = (np.where(is_held, value, limit) for limit in limits)
        other.bounds = self.bounds.changed(lower=lower, upper=upper, w=self.bounds.w * ~is_held)
        other.domain = least, most
        return other

    def linearised(self, point: Point) -> WLCP:
        """That of a point of another problem with this F."""
        return self.bounds.changed(M=point.linear.M, q=point.linear.q, x0=point.x)

    def clipped(self, x: Vector) -> Vector:
        return np.clip(x, *self.domain)

    def inwards(self, x: Vector) -> Vector:
        """1 or −1 for each unknown: the side on which it has more room."""
        lower, upper = self.domain
        return np.where(upper - x >= x - lower, 1.0, -1.0)

    def start(self) -> Point:
        """x0 within the bounds, or an error that says what is not defined there."""
        x = self.clipped(self.bounds.start)
        try:
            s = self._checked(self.F(x.copy()))
        except (ArithmeticError, ValueError) as error:
            if not _is_domain_error(error):
                raise
            raise ValueError(
                f"F is not defined at x0: it raised {error!r}. Start where F is defined"
            ) from error
        if not every(np.isfinite(s)):
            raise ValueError(self.why_no_start(x, s))
        if point := self.point(x, s):
            return point
        i, j = entry_place(J := self._jacobian(x, s), int(np.argmin(np.isfinite(J.data))))
        raise ValueError(
            f"the derivative of {self.rows([i])} by {self.unknowns([j])} must be finite at or "
            f"beside the start, but it is {J[i, j]:g}"
        )

    def s_at(self, x: Vector) -> Vector:
        """F(x), which is not finite where it is not defined."""
        s = _unless_undefined(self.F, x) if every(np.isfinite(x)) else UNDEFINED
        s = np.full(self.n, np.nan) if s is UNDEFINED else self._checked(s)
        if not every(np.isfinite(s)):
            self.undefined_at = x
        return s

    def point(self, x: Vector, s: Vector) -> Point | None:
        """Where a slope is infinite, as that of √x on its bound, it is taken just beside x."""
        if not every(np.isfinite(s)):
            return None
        J = self._jacobian(x, s)
        # Unequal steps, in both orders, also leave a line such as x[0] = x[1].
        for ends in (1, 2), (2, 1):
            if not every(np.isfinite(J.data)):
                steps = STEP * np.linspace(*ends, self.n) * np.where(x, np.abs(x), 1)
                beside = self.clipped(x + self.inwards(x) * steps)
                J = self._jacobian(beside, self.s_at(beside))
        if not every(np.isfinite(q := s - J @ x)) or not every(np.isfinite(J.data)):
            return None
        return Point(x, s, self.bounds.changed(M=J, q=q, x0=x))

    def _checked(self, s: Any) -> Vector:
        if s is None:
            raise TypeError("F must return its values, but it returned None")
        try:
            values = _real(np.asarray(s))
        except (TypeError, ValueError) as error:
            raise TypeError(f"F must return an array of numbers: {error}") from None
        if values.size != self.n or values.squeeze().ndim > 1:
            raise ValueError(
                f"F must return {self.n} values, one for each entry of x0, but they have the shape "
                f"{values.shape}"
            )
        values = values.ravel()
        values[self.left_out[~np.isfinite(values[self.left_out])]] = 0
        return values

    def _jacobian(self, x: Vector, s: Vector) -> Matrix:
        if self.jacobian is None:
            return self.differences(x, s)
        if (J := _unless_undefined(self.jacobian, x)) is UNDEFINED:
            return sp.csr_array(sp.eye_array(self.n) * np.nan)
        if J is None:
            raise TypeError("jacobian must return a matrix, but it returned None")
        if not sp.issparse(J):
            try:
                J = np.atleast_2d(_real(np.asarray(J)))
            except (TypeError, ValueError):
                kind = type(J).__name__
                raise TypeError(f"jacobian must return a matrix, but this {kind} is none") from None
        if J.shape != (shape := (self.n, self.n)):
            raise ValueError(f"jacobian must return the shape {shape}, but it returned {J.shape}")
        if getattr(J, "format", "") in ("csr", "csc"):
            checked_pattern("the Jacobian", J)
        J = sp.csr_array(J)
        entries = _real(J.data)
        if self.left_out.size and not every(np.isfinite(entries)):
            is_ignored = np.isin(entry_rows(J), self.left_out) | np.isin(J.indices, self.left_out)
            entries[is_ignored & ~np.isfinite(entries)] = 0
        return sp.csr_array((entries, J.indices, J.indptr), shape)

    def rows(self, rows: Indices | list[int]) -> str:
        return _listed("F", rows)

    def unknowns(self, columns: Indices | list[int]) -> str:
        return _listed("x", columns)

    def undefined(self, x: Vector, s: Vector) -> str:
        """What is not finite, in words."""
        if (rows := np.flatnonzero(~np.isfinite(s))).size == self.n > 1:
            return "no row of F is finite"
        others = f", and {self.rows(rows[1:])} not finite either" * (rows.size > 1)
        return f"{self.rows(rows[:1])} is {s[rows[0]]:g}{others}"

    def why_no_start(self, x: Vector, s: Vector) -> str:
        row = int(np.argmin(np.isfinite(s)))
        moved = " (moved within the bounds)" * (not np.array_equal(x, np.asarray(self.bounds.x0)))
        return (
            f"F must be finite at x0{moved}, but F[{row}] is {s[row]:g}. "
            "Start where F is defined, as at prices of 1"
        )


def _unless_undefined(function: Callable[[Vector], Any], x: Vector) -> Any:
    try:
        return function(x.copy())
    except (ArithmeticError, ValueError) as error:
        if _is_domain_error(error):
            return UNDEFINED
        raise


def _is_domain_error(error: Exception) -> bool:
    if isinstance(error, ValueError):
        return DOMAIN_ERROR.match(str(error)) is not None
    return isinstance(error, ZeroDivisionError | OverflowError | FloatingPointError)


def _real(array: Any) -> Vector:
    """A copy. Python's own power of a negative number is complex, where NumPy's is NaN."""
    if array.dtype.kind not in "biufcO":
        raise TypeError(f"their type is {array.dtype}")
    if array.dtype.kind in "cO":
        array = array.astype(complex)
        array = np.where(array.imag == 0, array.real, np.nan)
    real: Vector = array.astype(float)
    return real


def _listed(symbol: str, places: Indices | list[int]) -> str:
    more = f" and {len(places) - NAMED:,} more" * (len(places) > NAMED)
    return ", ".join(f"{symbol}[{i}]" for i in places[:NAMED]) + more
