"""Which valuations enter the forest of purchases, in which order, and for how long."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from sparsewlcp.deadline import time_left
from sparsewlcp.kernels.accounts import near_best
from sparsewlcp.kernels.forest import Forest
from sparsewlcp.kernels.rounding import round_bids
from sparsewlcp.markets.fisher.unit import TIE, Spending, UnitMarket
from sparsewlcp.solver import Progress
from sparsewlcp.solver.portfolio import FOREST_PIVOTS

COMPARABLE = 0.1  # the share of a buyer's largest bid from which another may take all its money
NEAR = 0.02  # of a best buy: a valuation further off seldom enters before the next pricing
FALL = 0.4  # of the threshold for entering, from sweep to sweep, so that the best buys enter first
BATCH = 2  # times the work of a settling, for which a sweep goes on before the next
PRICINGS = 200  # a few are usual, so this only ends a cycle that rounding has caused
# Work is counted by the kernel, and not timed, so that each run takes the same course.
SLICE = 2_000_000  # some milliseconds, between looks at the clock and for Ctrl-C
LEAST_WORK = 400_000  # is always allowed, as the Python of a solve costs as much
PER_CALL = 500  # of the kernel, from Python
PER_VIOLATION = 8000  # with the pivots that follow from it, in the gallery's markets


class Pivots:
    """From some spending to the equilibrium, unless that takes more than so much `work`.

    The start is taken for a forest, unless a `least_share` is given. Its bids then enter from the
    largest down to that share of the buyer's budget or the good's price.
    """

    def __init__(
        self, market: UnitMarket, start: Spending, work: int, least_share: float | None = None
    ) -> None:
        self.market, self.work, self.is_exact = market, work + LEAST_WORK, False
        self.forest = _guessed_forest(market, start, least_share)
        self.violation = 0.0 if least_share is None else np.inf  # of the candidates

    def iterations(self) -> Iterator[Progress]:
        """Each pivots until no candidate is a better buy, and then prices all valuations."""
        forest = self.forest
        for _ in range(PRICINGS):
            before = forest.pivots
            ended = self._sweep() and self._improve(self.violation)
            forest.recount()
            ended = ended and self._sweep()
            self.violation, count = self._price()
            self.is_exact = ended and not count
            yield Progress(
                0.0, self.violation, f"pivots: {forest.pivots - before:,}", FOREST_PIVOTS
            )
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
        threshold = 1.0  # finite, though the violation is not while some good is free
        while violation > TIE:
            threshold = FALL * min(threshold, violation)
            self.forest.rewind()
            if not self._sweep(1 + max(threshold, TIE)):
                return False
            violation = self.forest.highest - 1
        return True

    def _sweep(self, threshold: float = np.inf) -> bool:
        """Whether it ended within the work and the time. Without a threshold it only settles."""
        while (left := self.work - self.forest.work) > 0 and time_left():
            self.work -= PER_CALL
            if self.forest.sweep(threshold, BATCH, min(SLICE, left)):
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
