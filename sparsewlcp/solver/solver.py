"""`Solver`: one matrix, and any number of solves with it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparsewlcp.arrays import Vector, identical
from sparsewlcp.newton import Analysis
from sparsewlcp.options import check_options
from sparsewlcp.result import Result, Status
from sparsewlcp.solver.run import Run, exact_rule, gap_rule
from sparsewlcp.wlcp import FIELDS, WLCP


class Solver:
    """Solves a problem again as its data changes, and differentiates the answer.

    It keeps the analysis of M and the last answer, so use it from one thread at a time.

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
        self._source = problem
        # A copy of the source as it was last seen, and that with the changes passed to `solve`.
        self._seen = self._problem = WLCP(**{name: getattr(problem, name) for name in FIELDS})
        self._analysis: Analysis | None = None
        self._start: Vector | None = None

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

        Without a new `x0`, the start is the last answer. The paper's methods need a strictly
        feasible start, so they always take the last `x0`, or find their own.
        """
        given = {"q": q, "w": w, "lower": lower, "upper": upper, "x0": x0}
        problem = self._update({name: v for name, v in given.items() if v is not None})
        run, exact = Run(self._options), self._options.method.exact
        # An overflow on the way shows in the status; it is not for NumPy to print.
        with np.errstate(all="ignore"):
            rule = exact_rule if exact else gap_rule
            best, ending = run.iterate(problem, self._options.tol, rule, self._analysis)
            result = run.result(problem, best.x, run.residual(problem, best.x), ending)
        self._analysis = run.analysis
        if exact and result.status not in (Status.INFEASIBLE, Status.STALLED):
            self._start = best.x
        return result

    def _update(self, changes: dict[str, Any]) -> WLCP:
        """Take in what was changed, here or in the source. An error leaves the solver as it was."""
        source = {name: getattr(self._source, name) for name in FIELDS}
        edits = {k: v for k, v in source.items() if not identical(v, getattr(self._seen, k))}
        if self._start is not None:
            changes = {"x0": edits.get("x0", self._start)} | changes
        problem = self._problem.changed(**edits | changes)
        self._seen, self._problem = self._seen.changed(**edits), problem
        return problem
