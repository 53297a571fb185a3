"""The problems of the races that the gallery does not have."""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np
import scipy.sparse as sp

import sparsewlcp as sw
from sparsewlcp.arrays import Matrix, Vector


def membrane(side: int, dimensions: int, obstacle: str, orders: float = 0) -> sw.Problem:
    """Over a `wave` or a `dome`, with each link's stiffness drawn from so many orders of ten."""
    h, identity = 1 / (side + 1), sp.eye_array(side)
    difference = sp.diags_array([1.0, -1.0], offsets=[0, -1], shape=(side + 1, side))
    factors = [
        [difference if k == axis else identity for k in range(dimensions)]
        for axis in range(dimensions)
    ]
    G = sp.vstack([reduce(sp.kron, along) for along in factors], format="csr")
    stiffness = 10 ** np.random.default_rng(0).uniform(-orders / 2, orders / 2, G.shape[0])
    t = h * np.arange(1, side + 1)
    if obstacle == "wave":
        height = reduce(np.multiply.outer, [np.sin(3 * np.pi * t)] * dimensions)
    else:
        height = 0.3 - 3 * reduce(np.add.outer, [(t - 0.5) ** 2] * dimensions)
    M = G.T @ sp.diags_array(stiffness) @ G
    return sw.Problem(M, M @ height.ravel() + h**2)


def dense_monotone(n: int) -> sw.Problem:
    random = np.random.default_rng(0)
    A, B = random.normal(size=(2, n, n)) / math.sqrt(n)
    return sw.Problem(A @ A.T + B - B.T, random.normal(size=n))


@dataclass(frozen=True)
class TimeSteps:
    """Each x solves the LCP with q = −(the x before) and x ≥ payoff. The first is the payoff."""

    M: Matrix
    payoff: Vector
    steps: int


def american_put(nodes: int, steps: int) -> TimeSteps:
    """Struck at 100 for a year, at a rate of 0.05 and a volatility of 0.3, by implicit Euler."""
    k = np.arange(1, nodes + 1)
    diffusion, drift = (0.3 * k) ** 2 / 2, 0.05 * k / 2
    diagonals = [(diffusion - drift)[1:], -2 * diffusion - 0.05, (diffusion + drift)[:-1]]
    M = sp.eye_array(nodes) - sp.diags_array(diagonals, offsets=[-1, 0, 1]) / steps
    return TimeSteps(sp.csr_array(M), np.maximum(100 - 400 * k / (nodes + 1), 0), steps)


@dataclass(frozen=True)
class Network:
    """Maximise Σ weight log(rate), with routes @ rates ≤ capacities."""

    routes: Matrix
    capacities: Vector
    weights: Vector


def network(flows: int, links: int) -> Network:
    """Each flow crosses five links, which are drawn uniformly."""
    random = np.random.default_rng(0)
    places = random.integers(0, links, 5 * flows), np.arange(flows).repeat(5)
    routes = sp.csr_array((np.ones(5 * flows), places), shape=(links, flows))
    return Network(routes, random.uniform(1, 10, links), random.uniform(0.5, 1.5, flows))


def near_ties(buyers: int, spread: float) -> sw.FisherMarket:
    """Five goods each, all valued within `spread` of 1."""
    values = sw.gallery.uniform_market(buyers, buyers // 2, draws=5).values
    values.data = 1 + spread * values.data
    return trading(sw.FisherMarket(values))


def low_rank(buyers: int, goods: int, rank: int) -> sw.FisherMarket:
    random = np.random.default_rng(0)
    return sw.FisherMarket(random.random((buyers, rank)) @ random.random((rank, goods)))


def ratings(buyers: int, goods: int) -> sw.FisherMarket:
    """Every buyer rates every good from 1 to 5."""
    random = np.random.default_rng(0)
    return sw.FisherMarket(random.integers(1, 6, (buyers, goods)), random.uniform(0.5, 1.5, buyers))


def tied_grid(side: int) -> sw.FisherMarket:
    """Each buyer wants the good at its own node and those of its neighbours, all equally."""
    line = sp.diags_array([1.0, 1, 1], offsets=[-1, 0, 1], shape=(side, side))
    budgets = np.random.default_rng(0).uniform(0.5, 1.5, side**2)
    return sw.FisherMarket(sp.kronsum(line, line) > 0, budgets)


def capped(buyers: int, supply: float, each: float, total: float) -> sw.NashWelfare:
    market = trading(sw.gallery.tied_market(buyers))
    return sw.NashWelfare(market.values, market.budgets, supply, max_each=each, max_total=total)


def matching(agents: int, disagreement: float) -> sw.NashWelfare:
    """Each agent values about a quarter of as many goods."""
    values = sw.gallery.uniform_market(agents, agents, draws=round(0.288 * agents)).values
    return sw.NashWelfare(values, max_each=1, max_total=1, disagreement=disagreement)


def changed(market: sw.FisherMarket, what: str) -> sw.FisherMarket:
    """One in a hundred of its "budgets" or its "values", by up to a tenth."""
    random, values, budgets = np.random.default_rng(0), market.values.copy(), market.budgets.copy()
    numbers = budgets if what == "budgets" else values.data
    some = random.choice(numbers.size, numbers.size // 100, replace=False)
    numbers[some] *= random.uniform(0.9, 1.1, some.size)
    return sw.FisherMarket(values, budgets, market.supply)


def trading(market: sw.FisherMarket) -> sw.FisherMarket:
    """Without idle buyers and unwanted goods, which the peers' formulations do not allow."""
    buyers, goods = market.values.sum(axis=1) > 0, market.values.sum(axis=0) > 0
    values = market.values[buyers][:, goods]
    return sw.FisherMarket(values, market.budgets[buyers], market.supply[goods])
