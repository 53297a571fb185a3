"""Buyers with only one good to choose from can buy it together, as one buyer."""

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Vector, row_lengths, with_values
from sparsewlcp.markets.linear import Linear
from sparsewlcp.markets.response import Bids

LONG = 255  # valuations, beyond which buyers need no sorting by their number


class Pooled:
    """A smaller `model` with the same prices: first the buyers with a choice, then the pools.

    A quasi-linear buyer can also choose to keep its money, and without a valuation is left out.
    """

    def __init__(self, whole: Linear) -> None:
        V, lengths = whole.values, row_lengths(whole.values)
        captive = (lengths == 1) & (not whole.keeps_money)
        self.captives, choosers = np.flatnonzero(captive), np.flatnonzero(~captive & (lengths > 0))
        # A product with short rows is twice as fast when the processor can foresee their lengths.
        order = np.argsort(np.minimum(lengths[choosers], LONG).astype(np.uint8), kind="stable")
        self.choosers = choosers[order]
        places = with_values(V, np.arange(V.nnz))[self.choosers]
        self.choices, self.needs = places.data, V.indptr[self.captives].astype(np.intp)
        wanted = V.indices[self.needs]
        pooled_budgets = np.bincount(wanted, whole.budgets[self.captives], V.shape[1])
        goods = np.flatnonzero(pooled_budgets).astype(np.int32)
        self.pool = (np.cumsum(pooled_budgets > 0) - 1)[wanted]
        self.share = whole.budgets[self.captives] / pooled_budgets[wanted]

        ones = np.ones(goods.size, np.int32)
        values = sp.csr_array(
            (
                np.append(V.data[self.choices], ones),
                np.append(places.indices, goods),
                np.append(places.indptr, places.nnz + np.cumsum(ones)).astype(np.int32),
            ),
            shape=(self.choosers.size + goods.size, V.shape[1]),
        )
        budgets = np.concatenate([whole.budgets[self.choosers], pooled_budgets[goods]], dtype=float)
        self.whole, self.model = whole, type(whole)(values, budgets, whole.supply)

    def pool_bids(self, bids: Bids) -> Bids:
        pools = self.model.budgets[self.choosers.size :]
        kept = np.append(bids.kept[self.choosers], 0 * pools)
        return Bids(np.append(bids.money[self.choices], pools), kept, bids.prices)

    def split_bids(self, bids: Bids) -> Bids:
        return Bids(self._split(bids.money), self._kept(bids.kept), bids.prices)

    def unpack(self, x: Vector) -> list[Vector]:
        """What `whole.unpack` gives, from the x of the smaller model."""
        amounts, pooled_costs, prices, kept = self.model.unpack(x)
        costs, first_pool = np.ones_like(self.whole.budgets), self.choosers.size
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

    def _kept(self, pooled: Vector) -> Vector:
        kept = self.whole.budgets * self.whole.keeps_money
        kept[self.choosers] = pooled[: self.choosers.size]
        return kept
