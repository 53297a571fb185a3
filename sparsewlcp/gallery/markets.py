"""Random markets."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Indices, Matrix, Vector, with_values
from sparsewlcp.gallery.counts import require_counts
from sparsewlcp.markets import ExchangeMarket, FisherMarket, NashWelfare


def uniform_market(
    buyers: int,
    goods: int | None = None,
    *,
    draws: int = 10,
    utility: str = "linear",
    elasticity: float | None = None,
    seed: int = 0,
) -> FisherMarket:
    """Each buyer draws goods uniformly, and values them from U(0.01, 1).

    There are a fifth as many goods as buyers unless told, and budgets are U(0.5, 1.5).
    A good that a buyer draws twice counts once.
    """
    random = np.random.default_rng(seed)
    data = _market(random, buyers, goods, draws, 0, lambda k: random.uniform(0.01, 1, k))
    return FisherMarket(*data, utility=utility, elasticity=elasticity)


def tied_market(
    buyers: int,
    goods: int | None = None,
    *,
    draws: int = 10,
    utility: str = "linear",
    elasticity: float | None = None,
    seed: int = 0,
) -> FisherMarket:
    """Like real ratings: goods are drawn in proportion to rank^−0.8, and valued 1, 2, 3, 4 or 5."""
    random = np.random.default_rng(seed)
    data = _market(random, buyers, goods, draws, 0.8, lambda k: random.integers(1, 6, k))
    return FisherMarket(*data, utility=utility, elasticity=elasticity)


def capped_market(
    buyers: int, goods: int | None = None, *, draws: int = 10, seed: int = 0
) -> NashWelfare:
    """Like course seats: the tied market with 20 of each good, and caps of 1 each and 3 in all."""
    tied = tied_market(buyers, goods, draws=draws, seed=seed)
    return NashWelfare(tied.values, tied.budgets, 20, max_each=1, max_total=3)


def exchange_market(agents: int, *, draws: int = 10, seed: int = 0) -> ExchangeMarket:
    """Each agent owns U(0.5, 1.5) of a good of its own, and values its draws from U(0.01, 1).

    One draw is the next agent's good, so that an equilibrium exists. The others are uniform.
    """
    require_counts(agents=agents, draws=draws)
    random = np.random.default_rng(seed)
    drawn = random.integers(agents, size=(agents, draws))
    drawn[:, 0] = np.roll(np.arange(agents), -1)
    wants = _wants(drawn, agents)
    values = with_values(wants, random.uniform(0.01, 1, wants.nnz))
    return ExchangeMarket(values, sp.diags_array(random.uniform(0.5, 1.5, agents)))


def _market(
    random: np.random.Generator,
    buyers: int,
    goods: int | None,
    draws: int,
    skew: float,
    values: Callable[[int], np.ndarray],
) -> tuple[Matrix, Vector]:
    """The values and the budgets."""
    goods = max(buyers // 5, 1) if goods is None else goods
    require_counts(buyers=buyers, goods=goods, draws=draws)
    popularity = np.arange(1.0, goods + 1) ** -skew
    wants = _wants(random.choice(goods, (buyers, draws), p=popularity / popularity.sum()), goods)
    table = with_values(wants, values(wants.nnz))
    return table, random.uniform(0.5, 1.5, buyers)


def _wants(drawn: Indices, goods: int) -> Matrix:
    buyers, draws = drawn.shape
    starts = np.arange(buyers + 1) * draws
    wants = sp.csr_array((np.ones(drawn.size, bool), drawn.ravel(), starts), shape=(buyers, goods))
    wants.sum_duplicates()
    return wants
