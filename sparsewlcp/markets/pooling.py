"""Buyers with only one good to choose from can buy it together, as one buyer."""

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Vector, by_row
from sparsewlcp.markets.linear import Linear
from sparsewlcp.markets.response import Bids


class Pooled:
    """A smaller `model` with the same prices: first the buyers with a choice, then the pools."""

    def __init__(self, whole: Linear) -> None:
        V, lengths = whole.values, np.diff(whole.values.indptr)
        captive = (lengths == 1) & (not whole.keeps_money)
        self.captives, self.choosers = np.flatnonzero(captive), np.flatnonzero(~captive)
        self.choices = np.flatnonzero(by_row(V, ~captive))
        self.needs = V.indptr[self.captives].astype(np.intp)
        wanted = V.indices[self.needs]
        pooled_budgets = np.bincount(wanted, whole.budgets[self.captives], V.shape[1])
        goods = np.flatnonzero(pooled_budgets).astype(np.int32)
        self.pool = (np.cumsum(pooled_budgets > 0) - 1)[wanted]
        self.share = whole.budgets[self.captives] / pooled_budgets[wanted]

        ones = np.ones(goods.size, np.int32)
        values = sp.csr_array(
            (
                np.append(V.data[self.choices], ones),
                np.append(V.indices[self.choices], goods),
                np.cumsum(np.concatenate([[0], lengths[self.choosers], ones]), dtype=np.int32),
            ),
            shape=(self.choosers.size + goods.size, V.shape[1]),
        )
        budgets = np.concatenate([whole.budgets[self.choosers], pooled_budgets[goods]], dtype=float)
        self.whole, self.model = whole, type(whole)(values, budgets, whole.supply)

    def pool_bids(self, bids: Bids) -> Bids:
        money = np.append(bids.money[self.choices], self.model.budgets[self.choosers.size :])
        return Bids(money, bids.kept[: self.model.budgets.size], bids.prices)

    def split_bids(self, bids: Bids) -> Bids:
        return Bids(self._split(bids.money), self._kept(bids.kept), bids.prices)

    def unpack(self, x: Vector) -> list[Vector]:
        """What `whole.unpack` gives, from the x of the smaller model."""
        amounts, pooled_costs, prices, kept = self.model.unpack(x)
        costs, first_pool = np.empty_like(self.whole.budgets), self.choosers.size
        costs[self.choosers] = pooled_costs[:first_pool]
        costs[self.captives] = pooled_costs[first_pool + self.pool]
        costs[self.captives] /= self.whole.values.data[self.needs]
        return [self._split(amounts), costs, prices, self._kept(kept)]

    def _split(self, pooled: Vector) -> Vector:
        """Each captive gets its budget's share of what its pool gets."""
        split = np.empty(self.whole.values.nnz)
        split[self.choices] = pooled[: self.choices.size]
        split[self.needs] = pooled[self.choices.size + self.pool] * self.share
        return split

    def _kept(self, kept: Vector) -> Vector:
        return kept if self.whole.keeps_money else np.zeros_like(self.whole.budgets)
