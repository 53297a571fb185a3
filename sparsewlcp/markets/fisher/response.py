"""Proportional response: each buyer moves its money towards the goods that give most for it.

A round multiplies each bid by (value / price)^pace, and then makes each price what the good takes
in, with the bids answering that change too. It is a proximal step in the relative entropy, with one
of Sinkhorn's sweeps for its equations. A pace of 1 is the classic rule, whose error falls as
1 / rounds. A pace that grows with the rounds makes that 1 / rounds², which is still far too slow
for an answer, but shows nearly all that will not be bought.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from sparsewlcp.arrays import TINY, largest, norm
from sparsewlcp.backends.budget import time_left
from sparsewlcp.kernels.response import Bids, opening, reprice, untied_cycles
from sparsewlcp.markets.fisher.unit import TIE, Spending, UnitMarket
from sparsewlcp.solver import Progress
from sparsewlcp.threads import Map


class Stage(NamedTuple):
    rounds: int
    pace: int
    margin: float  # how far below a best buy a valuation may then be, in its logarithm, and stay


NAME = "proportional-response"
# Prices err by up to about 4 over the sum of the paces, and a margin is at least twice that.
OPENING = [Stage(8, 1, 0.35), Stage(10, 4, 0.12), Stage(18, 10, 0.045)]
# Each later stage has so many rounds, and a margin of this over the sum of the paces. Near ties
# need it so wide, as the prices of a large tree settle slowly.
ROUNDS, MARGIN = 22, 20
# Its pace grows by a factor within these. It may jump while no bid would change by more than about
# this share in a round, which is how it soon reaches the scale of near ties.
LEAST_GROWTH, MOST_GROWTH, GENTLE = 3, 8, 0.01
CYCLES = 2  # for each good, from which a stage costs less than the pivots that it saves
FASTEST = 1e6  # no bid falls by a larger factor in a round
STEEPEST = 4  # nor does demand count as further from supply, once the pace is above 1
SEED = 1e-3  # of a budget or price: what a bid that stays is given, so that it can grow again


class Response:
    """Bids on a working set of valuations, which shrinks as the prices settle."""

    is_exact = False

    def __init__(self, market: UnitMarket) -> None:
        self.market, pattern = market, market.pattern
        self.groups = [opening(pattern, market.values, market.budgets, *r) for r in market.groups]
        self.prices, self.pace, self.margin = np.ones(pattern.width), 1, math.inf
        self.least_offers = np.zeros(pattern.width)  # v_ij β_i, for a valuation to stay
        self.singles: list[list[Any]] = []  # the buyers and entries of those left with one good

    @property
    def size(self) -> int:
        return sum(group.size for group in self.groups)

    def iterations(self) -> Iterator[Progress]:
        """Stages, until the working set is nearly a forest but for its exact ties."""
        for stage in OPENING:
            yield (progress := self.run(stage))
        paces = sum(stage.rounds * stage.pace for stage in OPENING)
        goods = self.prices.size
        many = CYCLES * goods
        while self.margin > 10 * TIE and untied_cycles(self.groups, goods, TIE, many) >= many:
            gentle = GENTLE * norm(self.market.budgets) / (progress.gap + TINY)
            pace = int(min(max(LEAST_GROWTH * self.pace, gentle), MOST_GROWTH * self.pace))
            paces += ROUNDS * pace
            yield (progress := self.run(Stage(ROUNDS, pace, MARGIN / paces)))
        self.narrow()

    def run(self, stage: Stage) -> Progress:
        if self.margin < math.inf:
            self.narrow(stage.pace)
        excess = self.respond(stage.rounds)
        inverse, offers = 1 / self.prices, np.empty((len(self.groups), self.prices.size))
        squares = self._each(lambda group, row: group.appraise(inverse, row), offers)
        # Against the best offer and not the price, so that every good keeps a bid.
        self.margin, self.least_offers = stage.margin, math.exp(-stage.margin) * offers.max(axis=0)
        return Progress(math.sqrt(sum(squares)), excess, f"response on {self.size:,} bids", NAME)

    def respond(self, rounds: int) -> float:
        """Return the largest relative excess demand at the last round's prices."""
        size, pace = self.prices.size, self.pace
        prices, factor, step = self.prices.copy(), np.ones(size), np.ones(size)
        takings, *others = rows = [np.empty(size) for _ in self.groups]
        each, steps = self._map(), [step] * len(rows)
        real = slice(size - self.market.keeps_money)
        moving = takings[real], prices[real], factor[real], step[real]
        for left in reversed(range(rounds)):
            each(Bids.respond, self.groups, steps, rows)
            for row in others:
                takings += row
            if is_last := not (left and time_left()):
                excess = largest(takings[real] / prices[real] - 1)
            reprice(*moving, pace, STEEPEST if pace > 1 else math.inf)
            if is_last:
                break
        self.prices = self.prices * factor ** (-1 / pace)
        return excess

    def narrow(self, pace: int = 1) -> None:
        """Drop what is beyond the margin, and go on at this pace."""
        settings = self.prices, self.least_offers, pace, FASTEST ** (-1 / pace), SEED
        parts = self._each(lambda group: group.narrowed(*settings))
        self.groups, self.pace = [part[0] for part in parts], pace
        self.singles += [part[1:] for part in parts]

    def spending(self) -> Spending:
        """That of the buyers with one good comes first."""
        budgets = self.market.budgets
        parts = [(buyers, entries, budgets.take(buyers)) for buyers, entries in self.singles]
        parts += [group.arrays() for group in self.groups]
        return Spending(self.prices, *map(np.concatenate, zip(*parts, strict=True)))

    def _map(self) -> Map:
        return self.market.threads.for_size(self.size)

    def _each(self, function: Callable[..., Any], *arguments: Iterable[Any]) -> list[Any]:
        return self._map()(function, self.groups, *arguments)
