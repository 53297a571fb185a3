"""Solves a model within its requirements, and says how that ended in Pyomo's terms."""

from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from pyomo.opt import TerminationCondition

from sparsewlcp.interfaces import message_without_start, options_left
from sparsewlcp.interfaces.noise import with_exact_zeros
from sparsewlcp.interfaces.pyomo.names import names
from sparsewlcp.interfaces.pyomo.nonlinear import ModelNCP
from sparsewlcp.interfaces.pyomo.pairs import Pairs
from sparsewlcp.interfaces.pyomo.requirements import Requirements, unmet
from sparsewlcp.problem.result import Result, Status
from sparsewlcp.solver.nonlinear.solve import solve_ncp
from sparsewlcp.solver.options import check_options
from sparsewlcp.solver.problem import Problem

STOPS = {
    Status.ITERATION_LIMIT: TerminationCondition.maxIterations,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.OUT_OF_MEMORY: TerminationCondition.resourceInterrupt,
    Status.INTERRUPTED: TerminationCondition.userInterrupt,
}
MAY_BE_NOISE = {TerminationCondition.infeasible, TerminationCondition.noSolution}
# Pivots in which to meet a bound that the first solution violates. That is mostly a mistake in the
# model, so the search is brief. It is not monotone, and `long-step` would only wander.
SECOND_LOOK = 1000


class Ending(NamedTuple):
    condition: TerminationCondition
    message: str
    solves: list[Result]

    @property
    def success(self) -> bool:
        return self.condition is TerminationCondition.optimal


def solve_nonlinear_model(problem: ModelNCP, pairs: Pairs, options: dict[str, Any]) -> Ending:
    checked = check_options(**options)
    if not (result := solve_ncp(problem, checked)).success:
        condition = STOPS.get(result.status, TerminationCondition.noSolution)
        return Ending(condition, message_without_start(result), [result])
    with np.errstate(all="ignore"):
        violated = unmet(pairs, problem.declared, result.x[: pairs.n], checked.tol)
    if violated:
        message = (
            f"The solution of the conditions violates {names(violated)}. There may be another."
        )
        return Ending(TerminationCondition.noSolution, message, [result])
    return Ending(TerminationCondition.optimal, result.message, [result])


def solve_linear_model(
    lcp: Problem, owners: list[Any], requirements: Requirements, options: dict[str, Any]
) -> Ending:
    """As it is written; or if that fails, with 0 for the constants that are noise.

    `owners` are the components that the rows come from.
    """
    ending = _solve_linear(lcp, owners, requirements, options)
    if ending.condition not in MAY_BE_NOISE or not (cleaned := requirements.without_strays(lcp)):
        return ending
    left = reduce(options_left, ending.solves, options)
    second = _solve_linear(cleaned[0], owners, cleaned[1], left)
    return second._replace(solves=ending.solves + second.solves)


def _solve_linear(
    lcp: Problem, owners: list[Any], requirements: Requirements, options: dict[str, Any]
) -> Ending:
    solves, hint = [result := lcp.solve(**options)], ""
    if result.success:
        solves[0] = result = replace(result, x=with_exact_zeros(lcp, result.x))
    if result.success and (hint := requirements.violation(result.x)):
        # That may be rounding, or there may be another solution. The box suggests one, and the
        # solver's own check decides.
        options = options_left(options, result)
        solves.append(nearest := requirements.as_box(lcp).solve(**options))
        problem = requirements.added_to(lcp, (nearest if nearest.success else result).x)
        left: dict[str, Any] = options_left(options, nearest) | {"method": "lemke"}
        if left.get("max_iter") is None or left["max_iter"] > SECOND_LOOK:
            left["max_iter"] = SECOND_LOOK
        solves.append(result := problem.solve(**left))
    if result.success:
        return Ending(TerminationCondition.optimal, result.message, solves)
    if result.certificate is not None:
        owners = owners + requirements.components
        conflict = names(owners[i] for i in np.flatnonzero(result.certificate))
        message = f"{hint}These cannot all hold, given the bounds on their variables: {conflict}."
        return Ending(TerminationCondition.infeasible, message, solves)
    condition = STOPS.get(result.status, TerminationCondition.noSolution)
    if hint and result.iterations >= SECOND_LOOK:
        condition = TerminationCondition.noSolution
    message = f"{hint}No other solution was found." if hint else message_without_start(result)
    return Ending(condition, message, solves)
