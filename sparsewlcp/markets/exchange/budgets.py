"""An exchange equilibrium is the Fisher equilibrium whose budgets B are the endowments' worth, E p.

Goods that are linked by purchases keep their relative prices when budgets change a little. So each
group of them has one factor, and E p(B) = B is a linear system in those: the balance of a Markov
chain that moves money from a group's goods to their owners. Solving it is Newton's method, which
may overshoot. So the steps are implicit ones along dB/dt = E p(B) − B, a flow that converges,
and become Newton's as their length grows (Kelley and Keyes, 1998).

Where trade is local, a change travels through many groups and breaks them up, so the steps stay
short. That is just where Eaves's LCP is cheap.
"""

from collections.abc import Generator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from sparsewlcp.arrays import TINY, Matrix, Vector, largest
from sparsewlcp.backends import Auto, BreakdownError
from sparsewlcp.deadline import OutOfTimeError
from sparsewlcp.markets.exchange.eaves import exact_step
from sparsewlcp.markets.exchange.economy import Economy
from sparsewlcp.markets.fisher.stages import equilibrium
from sparsewlcp.markets.linear import Linear
from sparsewlcp.markets.model import Trade
from sparsewlcp.problem.arguments import as_matrix
from sparsewlcp.solver import INTERRUPTION, Outcome, Stage, Stages
from sparsewlcp.solver.options import Options

STEPS = 1000  # about eight are usual, and some hundreds on a ring
FIRST, LONGEST = 4.0, 1e12  # lengths of a step; with a longer one, its matrix would be singular
GROWTH, CUT = 4, 8  # of the length after a gain, times that gain; and after a setback
SETBACKS = 12  # after each so many a step is taken exactly, which may cost a hundred of the others
FIRST_EXACT, EXACT_GROWTH, EXACT_CUT = 1e4, 100, 100  # the same for those steps
BALANCED, NOISE = 1e-14, 5e-12  # imbalances: one of rounding, and one that near ties can leave
CHAIN_TOL = 1e-10  # so that the right groups need only one more step


class Attempt(NamedTuple):
    market: Linear
    x: Vector
    trade: Trade
    imbalance: Vector  # the logarithm of each income over its budget

    @property
    def merit(self) -> float:
        return float(np.abs(self.imbalance).mean())


def balanced(economy: Economy, options: Options) -> Stages:
    """Fisher markets in turn. The outcome is that of the last one that was a gain."""
    E, length, exact_length, setbacks = economy.endowments, FIRST, FIRST_EXACT, 0
    kept, go_on = yield from _attempt(economy, E @ (1 / economy.market.supply), None, options)
    enough = BALANCED
    try:
        for _ in range(STEPS):
            if not (go_on and enough < largest(kept.imbalance) < np.inf):
                break
            prices = None
            if setbacks == SETBACKS:
                prices, setbacks = exact_step(kept.market, E, kept.trade.prices, exact_length), 0
                taken = exact_length
                exact_length = taken / EXACT_CUT if prices is None else taken * EXACT_GROWTH
                exact_length = min(max(exact_length, length), LONGEST)
            # A step that is exact, or so short that it only averages, is a gain whatever its merit.
            sure = prices is not None or length < 1
            if prices is None:
                prices, taken = _linear_step(kept, E, length), length
            budgets = (kept.market.budgets + taken * (E @ prices)) / (1 + taken)
            new, go_on = yield from _attempt(economy, budgets, kept.trade, options)
            if go_on and new.merit < (np.inf if sure else kept.merit):
                length = min(length * GROWTH * max(kept.merit / (new.merit + TINY), 1), LONGEST)
                kept, enough = new, BALANCED
            else:
                length, setbacks, enough = length / CUT, setbacks + 1, NOISE
    except KeyboardInterrupt:
        _, go_on = yield INTERRUPTION
    return Outcome(kept.x, go_on)


def _attempt(
    economy: Economy, budgets: Vector, earlier: Trade | None, options: Options
) -> Generator[Stage, Outcome, tuple[Attempt, bool]]:
    market = economy.with_budgets(budgets)
    x, go_on = yield from equilibrium(market, earlier, options)
    trade = market.trade(x)
    imbalance = np.log(economy.endowments @ trade.prices / market.budgets)
    return Attempt(market, x, trade, imbalance), go_on


def _linear_step(start: Attempt, endowments: Matrix, length: float) -> Vector:
    """The prices at the B′ with B′ − B = length × (E p(B′) − B′), if the same goods are bought."""
    (agents, goods), (prices, links, _) = endowments.shape, start.trade
    graph = sp.block_array([[None, links], [sp.csr_array((goods, agents)), None]], format="csr")
    count, group = connected_components(graph, directed=False)
    of_agent, of_good, owned = group[:agents], group[agents:], endowments.tocoo()
    payee, payer = of_agent[owned.row], of_good[owned.col]
    paid = owned.data * prices[owned.col] * (payee != payer)
    flows = sp.csr_array((paid, (payee, payer)), shape=(count, count))
    money = np.bincount(of_good, prices * start.market.supply, count)
    factors = np.maximum(_balancing(flows, money / length), 1 / (1 + length))
    return prices * factors[of_good]


def _balancing(flows: Matrix, inertia: Vector) -> Vector:
    """The factors α with which each group's inflow, less its outflow, is inertia × (α − 1)."""
    outflow = flows.sum(axis=0)
    diagonal = outflow + inertia
    with suppress(
        BreakdownError, OutOfTimeError, ValueError
    ):  # and then the step is an explicit one
        A = as_matrix("flows", sp.eye_array(diagonal.size) - sp.diags_array(1 / diagonal) @ flows)
        solver = Auto().analyse(A, False)
        solver.factor(A)
        return 1 + solver.solve((flows.sum(axis=1) - outflow) / diagonal, CHAIN_TOL)
    return np.ones(diagonal.size)
