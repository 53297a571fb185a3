"""`solve_nonlinear`."""

from __future__ import annotations  # or help() spells ArrayLike out in full

from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparsewlcp.arrays import Vector
from sparsewlcp.deadline import OutOfTimeError, until
from sparsewlcp.problem.messages import Cause, Reason
from sparsewlcp.problem.nonlinear import NCP
from sparsewlcp.problem.result import Result, Status
from sparsewlcp.solver.nonlinear.diagnosis import findings
from sparsewlcp.solver.nonlinear.driver import NonlinearDriver
from sparsewlcp.solver.options import Options, check_exact_options
from sparsewlcp.solver.run import OUT_OF_TIME, Run, Termination

NOISY = 1e-5  # a backward error below this may be the rounding of terms that cancel inside F


def solve_nonlinear(
    F: Callable[[Vector], ArrayLike],
    x0: ArrayLike,
    jacobian: Callable[[Vector], Any] | None = None,
    *,
    w: ArrayLike = 0,
    lower: ArrayLike = 0,
    upper: ArrayLike = np.inf,
    sparsity: Any = None,
    **options: Any,
) -> Result:
    """Find x, s ≥ 0 with s = F(x) and x s = w, entry by entry.

    Parameters
    ----------
    F : function from n floats to n floats
        It is called only within the bounds. Where it is not defined, it may return NaN or infinity,
        or raise what `math` does; the step is then shortened. Any other exception passes through.
    x0 : vector
        The start, at which F must be defined. If it is a solution, it is returned as it is.
    jacobian : function from n floats to a sparse or dense n × n matrix, optional
        Without it, the derivatives are finite differences.
    w, lower, upper : vectors or scalars
        As for `solve`. For a system of equations, pass `lower=-np.inf`.
    sparsity : sparse or dense n × n matrix, optional
        Where the Jacobian may have entries. Finite differences then take a few calls of F, not n.
    **options
        Those of `solve`. `method` is "auto", "josephy-newton" or the interior-point "long-step".
        Any other exact one solves Josephy's linearisations. `max_iter` counts Newton steps.

    Returns
    -------
    Result
        Its `s` is F(x). It is "solved" if every row holds to within `tol` × (|J| |x|), which is the
        change that a relative error of `tol` in x makes. It is never "infeasible".

    Examples
    --------
    >>> import numpy as np, sparsewlcp as sw
    >>> sw.solve_nonlinear(lambda x: np.sqrt(x) - [3, -1], x0=[1, 1]).x.round(12)
    array([9., 0.])
    """
    checked = check_exact_options("a nonlinear problem", **options)
    problem = NCP(F, x0, jacobian, w=w, lower=lower, upper=upper, sparsity=sparsity)
    try:
        return solve_ncp(problem, checked)
    except RuntimeError as error:
        # A generator wraps a StopIteration of the caller's, which must pass through as it is.
        if isinstance(error.__cause__, StopIteration):
            raise error.__cause__ from None
        raise


def solve_ncp(problem: NCP, options: Options) -> Result:
    started = perf_counter()
    options.check_is_general(nonlinear=True)
    if problem.bounds.box.has_weights:
        options.check_takes_weights("w has them")
    # An overflow on the way, in the caller's F too, only shortens a step.
    with np.errstate(all="ignore"), until(started + options.time_limit):
        try:
            start = problem.start()
        except OutOfTimeError:  # in the first differences, without which there is no residual
            x = problem.clipped(problem.bounds.start)
            return Run(options, started).result(x, problem.s_at(x), np.inf, OUT_OF_TIME)
        driver = NonlinearDriver(run := Run(options, started), problem, start)
        termination, (x, s, _) = _explained(driver, driver.solve()), driver.best.point
        return run.result(x.copy(), s, driver.best.residual, termination)


def _explained(driver: NonlinearDriver, termination: Termination) -> Termination:
    problem, prices, (status, reason, *_) = driver.problem, driver.judge.prices, termination
    if status is Status.SOLVED and prices.size:
        found = (
            "Prices collapsed for want of a numeraire, "
            f"so {problem.unknowns(prices[:1])} was then kept at its start."
        )
    elif status is Status.STALLED and prices.size:
        reason, found = Reason(Cause.NO_NUMERAIRE, detail=problem.unknowns(prices)), problem.FIXING
    elif status in (Status.STALLED, Status.ITERATION_LIMIT):
        try:
            found = findings(problem, driver.best.point, driver.context.scale)
        except OutOfTimeError:
            found = ""
        if driver.best.tol < (error := driver.best.with_floor) < NOISY:
            near = f"No row misses by over {error:.1e} of its terms"
            found = f"{near}. If that is rounding, raise tol. {found}"
    else:
        return termination
    return Termination(status, reason._replace(findings=found))
