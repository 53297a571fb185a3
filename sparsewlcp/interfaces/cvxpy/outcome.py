"""Solves a program, and says how that ended in CVXPY's terms."""

from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from cvxpy import settings
from cvxpy.error import SolverError

from sparsewlcp.arrays import Vector
from sparsewlcp.interfaces import message_without_start, options_left
from sparsewlcp.interfaces.cvxpy.convexity import PLAIN, SLIGHT, curves_down
from sparsewlcp.interfaces.cvxpy.market import EisenbergGale
from sparsewlcp.interfaces.cvxpy.optimality import Conditions, feasibility
from sparsewlcp.interfaces.cvxpy.program import Point, Program
from sparsewlcp.interfaces.noise import stray_constants, with_exact_zeros
from sparsewlcp.problem.result import Result, Status

MAY_BE_NOISE = {settings.INFEASIBLE, settings.INFEASIBLE_OR_UNBOUNDED, settings.SOLVER_ERROR}
LIMITS = {Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.INTERRUPTED}


class Outcome(NamedTuple):
    status: str
    results: list[Result]  # of each solve that it took
    point: Point | None = None
    farkas: Vector | None = None  # multipliers that prove it infeasible


def solve_program(program: Program, earlier: Outcome | None, options: dict[str, Any]) -> Outcome:
    """As it is written; or if it then has no optimum, with 0 for the constants that are noise."""
    is_convex = not curves_down(program, SLIGHT)
    if not is_convex and curves_down(program, PLAIN):
        raise SolverError(
            "sparsewlcp cannot solve this problem, which is not convex: the matrix of a quadratic "
            "term is not positive semidefinite, although psd_wrap or assume_PSD says so. "
            "Correct that matrix."
        )
    outcome = _solve(program, earlier, options)
    if outcome.status in MAY_BE_NOISE and (cleaned := _without_strays(program)):
        spent = outcome.results
        outcome = _solve(cleaned, None, reduce(options_left, spent, options))
        outcome = outcome._replace(results=outcome.results + spent)
    if outcome.status == settings.SOLVER_ERROR:  # CVXPY's own error would not say why
        result = outcome.results[0]
        raise SolverError(f"sparsewlcp failed ({result.status}). {message_without_start(result)}")
    is_local = outcome.status == settings.OPTIMAL and not is_convex
    return outcome._replace(status=settings.OPTIMAL_INACCURATE) if is_local else outcome


def _without_strays(program: Program) -> Program | None:
    stray = stray_constants(program.A, program.b, program.is_equation)
    return replace(program, b=np.where(stray, 0, program.b)) if stray.any() else None


def _solve(program: Program, earlier: Outcome | None, options: dict[str, Any]) -> Outcome:
    impossible = np.where(program.is_equation, np.isinf(program.b), program.b == -np.inf)
    if impossible.any():
        return Outcome(settings.INFEASIBLE, [])
    if fisher := EisenbergGale.of(program):
        equilibrium = fisher.market.solve(**options)
        return _with_point(equilibrium.result, fisher.point(equilibrium))

    conditions = Conditions(program)
    start = earlier.point if earlier and earlier.status == settings.OPTIMAL else None
    result = (problem := conditions.problem(start)).solve(**options)
    if result.certificate is None:
        x = with_exact_zeros(problem, result.x) if result.success else result.x
        return _with_point(result, conditions.point(x, result.s))
    if (farkas := conditions.farkas(result.certificate)) is not None:
        return Outcome(settings.INFEASIBLE, [result], farkas=farkas)

    # There is no optimum. So the program is unbounded, if it is feasible at all.
    conditions = Conditions(feasibility(program))
    second = conditions.problem(None).solve(**options_left(options, result))
    if second.certificate is not None:
        farkas = conditions.farkas(second.certificate)
        return Outcome(settings.INFEASIBLE, [result, second], farkas=farkas)
    status = settings.UNBOUNDED if second.success else settings.INFEASIBLE_OR_UNBOUNDED
    return Outcome(status, [result, second])


def _with_point(result: Result, point: Point) -> Outcome:
    if not (result.success or result.status in LIMITS):
        return Outcome(settings.SOLVER_ERROR, [result])
    return Outcome(settings.OPTIMAL if result.success else settings.USER_LIMIT, [result], point)
