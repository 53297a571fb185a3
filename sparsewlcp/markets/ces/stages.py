"""The way to the equilibrium of a CES market: tâtonnement, and then Newton's method.

Tâtonnement converges in any Fisher market. In an exchange it may be slow, and unless the goods are
gross substitutes, as they are for σ ≥ 1, it may diverge. So where it does not lead near enough, an
exchange is solved with σ = 1 and then by continuation.
"""

import math
from collections.abc import Generator

import numpy as np

from sparsewlcp.arrays import TINY, Indices, Vector, largest, norm
from sparsewlcp.markets.ces.equations import Equations, Turning
from sparsewlcp.problem.nonlinear import NCP
from sparsewlcp.solver import NonlinearStage, Outcome, Progress, Stages

NEAR = 0.3  # the error in the logarithm of a bid, from which Newton's steps are full ones
# Tâtonnement gains a factor e in σ or 1 / σ rounds. Where it needs more than all these, as on a
# ring, Newton's damped steps are the faster.
ROUNDS, PHASES = 10, 30
FIRST_STRIDE, SHORT_STRIDE = 0.2, 0.03  # in log σ; a path that needs less is about to turn back
STRIDES = 300  # a path with a few turns takes under a hundred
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
    x, go_on = yield NonlinearStage(_system(equations, equations.completed(y), parts, y), steps)
    return Outcome(x[: y.size], go_on)


def _system(equations: Equations | Turning, x: Vector, parts: Indices | None, y: Vector) -> NCP:
    """In each part of an exchange, the good that is worth most is the numeraire.

    Its row is left out, and by Walras's law errs by no more than the others do together.
    """
    is_fixed = np.zeros(x.size, bool)
    if parts is not None:
        is_fixed[_numeraires(parts, y)] = True
    lower, upper = np.where(is_fixed, x, -np.inf), np.where(is_fixed, x, np.inf)
    return _InLogarithms(equations.F, x, equations.jacobian, lower=lower, upper=upper)


def _numeraires(parts: Indices, y: Vector) -> Indices:
    order = np.argsort(-y, kind="stable")
    return order[np.unique(parts[order], return_index=True)[1]]


def _continuation(equations: Equations, parts: Indices) -> Stages:
    """Follow z = (y, t) from t = 0 to 1, for the elasticities σ^t. A secant predicts each point.

    Where there are several equilibria, the path turns back in t. So once strides in t have become
    short, the y that moves fastest is held in its place (Rheinboldt, 1980).
    """
    y, go_on = yield from equilibrium(equations.raised_to(0), parts, None)
    parts = np.unique(parts, return_inverse=True)[1]
    y, length = y - y[_numeraires(parts, y)][parts], largest(np.log(equations.market.elasticity))
    z, secant, turns = np.append(y, 0), np.append(0 * y, FIRST_STRIDE / length), False
    for _ in range(STRIDES):
        if not go_on or z[-1] == 1 or np.ptp(z[:-1]) >= WIDEST or largest(secant) < ON_PATH:
            break
        is_last = max(z[-1], z[-1] + secant[-1]) >= 1
        guess = z + secant * ((1 - z[-1]) / secant[-1] if is_last else 1)
        y, t = guess[:-1], 1.0 if is_last else guess[-1]
        if turns and not is_last:
            held = int(np.argmax(np.abs(secant[:-1])))
            x = equations.raised_to(t).completed(y)
            turning, x[held] = Turning(equations, held, y[held]), t
            x, go_on = yield NonlinearStage(_system(turning, x, parts, y), CORRECTORS)
            x, t = turning.split(x)
            y = x[: y.size]
        else:
            y, go_on = yield from _newton(equations.raised_to(t), parts, y, CORRECTORS)
        # A correction that is not small beside the stride may have led to another branch.
        has_jumped = turns and largest(np.append(y, t) - guess) > largest(secant) / 2 + NEAR
        if t > 0 and not has_jumped and equations.raised_to(t).error(y) <= ON_PATH:
            reached = np.append(y - y[_numeraires(parts, y)][parts], t)
            z, secant = reached, 1.5 * (reached - z)
        else:
            secant /= 2
            turns = turns or (z[-1] > 0 and abs(secant[-1]) * length < SHORT_STRIDE)
    return Outcome(z[:-1], go_on)
