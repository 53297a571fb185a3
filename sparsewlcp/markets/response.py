"""Proportional response: each buyer splits its budget as the goods gave it utility last round.

It gets two digits of the prices at once and the rest very slowly, so it serves as the start.
"""

from dataclasses import dataclass

import numpy as np

from sparsewlcp.arrays import TINY, Vector, by_row, with_values
from sparsewlcp.markets.model import Model

BATCH = 10  # rounds between rescalings, few enough that nothing overflows
FASTEST = 1e9  # no bid changes by a larger factor in a round
BARGAIN = 1.1  # a good that gives this much more for the money than a buyer now gets
SEED = 1e-3  # the least bid on a bargain, as a share of the budget or of the good's revenue


@dataclass(frozen=True)
class Bids:
    money: Vector  # one for each stored value
    kept: Vector
    prices: Vector


def make_bids(model: Model, shares: Vector, kept: Vector) -> Bids:
    """Scale each buyer's shares to its budget."""
    V = model.values
    scale = model.budgets / (with_values(V, shares) @ np.ones(V.shape[1]) + kept)
    money = np.maximum(shares * by_row(V, scale), TINY)
    return Bids(money, kept * scale, np.bincount(V.indices, money, V.shape[1]) / model.supply)


def opening_bids(model: Model) -> Bids:
    V = model.values
    worth = V.data * model.supply[V.indices]
    return make_bids(model, worth, model.budgets * model.keeps_money)


def going_rates(model: Model, bids: Bids) -> tuple[Vector, Vector]:
    """What each buyer now pays for a unit of utility, and each value times that over its price."""
    V = model.values
    per_money = V.data / bids.prices[V.indices]
    utilities = with_values(V, per_money * bids.money) @ np.ones(V.shape[1]) + bids.kept
    costs = model.budgets / utilities
    per_money *= by_row(V, costs)
    return costs, per_money


def respond(model: Model, bids: Bids, rounds: int) -> Bids:
    """Hold the bids as diag(r) K diag(c): a round is then K ← K v and two products with K."""
    V, budgets, supply = model.values, model.budgets, model.supply
    for _ in range(rounds // BATCH):
        costs, relative = going_rates(model, bids)
        revenue = bids.prices * supply
        K, r = with_values(V, bids.money.copy()), np.ones(V.shape[0])
        # A bid that has withered would take many rounds to take up a bargain.
        bargains = np.flatnonzero(relative > BARGAIN)
        bidders = np.searchsorted(V.indptr, bargains, side="right") - 1
        seed = SEED * np.minimum(budgets[bidders], revenue[V.indices[bargains]])
        K.data[bargains] = np.maximum(K.data[bargains], seed)
        kept = np.maximum(bids.kept, SEED * budgets * (costs > BARGAIN) * model.keeps_money)

        np.clip(relative, 1 / FASTEST, FASTEST, out=relative)
        costs, KT = np.clip(costs, 1 / FASTEST, FASTEST), K.T
        for _ in range(BATCH):
            c = revenue / np.maximum(KT @ r, TINY)
            K.data *= relative
            kept = kept * costs if model.keeps_money else kept
            r = budgets / (K @ c + kept)
        bids = make_bids(model, K.data * c[V.indices], kept)
    return bids
