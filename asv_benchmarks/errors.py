"""The error measures that judge every solver. They share no code with the library."""

from typing import Any

import numpy as np

from sparsewlcp import ExchangeMarket, FisherMarket, NashWelfare, Problem
from sparsewlcp.arrays import Matrix, Vector


def lcp_error(problem: Problem, x: Vector) -> float:
    """max_i |clip(s_i, x_i − upper_i, x_i − lower_i)| / (1 + |q_i| + (|M| |x|)_i), for w = 0."""
    s = problem.M @ x + problem.q
    violation = np.clip(s, x - problem.upper, x - problem.lower)
    return _worst(abs(violation) / (1 + abs(problem.q) + abs(problem.M) @ abs(x)))


def nonlinear_error(problem: Any, x: Vector) -> float:
    """max_i |clip(F_i, x_i − upper_i, x_i − lower_i)|, in the problem's own units."""
    with np.errstate(all="ignore"):
        return _worst(abs(np.clip(problem.F(x), x - problem.upper, x - problem.lower)))


def ces_error(market: FisherMarket, prices: Vector) -> float:
    """The worst relative excess of the demand at these prices."""
    V, sigma = market.values.tocoo(), market.elasticity[0]
    with np.errstate(all="ignore"):
        bids = V.data**sigma * prices[V.col] ** (1 - sigma)
        bids *= (market.budgets / np.bincount(V.row, bids))[V.row]
        return _worst(abs(np.bincount(V.col, bids) / prices / market.supply - 1))


def market_error(market: FisherMarket, prices: Vector, allocation: Matrix) -> float:
    """The worst relative clearing error, budget error and regret, or else `ces_error`.

    Every buyer must want something, and every good be wanted.
    """
    if market.utility == "ces":
        return ces_error(market, prices)
    V = market.values
    clearing = allocation.sum(axis=0) / market.supply - 1
    overspent = allocation @ prices / market.budgets - 1
    with np.errstate(all="ignore"):
        best = market.budgets * np.maximum.reduceat(V.data / prices[V.indices], V.indptr[:-1])
        regret = np.maximum(1 - V.multiply(allocation).sum(axis=1) / best, 0)
    negative = np.minimum(allocation.data, 0) / market.supply[allocation.indices]
    return _worst(abs(np.concatenate([clearing, overspent, regret, negative])))


def exchange_error(market: ExchangeMarket, prices: Vector, allocation: Matrix) -> float:
    """That of the Fisher market whose budgets are the incomes."""
    E = market.endowments
    return market_error(FisherMarket(market.values, E @ prices, E.sum(axis=0)), prices, allocation)


def shares_error(welfare: NashWelfare, prices: Vector, allocation: Matrix) -> float:
    """The worst excess over a limit, worth of what is unsold, and regret, for finite scalar caps.

    A buyer's regret is what its best bundle would add to Σ (β v − p) x, over β times its utility.
    """
    V, each, total = welfare.values, welfare.max_each, welfare.max_total
    buyers = np.arange(V.shape[0]).repeat(np.diff(V.indptr))
    x, utilities = allocation[buyers, V.indices], V.multiply(allocation).sum(axis=1)
    beta = welfare.weights / (utilities - welfare.disagreement)
    margins = beta[buyers] * V.data - prices[V.indices]
    order = np.lexsort((-margins, buyers))
    ranks = np.arange(V.nnz) - V.indptr[buyers]
    best = np.clip(total[buyers] - each * ranks, 0, each) * (margins[order] > 0)
    regret = np.bincount(buyers, margins[order] * (best - x[order])) / (beta * utilities)
    excess = allocation.sum(axis=0) / welfare.supply - 1
    unsold = -excess * prices / (prices.mean() or 1)
    over = [excess, allocation.sum(axis=1) / total - 1, x / each - 1, -x / each, -beta]
    return _worst(np.concatenate([regret, unsold, *over]))


def network_error(network: Any, prices: Vector, rates: Vector) -> float:
    """The worst overload, error in what a flow pays, and worth of unused capacity."""
    excess = network.routes @ rates / network.capacities - 1
    paid = rates * (prices @ network.routes) / network.weights - 1
    return _worst(np.concatenate([excess, abs(paid), -excess * prices / prices.mean(), -prices]))


def _worst(errors: Vector) -> float:
    return float(np.nan_to_num(errors.max(initial=0), nan=np.inf, posinf=np.inf))
