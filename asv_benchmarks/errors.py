"""The error measures that judge every solver. They share no code with the library."""

import numpy as np

from sparsewlcp import FisherMarket, Problem
from sparsewlcp.arrays import Matrix, Vector


def lcp_error(problem: Problem, x: Vector) -> float:
    """max_i |clip(s_i, x_i − upper_i, x_i − lower_i)| / (1 + |q_i| + (|M| |x|)_i), for w = 0."""
    s = problem.M @ x + problem.q
    violation = np.clip(s, x - problem.upper, x - problem.lower)
    return _worst(abs(violation) / (1 + abs(problem.q) + abs(problem.M) @ abs(x)))


def market_error(market: FisherMarket, prices: Vector, allocation: Matrix) -> float:
    """The worst relative clearing error, budget error and regret of a linear market.

    Every buyer must want something, and every good be wanted.
    """
    V = market.values
    clearing = allocation.sum(axis=0) / market.supply - 1
    overspent = allocation @ prices / market.budgets - 1
    with np.errstate(all="ignore"):
        best = market.budgets * np.maximum.reduceat(V.data / prices[V.indices], V.indptr[:-1])
        regret = np.maximum(1 - V.multiply(allocation).sum(axis=1) / best, 0)
    negative = np.minimum(allocation.data, 0) / market.supply[allocation.indices]
    return _worst(abs(np.concatenate([clearing, overspent, regret, negative])))


def _worst(errors: Vector) -> float:
    return float(np.nan_to_num(errors.max(initial=0), nan=np.inf, posinf=np.inf))
