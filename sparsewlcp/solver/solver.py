"""`Solver`: one matrix, and any number of solves with it."""

from __future__ import annotations  # or help() spells ArrayLike out in full

import warnings
from dataclasses import replace
from operator import attrgetter, is_
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparsewlcp.arrays import Mask, Vector, identical
from sparsewlcp.compensated import DoubleDouble
from sparsewlcp.kernels.copies import are_read_only
from sparsewlcp.presolve.row_matching import RowMatching
from sparsewlcp.problem.arguments import as_matrix, as_vector
from sparsewlcp.problem.data import FIELDS, WLCP
from sparsewlcp.problem.result import Result, Status
from sparsewlcp.problem.work import Observer
from sparsewlcp.solver.driver import Driver
from sparsewlcp.solver.options import check_options, checked
from sparsewlcp.solver.plan import Answer, Plan
from sparsewlcp.solver.run import Run
from sparsewlcp.solver.sensitivity import Sensitivity

_fields = attrgetter(*FIELDS)
NO_START = Status.INFEASIBLE, Status.STALLED  # whose x is no better than the start was


class Solver:
    """Solves a problem again as its data changes, and differentiates the answer.

    It keeps the analysis of M and the last answer, so use it from one thread at a time. It has
    no public attributes: each `solve` returns a `Result` with the answer.

    Parameters
    ----------
    problem : Problem
        The solver never changes it. If you do, the next `solve` takes the new values.
    **options
        Those of `sparsewlcp.solve`. The limits apply to each solve.

    Examples
    --------
    >>> import sparsewlcp as sw
    >>> solver = sw.Solver(sw.Problem([[2, 1], [1, 2]], q=[-5, -4]))
    >>> solver.solve().x, solver.solve(q=[-6, 1]).x
    (array([2., 1.]), array([3., 0.]))
    """

    def __init__(self, problem: WLCP, **options: Any) -> None:
        if not isinstance(problem, WLCP):
            raise TypeError(f"problem must be a Problem, but it is a {type(problem).__name__}")
        self._options = check_options(**options)
        self._source = _Source(problem)
        self._problem = self._source.seen  # and then with the changes that are passed to `solve`
        self._plan = Plan()
        self._start: Vector | None = None
        self._answer: Answer | None = None  # of the last solve, if that succeeded
        self._sensitivity: Sensitivity | None = None

    def solve(
        self,
        *,
        q: ArrayLike | None = None,
        w: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        x0: ArrayLike | None = None,
    ) -> Result:
        """Solve with any new values, which are kept for later calls.

        Without a new `x0`, the start is the last answer. The paper's methods and your own need
        a start well inside the bounds, so they always take the last `x0`, or find their own.
        """
        changes = {}
        for name, value in ("q", q), ("w", w), ("lower", lower), ("upper", upper), ("x0", x0):
            if value is not None:
                changes[name] = value
        problem = self._update(changes)
        self._answer = self._sensitivity = None
        result, answer = self._plan.solve(problem, self._options)
        self._answer = answer if result.success else None
        if not self._options.method.own and result.status not in NO_START:
            self._start = answer.x if isinstance(answer, DoubleDouble) else answer
        return result

    def derivative(
        self,
        *,
        q: ArrayLike | None = None,
        w: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> Vector:
        """The rate at which the last answer's x changes, as the data changes at these rates.

        Where a weight is 0 this is the rate as it grows. Where x is not differentiable, a
        `UserWarning` says why, and what is returned.

        Examples
        --------
        >>> import sparsewlcp as sw
        >>> solver = sw.Solver(sw.Problem([[2, 1], [1, 2]], q=[-6, 1]))
        >>> solver.solve().x, solver.derivative(q=[-1, 0])
        (array([3., 0.]), array([0.5, 0. ]))
        """
        given, n = {"q": q, "w": w, "lower": lower, "upper": upper}, self._problem.n
        rates = [as_vector(name, 0 if v is None else v, n) for name, v in given.items()]
        with np.errstate(all="ignore"):
            sensitivity, matching = self._differentiable()
            dx = sensitivity.derivative(matching.forward(rates[0]), *rates[1:])
        _warn_of_kinks(sensitivity.degenerate, sensitivity.system.is_singular)
        return dx

    def gradient(self, g: ArrayLike) -> tuple[Vector, Vector]:
        """The gradients of g·x by q and by w, at the last answer.

        They are such that `g @ derivative(q=dq, w=dw)` is `gq @ dq + gw @ dw`, and they come with
        the same warnings. `gw` is 0 where the bounds allow no weight.
        """
        weights = as_vector("g", g, self._problem.n)
        with np.errstate(all="ignore"):
            sensitivity, matching = self._differentiable()
            gq, gw = sensitivity.gradient(weights)
        _warn_of_kinks(sensitivity.degenerate, sensitivity.transpose[0].is_singular)
        return matching.back(gq), gw

    def _differentiable(self) -> tuple[Sensitivity, RowMatching]:
        if self._answer is None:
            raise ValueError("there is no answer to differentiate: the last solve must succeed")
        if self._source.edits():
            raise ValueError("the problem has changed since the last solve: solve it again first")
        matching = self._plan.presolve(self._problem, self._options)
        if self._sensitivity is None:
            problem = matching.restate(self._problem)
            answer, backend = self._answer, self._options.backend
            if not isinstance(answer, DoubleDouble):  # the paper's methods end only near the bounds
                run, near = Run(check_options(backend=backend)), problem.changed(x0=answer)
                (driver := Driver(run, near, self._plan.analysis)).solve()
                if driver.best.candidate is None:
                    raise ValueError(
                        "the last answer is too rough to show which bounds are active; lower tol"
                    )
                answer = driver.best.candidate.point
            self._sensitivity = Sensitivity(problem, answer, backend, self._plan.analysis)
        return self._sensitivity, matching

    def _update(self, changes: dict[str, Any]) -> WLCP:
        """Take in what was changed, here or in the source. An error leaves the solver as it was."""
        source = self._source
        if edits := source.edits():
            source, changes = _Source(source.problem), edits | changes
        self._problem = self._problem.updated(changes, None if "x0" in changes else self._start)
        self._source, self._start = source, None
        return self._problem


def solve_once(problem: WLCP, observer: Observer | None = None, /, **options: Any) -> Result:
    """For a problem that nobody else holds, and that therefore needs no copy."""
    settings = replace(checked(options), observer=observer) if observer else checked(options)
    return Plan().solve(problem, settings)[0]


class _Source:
    """The caller's problem, and a copy of it as it was when the solver last looked."""

    def __init__(self, problem: WLCP) -> None:
        self.problem, self.arrays = problem, {name: getattr(problem, name) for name in FIELDS}
        self.seen = WLCP(**self.arrays)

    def edits(self) -> dict[str, Any]:
        """What has since been assigned, or changed in place."""
        if self._is_plainly_unchanged():
            return {}
        now = {name: getattr(self.problem, name) for name in FIELDS}
        return {name: value for name, value in now.items() if not self._is_as_seen(name, value)}

    def _is_plainly_unchanged(self) -> bool:
        """The usual case, in microseconds."""
        M, *vectors = now = _fields(self.problem)
        same = all(map(is_, now, self.arrays.values())) and are_read_only(*vectors)
        return same and self.seen.matrix.is_stored_as(M.indptr, M.indices, M.data)

    def _is_as_seen(self, name: str, value: Any) -> bool:
        if value is not self.arrays[name]:
            return False
        if name != "M" and (value is None or not value.flags.writeable):
            return True
        seen = getattr(self.seen, name)  # in which M has lost any zeros that it stored
        return identical(value, seen) or (name == "M" and identical(as_matrix(name, value), seen))


def _warn_of_kinks(degenerate: Mask, singular: bool) -> None:
    if degenerate.any():
        i, others = int(np.argmax(degenerate)), np.count_nonzero(degenerate) - 1
        warnings.warn(
            f"x is not differentiable here: x[{i}] is at a bound with s[{i}] = 0"
            + f", and so are {others:,} more" * bool(others)
            + ". The result is for the side on which such unknowns stay on their bounds, and "
            "leaves out their weights. For the other side, solve with changed data.",
            stacklevel=3,
        )
    if singular:
        warnings.warn(
            "x is not differentiable here: the equations that hold at x are singular, so x may "
            "not be unique. The result is their smallest solution, or if they have none, as where "
            "x jumps, that of least squares. Check it by solving with changed data.",
            stacklevel=3,
        )
