"""Which valuations enter the forest of purchases, in which order, and for how long."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from sparsewlcp.backends.budget import time_left
from sparsewlcp.kernels.accounts import near_best
from sparsewlcp.kernels.forest import Forest
from sparsewlcp.kernels.rounding import round_bids
from sparsewlcp.markets.fisher.unit import TIE, Spending, UnitMarket
from sparsewlcp.solver import Progress

COMPARABLE = 0.1  # the share of a buyer's largest bid from which another may take all its money
NEAR = 0.02  # of a best buy: a valuation further off seldom enters before the next pricing
FALL = 0.4  # of the bar for entering, from sweep to sweep, so that the best buys enter first
BATCH = 2  # times the work of a settling, for which a sweep goes on before the next
PRICINGS = 200  # a few are usual, so this only ends a cycle that rounding has caused
# Work is counted by the kernel, and not timed, so that each run takes the same course.
SLICE = 2_000_000  # some milliseconds, between looks at the clock and for Ctrl-C
LEAST_WORK = 400_000  # which any plan may do, as the Python of a solve costs as much
PER_CALL = 500
PER_VIOLATION = 8000  # with the pivots that follow from it, in the gallery's markets


class Plan(NamedTuple):
    work: int  # the most for each valuation
    # The start's bids enter from the largest down to this share of the buyer's budget or the good's
    # price. With None they are a forest already, and enter as they come.
    least_share: float | None
    name: str = "forest-pivots"


class Pivots:
    """From any spending to the equilibrium, unless that takes too much work."""

    def __init__(self, market: UnitMarket, start: Spending, plan: Plan) -> None:
        self.market, self.plan, self.is_exact = market, plan, False
        self.work = plan.work * market.pattern.size + LEAST_WORK
        self.forest = _guessed_forest(market, start, plan.least_share)

    def iterations(self) -> Iterator[Progress]:
        """Each pivots until no candidate is a better buy, and then prices all valuations."""
        # A forest has no valuations of its own to choose among.
        forest, violation = self.forest, 0 if self.plan.least_share is None else np.inf
        for _ in range(PRICINGS):
            before = forest.pivots
            ended = self._sweep() and self._improve(violation)
            forest.recount()
            ended = ended and self._sweep()
            violation, count = self._price()
            self.is_exact = ended and not count
            yield Progress(0.0, violation, f"pivots: {forest.pivots - before:,}", self.plan.name)
            if self.is_exact or not ended or count * PER_VIOLATION > self.work:
                return

    def spending(self) -> Spending:
        return Spending(self.forest.prices(), *self.forest.spending())

    def _price(self) -> tuple[float, int]:
        """Choose the candidates. Return by how much, and how many, beat their buyer's purchases."""
        market, forest, size = self.market, self.forest, self.market.pattern.size
        near = partial(
            near_best, market.pattern, market.values, forest.prices(), forest.best_buys(), 1 - NEAR
        )
        found = market.threads.for_size(size)(near, *zip(*market.groups, strict=True))
        buyers, entries = map(np.concatenate, zip(*found, strict=True))
        highest, count = forest.propose(buyers, entries, 1 + TIE)
        self.work -= size
        return max(highest - 1, 0), count

    def _improve(self, violation: float) -> bool:
        bar = min(violation, 1)  # a good that nobody buys is free, and so infinitely good value
        while violation > TIE:
            bar = FALL * min(bar, violation)
            self.forest.rewind()
            if not self._sweep(1 + max(bar, TIE)):
                return False
            violation = self.forest.highest - 1
        return True

    def _sweep(self, bar: float = np.inf) -> bool:
        """Whether it ended within the work and the time. Without a bar it only settles."""
        while (left := self.work - self.forest.work) > 0 and time_left():
            self.work -= PER_CALL
            if self.forest.sweep(bar, BATCH, min(SLICE, left)):
                return True
        return False


def _guessed_forest(market: UnitMarket, spending: Spending, least_share: float | None) -> Forest:
    pattern, (prices, buyers, entries, money) = market.pattern, spending
    first = pattern.indptr[:-1].copy()
    first[buyers] = entries
    same = np.concatenate([[False], buyers[1:] == buyers[:-1], [False]])
    split = np.flatnonzero(same[1:] | same[:-1])  # the bids of the buyers who have several
    buyers, entries, guessed = buyers.take(split), entries.take(split), split.size
    if least_share is not None:
        round_bids(pattern, buyers, entries, money := money.take(split), COMPARABLE, first)
        stakes = np.minimum(market.budgets.take(buyers), prices.take(pattern.indices.take(entries)))
        shares = (money / stakes).astype(np.float32)  # which sort in half the time
        order, guessed = np.argsort(-shares), int(np.count_nonzero(shares > least_share))
        buyers, entries = buyers.take(order), entries.take(order)
    forest = Forest(pattern, market.values, market.budgets, market.keeps_money, first)
    forest.propose(buyers, entries, np.inf)
    forest.guess(guessed)
    return forest
