"""Proportional response: each buyer moves its money towards the goods that give most for it.

A round multiplies each bid by (value / price)^pace, and then makes each price what the good takes
in, with the bids answering that change too. It is a proximal step in the relative entropy, with one
of Sinkhorn's sweeps for its equations. A pace of 1 is the classic rule, whose error falls as
1 / rounds. A pace that grows with the rounds makes that 1 / rounds², which is still far too slow
for an answer, but shows nearly all that will not be bought.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sparsewlcp.arrays import TINY, Vector, by_row, column_sums, row_range, row_sums, with_values
from sparsewlcp.markets.model import Model

BATCH = 10  # rounds between rescalings, few enough that nothing overflows
FASTEST = 1e6  # no bid changes by a larger factor in a round
STEEPEST = 5  # nor a price by more than this in its logarithm, lest a batch of them overflow
LARGEST_LOG = 80  # of a float32
WITHERED = 1e-200  # the least share of a budget, which keeps a batch clear of subnormal numbers
BARGAIN = 1.1  # a bid that grows by this factor in a round
SEED = 1e-3  # the least bid on a bargain, as a share of the budget or of the good's revenue
SHARED_FROM = 50_000  # valuations, from which a second thread saves more than waking it costs


@dataclass(frozen=True)
class Bids:
    money: Vector  # one for each stored value
    kept: Vector
    prices: Vector


def make_bids(model: Model, shares: Vector, kept: Vector, prices: Vector | None = None) -> Bids:
    """Scale each buyer's shares to its budget. Unless given, prices are what the goods take in."""
    V = model.values
    scale = model.budgets / (row_sums(V, shares) + kept)
    money = np.maximum(shares * by_row(V, scale), TINY)
    return Bids(
        money, kept * scale, takings(model, money) / model.supply if prices is None else prices
    )


def takings(model: Model, money: Vector) -> Vector:
    total = column_sums(model.values, money)
    return total


def opening_bids(model: Model) -> Bids:
    V = model.values
    worth = V.data * model.supply[V.indices]
    return make_bids(model, worth, model.budgets * model.keeps_money)


def respond(model: Model, bids: Bids, rounds: int, pace: float = 1) -> Bids:
    prices = bids.prices
    with _in_groups(model, bids) as (groups, each):
        for _ in range(rounds // BATCH):
            revenue = prices * model.supply
            each(_Buyers.begin, prices, revenue, pace)
            # The logarithms of each price's change, and of the factor that it has put on the bids.
            # In float32, exp and log are far faster.
            rise, factor = np.zeros((2, prices.size), np.float32)
            for _ in range(BATCH):
                factor -= pace * rise
                scale = _exp(factor)
                demand = sum(each(_Buyers.bid, scale)) * scale / revenue
                change = (np.log(demand, dtype=np.float32) - rise).clip(-STEEPEST, STEEPEST) / pace
                rise += change
                factor -= (pace - 1) * change
            each(_Buyers.end, _exp(factor))
            prices = prices * _exp(rise)
    money, kept = zip(*((group.K.data, group.kept) for group in groups), strict=True)
    return Bids(np.concatenate(money), np.concatenate(kept), prices)


class _Buyers:
    """Some of the buyers. Their bids are diag(r) K diag(c), so a round is two products with K."""

    def __init__(self, model: Model, bids: Bids, first: int, last: int) -> None:
        self.V, self.keeps_money = row_range(model.values, first, last), model.keeps_money
        self.budgets, self.kept = model.budgets[first:last], bids.kept[first:last]
        entries = slice(*model.values.indptr[[first, last]])
        self.K = with_values(self.V, bids.money[entries].copy())
        self.transpose = self.K.T
        self.transpose.data = self.K.data

    def begin(self, prices: Vector, revenue: Vector, pace: float) -> None:
        V, money, budgets = self.V, self.K.data, self.budgets
        growth = V.data / prices.take(V.indices)
        costs = budgets / (row_sums(V, growth * money) + self.kept)
        growth *= by_row(V, costs)
        self.growth, self.thrift = _limited_power(growth, pace), _limited_power(costs, pace)
        # A bid that has withered would take many rounds to take up a bargain.
        bargains = np.flatnonzero(self.growth > BARGAIN)
        bidders = np.searchsorted(V.indptr, bargains, side="right") - 1
        seed = SEED * np.minimum(budgets[bidders], revenue[V.indices[bargains]])
        money[bargains] = np.maximum(money[bargains], seed)
        if self.keeps_money:
            self.kept = np.maximum(self.kept, SEED * budgets * (self.thrift > BARGAIN))

    def bid(self, c: Vector) -> Vector:
        """Return Kᵀ r."""
        self.K.data *= self.growth
        offered = self.K @ c
        if self.keeps_money:
            self.kept *= self.thrift
            offered += self.kept
        taken: Vector = self.transpose @ np.divide(self.budgets, offered, out=offered)
        return taken

    def end(self, c: Vector) -> None:
        K, r = self.K, self.budgets / (self.K @ c + self.kept)
        K.data *= c.take(K.indices)
        K.data *= by_row(K, r)
        np.maximum(K.data, max(WITHERED * self.budgets.min(initial=1), TINY), out=K.data)
        self.kept = self.kept * r


def _exp(logarithms: NDArray[np.float32]) -> Vector:
    return np.exp(logarithms.clip(-LARGEST_LOG, LARGEST_LOG)).astype(float)


def _limited_power(base: Vector, power: float) -> Vector:
    """In place."""
    limit = FASTEST ** (1 / power)
    np.clip(base, 1 / limit, limit, out=base)
    return base if power == 1 else np.power(base, power, out=base)


Each: TypeAlias = Callable[..., list[Any]]  # calls a method of every group, and lists the results


@contextmanager
def _in_groups(model: Model, bids: Bids) -> Iterator[tuple[list[_Buyers], Each]]:
    """Two groups on two threads, if the market is large. Only its size decides, so bits repeat."""
    V = model.values
    if V.nnz < SHARED_FROM:
        everyone = _Buyers(model, bids, 0, V.shape[0])
        yield [everyone], lambda method, *arguments: [method(everyone, *arguments)]
        return
    # A buyer costs about as much as a valuation.
    work = V.indptr + np.arange(V.shape[0] + 1)
    middle = int(np.searchsorted(work, work[-1] // 2))
    groups = [_Buyers(model, bids, 0, middle), _Buyers(model, bids, middle, V.shape[0])]
    with ThreadPoolExecutor(1) as helper:

        def each(method: Callable[..., Any], *arguments: Any) -> list[Any]:
            try:  # the context carries NumPy's error state
                second = helper.submit(copy_context().run, method, groups[1], *arguments)
            except RuntimeError:  # no thread is to be had, as once the main one has ended
                return [method(group, *arguments) for group in groups]
            return [method(groups[0], *arguments), second.result()]

        yield groups, each
