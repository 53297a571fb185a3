"""A linear market in the form that the kernels take, and the way back to its weighted LCP."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sparsewlcp.arrays import Vector, entry_rows
from sparsewlcp.kernels import Ints
from sparsewlcp.kernels.units import buy, whole_supply_values, with_money
from sparsewlcp.markets.model import Model, Trade
from sparsewlcp.threads import SHARED_FROM, Threads

TIE = 1e-13  # a relative difference that rounding along a path of a tree can explain


class Spending(NamedTuple):
    """Prices, and a list of what is spent on some of the valuations of a `UnitMarket`."""

    prices: Vector
    buyers: Ints
    entries: Ints
    money: Vector


class UnitMarket:
    """A good's unit is its whole supply, so its price is what it takes in.

    Quasi-linear buyers have a last good, money. All value it at 1, and its price is always 1.
    """

    def __init__(self, model: Model, threads: Threads) -> None:
        self.model, self.threads = model, threads
        self.budgets, self.keeps_money = model.budgets, model.keeps_money
        self.pattern = with_money(model.pattern) if model.keeps_money else model.pattern
        self.values: Vector = model.values.data
        if model.keeps_money or (model.supply != 1).any():
            self.values = whole_supply_values(
                model.pattern, self.values, model.supply, model.keeps_money
            )
        # The buyers for each thread. The size alone decides, so that sums repeat their bits.
        bounds, size = [0, self.pattern.rows], self.pattern.size
        if size >= SHARED_FROM:
            bounds.insert(1, int(self.pattern.indptr.searchsorted(np.int32(size // 2))))
        self.groups = list(pairwise(bounds))

    def unknowns(self, spending: Spending) -> Vector:
        """The x of the model's weighted LCP, with β = budget / utility."""
        model, (revenues, buyers, entries, money) = self.model, spending
        V, x = model.values, np.zeros(model.n)
        amounts, costs, prices, kept = np.split(x, np.cumsum([V.nnz, *V.shape]))
        prices[:] = revenues[: prices.size] / model.supply
        if self.keeps_money:
            saved = entries == self.pattern.indptr[1:].take(buyers) - 1
            kept[buyers[saved]] = money[saved]
            real = np.flatnonzero(~saved)
            buyers, entries, money = (
                buyers.take(real),
                (entries - buyers).take(real),
                money.take(real),
            )
        utilities = buy(model.pattern, V.data, prices, buyers, entries, money, amounts)
        costs[:] = self.budgets / (utilities + kept if self.keeps_money else utilities)
        return x

    def spending(self, trade: Trade) -> Spending:
        """That of a trade in the model, or in one whose numbers differ."""
        prices, bought, entries = trade
        buyers = entry_rows(bought).astype(np.int32, copy=False)
        money = bought.data * prices.take(bought.indices)
        prices, entries = prices * self.model.supply, entries.astype(np.int32)
        if not self.keeps_money:
            return Spending(prices, buyers, entries, money)
        kept = self.budgets - np.bincount(buyers, money, self.budgets.size)
        savers = np.flatnonzero(kept > TIE * self.budgets)
        places = bought.indptr[savers + 1]
        return Spending(
            np.append(prices, 1),
            np.insert(buyers, places, savers),
            np.insert(entries + buyers, places, self.pattern.indptr[savers + 1] - 1),
            np.insert(money, places, kept[savers]),
        )
