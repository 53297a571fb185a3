"""A linear exchange as the solver sees it: problems to solve in turn, and an error to judge by."""

from dataclasses import replace

import numpy as np

from sparsewlcp.arrays import Vector, entries_at, with_values
from sparsewlcp.markets.exchange.budgets import balanced
from sparsewlcp.markets.exchange.economy import Economy
from sparsewlcp.markets.exchange.traders import Traders
from sparsewlcp.markets.linear import Linear
from sparsewlcp.markets.model import Model, Trade
from sparsewlcp.solver import Outcome, Stages
from sparsewlcp.solver.options import Options
from sparsewlcp.solver.problem import Problem


class Formulation:
    """Of the agents who trade. Its x is for the Fisher market whose budgets are their incomes."""

    has_crossover = True

    def __init__(self, traders: Traders[Linear]) -> None:
        self.traders, self.trading, self.owned = traders, traders.trading, traders.owned

    def stages(self, options: Options) -> Stages:
        self.traders.require_circulation()
        market = self.trading.model
        if not market.values.nnz:
            return (yield self.whole())
        economy = Economy.of(market, self.owned)
        apart = economy.within_parts()
        x, go_on = yield from balanced(apart, options)
        amounts, costs, prices, kept = apart.market.unpack(x)
        amounts = entries_at(with_values(apart.market.values, amounts), market.values)
        levels = economy.levels(costs, prices)
        if np.isinf(levels).any():
            raise ValueError(
                "the prices of this economy lie too far apart for double precision; "
                "measure its goods in more similar units"
            )
        costs, prices = costs * levels[economy.agent_part], prices * levels[economy.good_part]
        unit = self.traders.mean_worth(prices)
        return Outcome(market.pack(amounts, costs / unit, prices / unit, kept), go_on)

    def whole(self) -> Problem:
        return self.trading.model.problem(None)

    def origin(self) -> Vector:
        return np.zeros(self.trading.model.n)

    def slacks(self, x: Vector) -> tuple[Vector, float]:
        return self._with_incomes(self.trading.model, x).slacks(x)

    def read(self, x: Vector, exact: bool) -> tuple[Trade, float]:
        judge = self._with_incomes(self.trading.judge, x)
        trade = judge.trade(x)
        return trade, judge.error(trade)

    def _with_incomes(self, market: Model, x: Vector) -> Model:
        return replace(market, budgets=self.owned @ market.read(x)[0])
