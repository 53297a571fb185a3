"""Proportional response: each buyer moves its money towards the goods that give most for it.

A round multiplies each bid by (value / price)^η, and then makes each price what the good takes in,
with the bids answering that change too. It is a proximal step in the relative entropy, with one of
Sinkhorn's sweeps for its equations. The exponent η = 1 is the classic rule, whose error falls as
1 / rounds. An η that grows with the rounds makes that 1 / rounds², which is still far too slow for
an answer, but shows nearly all that will not be bought.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from sparsewlcp.arrays import TINY, largest, norm
from sparsewlcp.deadline import time_left
from sparsewlcp.kernels.response import Bids, opening, reprice, untied_cycles
from sparsewlcp.markets.fisher.unit import TIE, Spending, UnitMarket
from sparsewlcp.solver import Progress
from sparsewlcp.solver.portfolio import FOREST_PIVOTS
from sparsewlcp.threads import Map


class Phase(NamedTuple):
    rounds: int
    exponent: int
    margin: float  # how far below a best buy a valuation may then be, in its logarithm, and stay


# Prices err by up to about 4 / Σ η over all rounds, and a margin is at least twice that.
OPENING = [Phase(8, 1, 0.35), Phase(10, 4, 0.12), Phase(18, 10, 0.045)]
# Each later phase has so many rounds, and a margin of this over Σ η. Near ties need it so wide, as
# the prices of a large tree settle slowly.
ROUNDS, MARGIN = 22, 20
# Its η grows by a factor within these. It may jump while a typical bid would change by no more than
# this share in a round, which is how it soon reaches the scale of near ties.
LEAST_GROWTH, MOST_GROWTH, GENTLE = 3, 8, 0.01
CYCLES = 2  # for each good, from which a phase costs less than the pivots that it saves
FASTEST = 1e6  # no bid falls by a larger factor in a round
STEEPEST = 4  # nor does demand count as further from supply, once the exponent is above 1
UNBOUGHT = 1e-30  # of a start's largest bid, for what it did not buy
SEED = 1e-3  # of a budget or price: what a bid that stays is given, so that it can grow again


class Response:
    """Bids on a working set of valuations, which shrinks as the prices settle."""

    is_exact = False

    def __init__(self, market: UnitMarket, start: Spending | None = None) -> None:
        self.market, pattern = market, market.pattern
        money, self.prices = np.ones(pattern.size), np.ones(pattern.width)
        if start is not None:
            money[:], self.prices = UNBOUGHT * start.money.max(initial=TINY), start.prices
            money[start.entries] = start.money
        data = pattern, market.values, market.budgets, money
        self.groups = [opening(*data, first, last) for first, last in market.groups]
        self.exponent, self.margin = 1, math.inf
        self.least_offers = np.zeros(pattern.width)  # v_ij β_i, for a valuation to stay
        self.singles: list[list[Any]] = []  # the buyers and entries of those left with one good
        self.work = 0  # looks at a valuation

    @property
    def size(self) -> int:
        return sum(group.size for group in self.groups)

    def iterations(self) -> Iterator[Progress]:
        """Phases, until the working set is nearly a forest but for its exact ties."""
        for phase in OPENING:
            yield (progress := self.run(phase))
        exponents = sum(phase.rounds * phase.exponent for phase in OPENING)
        goods = self.prices.size
        many = CYCLES * goods
        while self.margin > 10 * TIE and untied_cycles(self.groups, goods, TIE, many) >= many:
            gentle = GENTLE * norm(self.market.budgets) / (progress.gap + TINY)
            growth = min(max(LEAST_GROWTH, gentle / self.exponent), MOST_GROWTH)
            exponent = int(growth * self.exponent)
            exponents += ROUNDS * exponent
            yield (progress := self.run(Phase(ROUNDS, exponent, MARGIN / exponents)))
        self.narrow()

    def run(self, phase: Phase) -> Progress:
        if self.margin < math.inf:
            self.narrow(phase.exponent)
        excess = self.respond(phase.rounds)
        gap = self.appraise(phase.margin)
        return Progress(gap, excess, f"response on {self.size:,} bids", FOREST_PIVOTS)

    def distance(self) -> float:
        """About how far the start's prices are from the equilibrium, in their logarithms."""
        takings = np.empty((len(self.groups), self.prices.size))
        self._each(Bids.respond, [1 / self.prices] * len(takings), takings)
        demand = (takings.sum(axis=0) / self.prices)[: self.market.model.supply.size]
        regret = self.appraise(math.inf) / norm(self.market.budgets)
        return largest(np.append(np.log(demand), regret))

    def appraise(self, margin: float) -> float:
        """Say which valuations are to stay. Return the 2-norm of the buyers' regrets, in money."""
        inverse, offers = 1 / self.prices, np.empty((len(self.groups), self.prices.size))
        squares = self._each(lambda group, row: group.appraise(inverse, row), offers)
        # Against the best offer and not the price, so that every good keeps a bid.
        self.margin, self.least_offers = margin, math.exp(-margin) * offers.max(axis=0)
        return math.sqrt(sum(squares))

    def respond(self, rounds: int) -> float:
        """Return the largest relative excess demand at the last round's prices."""
        size, exponent = self.prices.size, self.exponent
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
            reprice(*moving, exponent, STEEPEST if exponent > 1 else math.inf)
            if is_last:
                break
        self.work += rounds * self.size
        self.prices = self.prices * factor ** (-1 / exponent)
        return excess

    def narrow(self, exponent: int = 1) -> None:
        """Drop what is beyond the margin, and go on at this exponent."""
        settings = self.prices, self.least_offers, exponent, FASTEST ** (-1 / exponent), SEED
        parts = self._each(lambda group: group.narrowed(*settings))
        self.groups, self.exponent = [part[0] for part in parts], exponent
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
