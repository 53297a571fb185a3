"""The way to the equilibrium of a CES market: tâtonnement, and then Newton's method.

Tâtonnement converges in any Fisher market. In an exchange it may be slow, and unless the goods are
gross substitutes, as they are for σ ≥ 1, it may diverge. So where it does not lead near enough, an
exchange is solved with σ = 1 and then by continuation.
"""

import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from sparsewlcp.arrays import TINY, Indices, Vector, largest, norm
from sparsewlcp.markets.ces.equations import Equations
from sparsewlcp.problem.nonlinear import NCP
from sparsewlcp.solver import Outcome, Progress, Stages, System

NEAR = 0.3  # the error in the logarithm of a bid, from which Newton's steps are full ones
# Tâtonnement gains a factor e in σ or 1 / σ rounds. Where it needs more than all these, as on a
# ring, Newton's damped steps are the faster.
ROUNDS, PHASES = 10, 30
FIRST_STRIDE, LEAST_STRIDE = 0.2, 1e-3  # in log σ; a path that needs less has turned back
CORRECTORS, ON_PATH = 6, 1e-4  # Newton steps for one stride, and the error that they must reach
WIDEST = -math.log(TINY)  # the range of the logarithms of prices that a float can hold


class _InLogarithms(NCP):
    is_in_logarithms = True


def equilibrium(equations: Equations, parts: Indices | None, earlier: Vector | None) -> Stages:
    """It returns y. `parts` are those of an exchange's goods, and `earlier` is a start."""
    y, sigma, go_on = earlier, equations.market.elasticity, True
    if parts is None or sigma.min() >= 1:
        y, go_on = yield from _tatonnement(equations, np.zeros(equations.goods) if y is None else y)
    if parts is not None and (sigma != 1).any():
        if y is not None and go_on:
            y, go_on = yield from _newton(equations, parts, y, 2 * CORRECTORS)
        if y is None or (go_on and equations.error(y) > ON_PATH):
            y, go_on = yield from _continuation(equations, parts)
    assert y is not None
    if not go_on or np.ptp(y) >= WIDEST:
        return Outcome(y, go_on)
    return (yield from _newton(equations, parts, y))


def _tatonnement(equations: Equations, y: Vector) -> Generator[Progress, Outcome, Outcome]:
    sigma = equations.market.elasticity
    enough = NEAR / max(sigma.max(), 1 / sigma.min())
    for _ in range(PHASES):
        for _ in range(ROUNDS):
            y = y + (change := equations.tatonnement(y))
            if is_near := largest(change) < enough:
                break
        if not (yield Progress(norm(change), largest(change), "tatonnement")).go_on:
            return Outcome(y, False)
        if is_near:
            break
    return Outcome(y, True)


def _newton(
    equations: Equations, parts: Indices | None, y: Vector, steps: int | None = None
) -> Stages:
    """In each part of an exchange, the good that is worth most is the numeraire.

    Its row is left out, and by Walras's law errs by no more than the others do together.
    """
    x = equations.completed(y)
    is_fixed = np.zeros(x.size, bool)
    if parts is not None:
        order = np.argsort(-y, kind="stable")
        is_fixed[order[np.unique(parts[order], return_index=True)[1]]] = True
    lower, upper = np.where(is_fixed, x, -np.inf), np.where(is_fixed, x, np.inf)
    problem = _InLogarithms(equations.F, x, equations.jacobian, lower=lower, upper=upper)
    x, go_on = yield System(problem, steps)
    return Outcome(x[: y.size], go_on)


def _continuation(equations: Equations, parts: Indices) -> Stages:
    """The elasticities are σ^t, as t goes from 0 to 1. A secant predicts the next y."""
    market, length = equations.market, largest(np.log(equations.market.elasticity))

    def at(t: float) -> Equations:
        return Equations(replace(market, elasticity=market.elasticity**t), equations.owned)

    y, go_on = yield from equilibrium(at(0), parts, None)
    t, stride, slope = 0.0, FIRST_STRIDE, np.zeros(y.size)
    while go_on and t < 1 and stride >= LEAST_STRIDE and np.ptp(y) < WIDEST:
        ahead = at(later := min(t + stride / length, 1))
        reached, go_on = yield from _newton(ahead, parts, y + (later - t) * slope, CORRECTORS)
        if ahead.error(reached) <= ON_PATH:
            t, y, slope, stride = later, reached, (reached - y) / (later - t), 1.5 * stride
        else:
            stride /= 2
    return Outcome(y, go_on)
