"""Solves a linear market on the few valuations that may be bought, and checks all the others."""

import numpy as np

from sparsewlcp.arrays import Mask, by_row, column_maxima, select_entries
from sparsewlcp.markets.linear import Linear
from sparsewlcp.markets.pooling import Pooled
from sparsewlcp.markets.response import Bids, going_rates, make_bids, opening_bids, respond
from sparsewlcp.solver import Stages

# Rounds of proportional response, and how near to a best buy a valuation must then be to stay.
SCHEDULE = [(10, 0.7), (20, 0.85), (40, 0.92), (80, 0.96), (160, 0.975)]
SMALL = 1000  # valuations, which the solver is through with sooner than further rounds
VIOLATED = 1 + 1e-13  # a valuation this far above a best buy is no tie with rounding in it
WIDENED = 0.9  # the nearness once a valuation that was left out has proved a bargain
ROUNDS_AGAIN = 80  # of proportional response on the wider set, for its start


def working_sets(model: Linear) -> Stages:
    """The problem on a working set, and on a wider one while a bargain has been left out."""
    V = model.values
    part, bids, chosen = model, opening_bids(model), np.arange(V.nnz)
    for rounds, nearness in SCHEDULE:
        bids = _respond_pooled(part, bids, rounds)
        keep = _near_best(part, bids, nearness)
        part, chosen = _restrict(part, keep), chosen[keep]
        bids = make_bids(part, bids.money[keep], bids.kept)
        if chosen.size < SMALL:
            break

    while True:
        pooled = Pooled(part)
        x, go_on = yield pooled.model.problem(pooled.model.start_from(pooled.pool_bids(bids)))
        part_amounts, costs, prices, kept = pooled.unpack(x)
        amounts = np.zeros(V.nnz)
        amounts[chosen] = part_amounts
        relative = V.data * by_row(V, costs) / prices[V.indices]
        relative[chosen] = 1
        if not (go_on and prices.all() and (relative > VIOLATED).any()):
            return model.pack(amounts, costs, prices, kept)
        chosen = np.flatnonzero(keep := relative >= WIDENED)
        part = _restrict(model, keep)
        money = (amounts * prices[V.indices])[chosen]
        bids = _respond_pooled(part, make_bids(part, money, kept), ROUNDS_AGAIN)


def _respond_pooled(model: Linear, bids: Bids, rounds: int) -> Bids:
    pooled = Pooled(model)
    return pooled.split_bids(respond(pooled.model, pooled.pool_bids(bids), rounds))


def _near_best(model: Linear, bids: Bids, nearness: float) -> Mask:
    """Every good keeps its best bidder, and every buyer its best buy."""
    V, relative = model.values, going_rates(model, bids)[1]
    bar = nearness * np.minimum(column_maxima(V, relative), 1)
    near: Mask = relative >= bar[V.indices]
    return near


def _restrict(model: Linear, keep: Mask) -> Linear:
    return type(model)(select_entries(model.values, keep), model.budgets, model.supply)
