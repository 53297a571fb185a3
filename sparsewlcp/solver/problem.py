"""The ways to solve once: `solve` and `Problem.solve`."""

from __future__ import annotations  # or help() spells ArrayLike out in full

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparsewlcp.arrays import Vector
from sparsewlcp.backends import Backend
from sparsewlcp.kernels.sparsity import Sparsity
from sparsewlcp.methods import Method
from sparsewlcp.problem.data import WLCP, as_scipy
from sparsewlcp.problem.result import Record, Result
from sparsewlcp.solver import solve_once
from sparsewlcp.solver.options import TOL


class Problem(WLCP):
    """A weighted LCP: `Problem(M, q, w=0, *, lower=0, upper=inf, x0=None)`.

    The arguments are those of `solve`. They are checked and copied, and kept as attributes of the
    same names. Assigning to one changes the problem; the vectors cannot be edited in place.

    Apart from `solve` and the attributes below, everything on a problem is internal.

    Attributes
    ----------
    M : scipy.sparse.csr_array, n × n
        The matrix in s = M x + q.
    q : array of n floats
        The constant term in s = M x + q.
    w : array of n floats
        The weights: a solution has (x − lower) s = w wherever w > 0. All 0 gives the ordinary LCP.
    lower, upper : arrays of n floats
        The bounds on x, which are -inf and inf where there is none.
    x0 : array of n floats, or None
        The point to start from. With None, the method chooses one.
    n : int
        The number of unknowns.
    """

    @property
    def n(self) -> int:
        """The number of unknowns."""
        n: int = self.M.shape[0]
        return n

    def _take_matrix(self, pattern: Sparsity, values: Vector) -> int:
        """As the array that the caller may edit."""
        vars(self)["M"] = as_scipy(pattern, values)
        return pattern.rows

    def solve(self, **options: Any) -> Result:
        """Solve the problem, with the options of `solve`."""
        return solve_once(self.copied(), None, **options)


def solve(
    M: Any,
    q: ArrayLike,
    w: ArrayLike = 0,
    *,
    lower: ArrayLike = 0,
    upper: ArrayLike = np.inf,
    x0: ArrayLike | None = None,
    method: str | Method = "auto",
    backend: str | Backend = "auto",
    tol: float = TOL,
    max_iter: int | None = None,
    time_limit: float | None = None,
    callback: Callable[[Record], object] | None = None,
    verbose: bool = False,
    whole: bool = False,
) -> Result:
    """Find x, s ≥ 0 with s = M x + q and x s = w, entry by entry.

    Parameters
    ----------
    M : sparse or dense matrix, n × n
    q, w : vectors or scalars
        The weights `w` are not negative. `w = 0` is the ordinary LCP.
    lower, upper : vectors or scalars
        Where w is 0, s ≥ 0 at `lower`, s ≤ 0 at `upper` and s = 0 between them. Where w > 0,
        (x − lower) s = w, which needs a finite `lower` and an infinite `upper`.
    x0 : vector, optional
        A start. Only the paper's methods need it to be feasible.
    method : a name or an object
        "auto", "long-step", "active-set", "lemke", "smoothing", "corrector-predictor" or
        "full-newton"; or a method of your own, whose `iterates(task)` yields `Iterate`s.
    backend : a name or an object
        "auto", "superlu", "qdldl", "rslab", "cholmod", "gmres", "cg", "dense" or "banded". Any
        settings follow the name, as in "gmres:preconditioner=ilu:restart=50".
    tol : float
        The largest residual that counts as solved. Except in the paper's methods, x must also be
        a solution but for rounding, so a larger `tol` only lets the polish be tried sooner.
    max_iter, time_limit : optional
        Limits on iterations and on seconds. A factorisation that cannot end in time is not begun.
    callback : function, optional
        Gets each iteration's `Record`, and returns true to stop.
    verbose : bool
        Print a row for each iteration.
    whole : bool
        Hand the backend the n × n Newton matrix, or its definite form if it takes no other.
        Otherwise it gets what presolve and elimination leave, which for a market is far less.

    Returns
    -------
    Result
        Failing to solve is a `status`. Only bad arguments raise.

    Examples
    --------
    >>> import sparsewlcp as sw
    >>> sw.solve([[0, 1], [-1, 0]], q=[-1, 2], w=[6, 0]).x.round(12)
    array([2., 4.])
    """
    return solve_once(
        WLCP(M, q, w, lower=lower, upper=upper, x0=x0),
        method=method,
        backend=backend,
        tol=tol,
        max_iter=max_iter,
        time_limit=time_limit,
        callback=callback,
        verbose=verbose,
        whole=whole,
    )
