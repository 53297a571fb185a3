"""What a method of one's own is given: the problem, a start, and the Newton system."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from sparsewlcp.arrays import Matrix, Vector, every, largest, norm
from sparsewlcp.backends import BreakdownError
from sparsewlcp.methods.long_step.method import ITERATIONS, cold_path, dominant_path, feasible_path
from sparsewlcp.methods.protocol import Context, Iterate, Report, StalledError
from sparsewlcp.newton import NewtonSystem
from sparsewlcp.problem.arguments import as_vector
from sparsewlcp.problem.messages import Cause

NEAR = 2.0  # products within this factor of c will do: they keep the paper's κ′ small
REGULARISATION = 1e-12  # so small that refinement removes it, and the steps are Newton's
REFINEMENTS = 5  # more than in long-step, since no polish may follow to make up for a step
INEXACTNESS = 1e-3  # the share of the gap, and of any s, by which a solve may err
ACCURACY = 1e-11  # and the share of its right-hand side, unless it is to be inexact


@runtime_checkable
class Method(Protocol):
    """Optionally it also has a `name`, and `exact = False` to be stopped by the paper's rule."""

    def iterates(self, task: "Task") -> Iterable[Iterate]:
        """Yield the start, and then an `Iterate` for each iteration."""


class Task:
    """Find x, s ≥ 0 with s = M x + q and x s = w. A method's `iterates` is called with this.

    Attributes
    ----------
    M : scipy.sparse.csr_array, n × n
        The matrix, read-only.
    q, w : arrays of n floats
        The constant term and the weights, read-only.
    """

    def __init__(self, context: Context) -> None:
        self._context, problem = context, context.problem
        self.q, self.w = _read_only(problem.q.copy()), _read_only(problem.w.copy())

    @cached_property
    def M(self) -> Matrix:
        M = self._context.problem.M.copy()  # whatever a method does to it, the check has its own
        _read_only(M.data)
        return M

    def interior_point(self) -> tuple[Vector, Vector]:
        """A strictly feasible x and its s: x0 if that is one, and otherwise one with x s ≥ w.

        If none is found the solve ends, as `infeasible` or `stalled`.
        """
        problem, x = self._context.problem, self._context.problem.x0
        if x is None or not every((x > 0) & (problem.s_at(x) > 0)):
            with self._context.newton.work.serving("start"):
                x = _phase_one(self._context)
        return x.copy(), problem.s_at(x)

    def factor(self, x: ArrayLike, s: ArrayLike, *, inexact: bool = False) -> "NewtonMatrix":
        """Factor S + X M with the chosen backend, for x > 0 and s ≥ 0.

        With `inexact`, an iterative backend solves only to within a thousandth of the gap.
        """
        n = self.q.size
        return NewtonMatrix(
            self._context.newton, finite_vector("x", x, n), finite_vector("s", s, n), inexact
        )


class NewtonMatrix:
    """S + X M, factored. It serves any number of right-hand sides."""

    def __init__(self, newton: NewtonSystem, x: Vector, s: Vector, inexact: bool) -> None:
        if not every((x > 0) & (s >= 0)):
            raise StalledError(Cause.NOT_INTERIOR)
        self._x, self._problem, self._inexact = x, newton.problem, inexact
        self._factors = newton.factor(s / x, x, newton.scaling.initial, REGULARISATION)
        unit = self._factors.scale.s
        gap = np.divide(norm(x * s - newton.problem.w), norm(x * unit))
        self._accuracy = INEXACTNESS * min(gap, np.min(s / unit))

    def solve(self, a: ArrayLike) -> tuple[Vector, Vector]:
        """dx and ds, where (S + X M) dx = a and ds = M dx."""
        rhs, accuracy = finite_vector("a", a, self._x.size) / self._x, self._accuracy
        if not self._inexact:
            accuracy = min(accuracy, ACCURACY * largest(rhs / self._factors.scale.s))
        dx = self._factors.solve(rhs, accuracy, REFINEMENTS)
        return dx, self._problem.M @ dx


def _phase_one(context: Context) -> Vector:
    """Follow long-step's path towards x s = c, for an even c above w, until it is near.

    For a P*(κ) matrix, that has a solution exactly when a strictly feasible point exists.
    """
    problem, scale = context.problem, context.newton.scaling.of_data
    least = largest(problem.w) or largest(scale.x * scale.s)
    centring = context.changed(w=NEAR * least, x0=None)
    usable, ray = None, None
    for report in islice(_paths(centring), ITERATIONS):
        x, s, ray = report.x, problem.s_at(report.x), ray if report.ray is None else report.ray
        if every((x > 0) & (s > 0) & (x * s >= problem.w)):
            usable = x
            if every((least <= x * s) & (x * s <= NEAR**2 * least)):
                break
    if usable is None:
        raise StalledError(Cause.NO_START, ray=ray)
    return usable


def _paths(context: Context) -> Iterator[Report]:
    for path in cold_path, feasible_path, dominant_path:
        with suppress(BreakdownError):
            yield from path(context)


def finite_vector(name: str, value: ArrayLike, n: int) -> Vector:
    """A checked copy. An overflow is no mistake in the method's code, so it is a stall."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "f" and not every(np.isfinite(value)):
        raise StalledError(Cause.OVERFLOW, f"{name} has an entry that is NaN or infinite")
    return as_vector(name, value, n)


def _read_only(vector: Vector) -> Vector:
    vector.setflags(write=False)
    return vector
