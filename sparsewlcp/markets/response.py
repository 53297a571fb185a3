"""Proportional response: each buyer splits its budget as the goods gave it utility last round.

It gets two digits of the prices at once and the rest very slowly, so it serves as the start.
"""

from dataclasses import dataclass

import numpy as np

from sparsewlcp.arrays import Vector, by_row, with_values
from sparsewlcp.markets.model import Model

BATCH = 10  # rounds between rescalings, few enough that nothing overflows
FLOOR = 1e-12  # no bid shrinks faster than this in a round


@dataclass(frozen=True)
class Bids:
    money: Vector  # one for each stored value
    kept: Vector
    prices: Vector


def make_bids(model: Model, shares: Vector, kept: Vector) -> Bids:
    """Scale each buyer's shares to its budget."""
    V = model.values
    scale = model.budgets / (with_values(V, shares) @ np.ones(V.shape[1]) + kept)
    money = np.maximum(shares * by_row(V, scale), 1e-300)
    return Bids(money, kept * scale, np.bincount(V.indices, money, V.shape[1]) / model.supply)


def opening_bids(model: Model) -> Bids:
    V = model.values
    worth = V.data * model.supply[V.indices]
    return make_bids(model, worth, model.budgets * model.keeps_money)


def respond(model: Model, bids: Bids, rounds: int) -> Bids:
    """Hold the bids as diag(r) K diag(c): a round is then K ← K v and two products with K."""
    V, budgets, supply = model.values, model.budgets, model.supply
    for _ in range(rounds // BATCH):
        costs = model.unit_costs(bids.prices)
        # Values in units in which each buyer's best buy is worth 1 and each price is 1.
        relative = np.maximum(V.data * by_row(V, costs) / bids.prices[V.indices], FLOOR)
        revenue = bids.prices * supply
        K, kept, r = with_values(V, bids.money.copy()), bids.kept, np.ones(V.shape[0])
        KT = K.T
        for _ in range(BATCH):
            c = revenue / np.maximum(KT @ r, 1e-300)
            K.data *= relative
            kept = kept * costs if model.keeps_money else kept
            r = budgets / (K @ c + kept)
        bids = make_bids(model, K.data * c[V.indices], kept)
    return bids
