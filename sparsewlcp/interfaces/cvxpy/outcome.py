"""Solves a program, and says how that ended in CVXPY's terms."""

from typing import Any, NamedTuple

import numpy as np
from cvxpy import settings
from cvxpy.error import SolverError

from sparsewlcp.arrays import Vector
from sparsewlcp.interfaces import message_without_start, options_left
from sparsewlcp.interfaces.cvxpy.market import EisenbergGale
from sparsewlcp.interfaces.cvxpy.optimality import Conditions, feasibility
from sparsewlcp.interfaces.cvxpy.program import Point, Program
from sparsewlcp.problem.result import Result, Status

LIMITS = {Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.INTERRUPTED}


class Outcome(NamedTuple):
    status: str
    results: list[Result]  # of each solve that it took
    point: Point | None = None
    farkas: Vector | None = None  # multipliers that prove it infeasible


def solve_program(program: Program, earlier: Outcome | None, options: dict[str, Any]) -> Outcome:
    impossible = np.where(program.is_equation, np.isinf(program.b), program.b == -np.inf)
    if impossible.any():
        return Outcome(settings.INFEASIBLE, [])
    if fisher := EisenbergGale.of(program):
        equilibrium = fisher.market.solve(**options)
        return _with_point(equilibrium.result, fisher.point(equilibrium))

    conditions = Conditions(program)
    start = earlier.point if earlier and earlier.status == settings.OPTIMAL else None
    result = conditions.problem(start).solve(**options)
    if result.certificate is None:
        return _with_point(result, conditions.point(result))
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
        # CVXPY's own error for a failed solver would not say why.
        raise SolverError(f"sparsewlcp failed ({result.status}). {message_without_start(result)}")
    return Outcome(settings.OPTIMAL if result.success else settings.USER_LIMIT, [result], point)
