"""The weighted LCP of the few valuations that may be bought, for an interior-point method."""

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Vector
from sparsewlcp.markets.fisher.response import OPENING, Phase, Response
from sparsewlcp.markets.fisher.unit import Spending, UnitMarket
from sparsewlcp.markets.linear import Linear
from sparsewlcp.solver.problem import Problem

# A path does not mind near ties, so the exponent stays low, and the margin is safe.
SCHEDULE = [*OPENING, Phase(40, 12, 0.016), Phase(80, 24, 0.006), Phase(100, 32, 0.003)]
LITTLE = 0.05  # the share of a set without many cycles that a phase must drop to earn another
FEW = 2000  # valuations, below which a phase costs more than the iterations that it saves
EAGER = 10  # a pool values its good at this times its price, so that it would not keep its money


class WorkingSet:
    """A smaller market, `part`: the buyers with a choice, then for each good a pool of the others.

    Money is no good in it, as a quasi-linear buyer has an unknown of its own for what it keeps.
    """

    def __init__(self, market: UnitMarket, kind: type[Linear], start: Spending | None) -> None:
        response = _narrowed(market, start)
        self.rough = prices, buyers, entries, money = response.spending()
        goods, width = market.pattern.indices.take(entries), market.model.supply.size
        singles, prices = buyers.size - response.size, prices[:width]
        self.choices = singles + np.flatnonzero(goods[singles:] < width)
        self.savings = singles + np.flatnonzero(goods[singles:] == width)
        starts = np.flatnonzero(np.diff(buyers[self.choices], prepend=-1))
        # A buyer's bid on money follows its others.
        self.savers = self.choices[starts].searchsorted(self.savings) - 1
        pooled = np.bincount(goods[:singles], money[:singles], width)[:width].astype(float)
        pools = np.flatnonzero(pooled)

        worth = np.append(market.values[entries[self.choices]], EAGER * prices[pools])
        values = sp.csr_array(
            (
                np.nan_to_num(worth, nan=1),  # after an overflow, which the status will show
                np.append(goods[self.choices], pools).astype(np.int32),
                np.append(starts, self.choices.size + np.arange(pools.size + 1)).astype(np.int32),
            ),
            shape=(starts.size + pools.size, width),
        )
        budgets = np.append(market.budgets[buyers[self.choices[starts]]], pooled[pools])
        self.part = part = kind(values, budgets, np.ones(width))
        amounts = np.append(money[self.choices], pooled[pools]) / prices[values.indices]
        kept = np.bincount(self.savers, money[self.savings], budgets.size).astype(float)
        near = part.pack(amounts, part.unit_costs(prices), prices, kept)
        self.start = part.start_from(near, response.margin)

    def problem(self) -> Problem:
        return self.part.problem(self.start)

    def spending(self, x: Vector) -> Spending:
        """That in the whole market, from the x of the part."""
        amounts, _, prices, kept = self.part.unpack(x)
        _, buyers, entries, money = self.rough
        money = money.copy()
        money[self.choices] = (amounts * prices[self.part.values.indices])[: self.choices.size]
        money[self.savings] = kept[self.savers]
        return Spending(np.append(prices, [1.0] * self.part.keeps_money), buyers, entries, money)


def _narrowed(market: UnitMarket, start: Spending | None) -> Response:
    """A start stands in for the phases whose margin covers its distance."""
    done, sizes = 0, []
    if start is not None:
        distance = (response := Response(market, start)).distance()
        done = sum(phase.margin > distance for phase in SCHEDULE[:-1])
    if done:
        response.appraise(SCHEDULE[done - 1].margin)
    else:
        response = Response(market)
    forest = market.pattern.rows + market.pattern.width  # the most that is bought without a tie
    for phase in SCHEDULE[done:]:
        response.run(phase)
        sizes.append(size := response.size)
        if size < FEW or (len(sizes) > 1 and (1 - LITTLE) * sizes[-2] < size < forest):
            break
    response.narrow()
    return response
