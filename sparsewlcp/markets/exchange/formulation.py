"""An exchange as the solver sees it: problems to solve in turn, and an error to be judged by."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from sparsewlcp.arrays import (
    Matrix,
    Vector,
    by_row,
    column_sums,
    entries_at,
    entry_rows,
    row_lengths,
    select_entries,
    with_values,
)
from sparsewlcp.markets.exchange.budgets import balanced
from sparsewlcp.markets.exchange.economy import Economy, trading_parts
from sparsewlcp.markets.linear import Linear
from sparsewlcp.markets.model import Model, Trade
from sparsewlcp.markets.participants import Participants
from sparsewlcp.solver import NoSolutionError, Outcome, Stages
from sparsewlcp.solver.options import Options
from sparsewlcp.solver.problem import Problem
from sparsewlcp.tables.diagnostics import listing, quoted

Labels = Sequence[Hashable]


class Formulation:
    """Of the agents who trade. Its x is for the Fisher market whose budgets are their incomes."""

    has_crossover = True

    def __init__(self, values: Matrix, endowments: Matrix, agents: Labels, goods: Labels) -> None:
        self.endowments, self.labels = endowments, (agents, goods)
        wanting, owning = row_lengths(values) > 0, row_lengths(endowments) > 0
        self.kept = select_entries(endowments, by_row(endowments, ~wanting))
        offered = select_entries(endowments, by_row(endowments, wanting))
        self.wants = select_entries(values, by_row(values, owning))
        wanted = np.bincount(self.wants.indices, minlength=len(goods)) > 0
        self.sales = select_entries(offered, wanted[offered.indices])
        earning, supply = row_lengths(self.sales) > 0, column_sums(offered, offered.data)
        if not np.isfinite(supply).all():
            good = quoted(goods[int(supply.argmax())])
            raise ValueError(f"the sum of the endowments of good {good} overflows")
        self.trading = Participants(Linear, values, earning.astype(float), supply, "an income")
        self.owned = self.trading.part(self.sales)

    def stages(self, options: Options) -> Stages:
        self._require_circulation()
        market = self.trading.model
        if not (market.values.nnz and isinstance(market, Linear)):
            return (yield self.whole())
        economy = Economy.of(market, self.owned)
        apart = economy.within_parts()
        x, go_on = yield from balanced(apart, options)
        amounts, costs, prices, kept = apart.market.unpack(x)
        amounts = entries_at(with_values(apart.market.values, amounts), market.values)
        levels = economy.levels(costs, prices)
        if np.isinf(levels).any():
            raise ValueError("the prices of this economy lie too far apart for double precision")
        costs, prices = costs * levels[economy.agent_part], prices * levels[economy.good_part]
        unit = np.mean(self.endowments @ self.trading.prices(prices))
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

    def _require_circulation(self) -> None:
        """A wanted good has a price. What its owner earns by it must be able to come back to it.

        Otherwise money leaves a part of the economy for good, and no prices balance (Gale, 1976).
        """
        agent_part, good_part = trading_parts(self.wants, self.sales)
        owners, goods = entry_rows(self.sales), self.sales.indices
        if (stranded := agent_part[owners] != good_part[goods]).any():
            who, what = (
                f"{noun}{'s' * (found.size > 1)} {listing([labels[k] for k in found])}"
                for noun, labels, found in zip(
                    ("agent", "good"),
                    self.labels,
                    (np.unique(owners[stranded]), np.unique(goods[stranded])),
                    strict=True,
                )
            )
            raise NoSolutionError(
                f"there is no equilibrium, because of what {who} would earn by {what}: "
                "no chain of purchases brings that money back to those who paid it"
            )
