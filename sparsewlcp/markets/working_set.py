"""Solves a linear market on the few valuations that may be bought, and checks all the others."""

from typing import NamedTuple

import numpy as np

from sparsewlcp.arrays import (
    TINY,
    Indices,
    Mask,
    Vector,
    by_row,
    column_maxima,
    largest,
    row_sums,
    select_entries,
    with_values,
)
from sparsewlcp.markets.linear import Linear
from sparsewlcp.markets.model import Trade
from sparsewlcp.markets.pooling import Pooled
from sparsewlcp.markets.response import SEED, Bids, make_bids, opening_bids, respond, takings
from sparsewlcp.solver import Outcome, Stages


class Stage(NamedTuple):
    rounds: int  # of proportional response
    pace: int
    margin: float  # how far below a best buy a valuation may then be, in its logarithm, and stay


# Prices err by up to about 4 over the sum of the paces, and a margin is at least twice that.
SCHEDULE = [
    Stage(10, 1, 0.35),
    Stage(10, 3, 0.15),
    Stage(20, 6, 0.055),
    Stage(40, 12, 0.016),
    Stage(80, 24, 0.006),
    Stage(100, 32, 0.003),
]
LITTLE = 0.05  # the share of a set without many cycles that a stage must drop to earn another
FEW = 2000  # valuations, below which a stage costs more than the iterations that it saves
VIOLATED = 1 + 1e-13  # a valuation this far above a best buy is no tie with rounding in it


class WorkingSet(NamedTuple):
    part: Linear  # the market with only the valuations that are
    chosen: Indices
    bids: Bids
    margin: float  # how rough these may be

    @classmethod
    def whole(cls, model: Linear, bids: Bids, margin: float = np.inf) -> "WorkingSet":
        return cls(model, np.arange(model.values.nnz, dtype=np.int32), bids, margin)

    def improved(self, stage: Stage) -> "WorkingSet":
        pooled = Pooled(self.part)
        bids = respond(pooled.model, pooled.pool_bids(self.bids), stage.rounds, stage.pace)
        return self._replace(bids=pooled.split_bids(bids), margin=stage.margin)

    def narrowed(self, needed: Mask) -> "WorkingSet":
        model, bids = self.part, self.bids
        keep = _near_best(model, bids.prices, self.margin) | needed.take(self.chosen)
        part = type(model)(select_entries(model.values, keep), model.budgets, model.supply)
        bids = make_bids(part, bids.money.compress(keep), bids.kept, bids.prices)
        return WorkingSet(part, self.chosen.compress(keep), bids, self.margin)


def working_sets(model: Linear, earlier: Trade | None) -> Stages:
    """The problem on a working set, and on a wider one while a bargain has been left out."""
    V, needed = model.values, np.zeros(model.values.nnz, bool)
    while True:
        working = _working_set(model, earlier, needed)
        pooled, chosen = Pooled(working.part), working.chosen
        start = pooled.model.start_from(pooled.pool_bids(working.bids), working.margin)
        x, go_on = yield pooled.model.problem(start)
        part_amounts, costs, prices, kept = pooled.unpack(x)
        amounts = np.zeros(V.nnz)
        amounts[chosen] = part_amounts
        bargains = V.data * by_row(V, costs / VIOLATED) > prices.take(V.indices)
        bargains[chosen] = False
        if not (go_on and prices.all() and bargains.any()):
            return Outcome(model.pack(amounts, costs, prices, kept), go_on)
        needed[chosen] = True
        needed |= bargains
        earlier = Trade(prices, with_values(V, amounts))


def _working_set(model: Linear, earlier: Trade | None, needed: Mask) -> WorkingSet:
    bids = None if earlier is None else _as_before(model, earlier)
    done = 0 if bids is None else _stages_done(model, bids)
    if bids is None or not done:
        working = WorkingSet.whole(model, opening_bids(model))
    else:
        working = WorkingSet.whole(model, bids, SCHEDULE[done - 1].margin).narrowed(needed)
        # What was not bought must be able to grow.
        part, bids, seeds = working.part, working.bids, SEED * model.budgets
        shares, kept = bids.money + by_row(part.values, seeds), bids.kept + seeds * part.keeps_money
        working = working._replace(bids=make_bids(part, shares, kept, bids.prices))
    forest = sum(model.values.shape)  # the most valuations that can be bought without a tie
    for stage in SCHEDULE[done:]:
        before, working = working.chosen.size, working.improved(stage).narrowed(needed)
        if working.chosen.size < FEW or (1 - LITTLE) * before < working.chosen.size < forest:
            break
    return working


def _as_before(model: Linear, earlier: Trade) -> Bids:
    """Each buyer splits its budget as it did, or if it bought nothing, evenly."""
    V, (prices, bought) = model.values, earlier
    money = bought.data * prices.take(V.indices)
    unspent = np.maximum(model.budgets - row_sums(V, money), 0)
    # A quasi-linear buyer keeps the rest, unless it has something better to do with it.
    kept = (
        unspent * (model.unit_costs(prices) * VIOLATED >= 1) if model.keeps_money else 0 * unspent
    )
    return make_bids(model, money + TINY, kept, prices)


def _stages_done(model: Linear, bids: Bids) -> int:
    """Those whose margin covers how far these bids are from an equilibrium."""
    V, prices = model.values, bids.prices
    gained = with_values(V, V.data * bids.money) @ (1 / prices) + bids.kept
    share_of_best = gained * model.unit_costs(prices) / model.budgets
    demand = takings(model, bids.money) / (prices * model.supply)
    distance = largest(np.log(np.concatenate([share_of_best, demand])))
    return sum(stage.margin > distance for stage in SCHEDULE[:-1])


def _near_best(model: Linear, prices: Vector, margin: float) -> Mask:
    """Every good keeps its best bidder, and every buyer its best buy."""
    V = model.values
    offers = V.data * by_row(V, model.unit_costs(prices))
    far: Mask = offers < (np.exp(-margin) * column_maxima(V, offers)).take(V.indices)
    return ~far  # so that prices which have overflowed drop nothing
