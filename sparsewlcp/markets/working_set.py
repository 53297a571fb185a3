"""Solves a linear market on the few valuations that may be bought, and checks all the others."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sparsewlcp.arrays import Mask, Vector, by_row, column_maxima, select_entries
from sparsewlcp.markets.model import Solver
from sparsewlcp.markets.response import make_bids, opening_bids, respond

if TYPE_CHECKING:
    from sparsewlcp.markets.linear import Linear

# Rounds of proportional response, and how near to a best buy a valuation must then be to stay.
SCHEDULE = [(10, 0.6), (20, 0.8), (40, 0.93)]
VIOLATED = 1 + 1e-13


def solve_on_working_set(model: Linear, solver: Solver) -> Vector:
    V = model.values
    part, bids, chosen = model, opening_bids(model), np.arange(V.nnz)
    for rounds, nearness in SCHEDULE:
        bids = respond(part, bids, rounds)
        keep = _near_best(part, bids.prices, nearness)
        part, chosen = _restrict(part, keep), chosen[keep]
        bids = make_bids(part, bids.money[keep], bids.kept)

    while True:
        x, go_on = solver(part.problem(part.start_from(bids)))
        part_amounts, costs, prices, kept = part.unpack(x)
        amounts = np.zeros(V.nnz)
        amounts[chosen] = part_amounts
        missed = V.data * by_row(V, costs) > VIOLATED * prices[V.indices]
        missed[chosen] = False
        if not go_on or not missed.any():
            return model.pack(amounts, costs, prices, kept)
        print("missed", missed.sum())
        keep = missed | _near_best(model, prices, 0.97)
        keep[chosen] = True
        part, chosen = _restrict(model, keep), np.flatnonzero(keep)
        bids = make_bids(part, (amounts * prices[V.indices])[chosen], kept)


def _near_best(model: Linear, prices: Vector, nearness: float) -> Mask:
    """Every buyer keeps its best buy, and every good its best bidder."""
    V = model.values
    offers = V.data * by_row(V, model.unit_costs(prices))
    near: Mask = offers >= nearness * column_maxima(V, offers)[V.indices]
    return near


def _restrict(model: Linear, keep: Mask) -> Linear:
    return type(model)(select_entries(model.values, keep), model.budgets, model.supply)
