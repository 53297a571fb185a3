"""`ExchangeMarket`, from arrays or tables."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from sparsewlcp import tables
from sparsewlcp.arrays import Matrix, Vector
from sparsewlcp.markets.ces.utility import CES
from sparsewlcp.markets.data import WithUtility, is_table
from sparsewlcp.markets.equilibrium import Equilibrium, require_equilibrium
from sparsewlcp.markets.exchange.ces import CESExchange
from sparsewlcp.markets.exchange.formulation import Formulation
from sparsewlcp.markets.exchange.traders import Traders
from sparsewlcp.markets.participants import Remark
from sparsewlcp.markets.utilities import OF_EXCHANGES, UTILITIES
from sparsewlcp.solver import solve_in_stages
from sparsewlcp.solver.options import check_exact_options
from sparsewlcp.tables.names import OWNERS


class ExchangeMarket(WithUtility):
    """Agents who sell what they own, and buy with the proceeds.

    Prices are scaled so that the average endowment is worth 1. Assigning to `values`,
    `endowments`, `utility` or `elasticity` changes the market. Attributes that are not listed here
    are internal.

    Parameters
    ----------
    values : array, sparse matrix or table, agents × goods
        As for `FisherMarket`.
    endowments : array, sparse matrix or table, agents × goods
        How much of each good an agent owns. A table is matched to the values by label.
    utility : "linear", "ces" or "cobb-douglas"
    elasticity : a scalar, an array, or a dict or frame by label
        As for `FisherMarket`.
    **reading
        The options of `read_market`, for a table of values.

    Attributes
    ----------
    values : scipy.sparse.csr_array, agents × goods
        What a unit of each good is worth to each agent. Only positive values are stored.
    endowments : scipy.sparse.csr_array, agents × goods
        How much of each good each agent owns before the trade.
    utility : str
        How an agent values a bundle, as in a `FisherMarket`.
    elasticity : array, one float for each agent, or None
        Each agent's elasticity of substitution. Only the utility "ces" uses it.
    buyers, goods : sequences
        The labels of the agents and of the goods: those in the table, or else 0, 1, 2 and so on.
    warning : str
        One line that counts the values, agents and goods that take no part. It is empty if all do.
    description : str
        How the table of values was read. It is empty if they were given as an array or a matrix.

    Examples
    --------
    >>> import sparsewlcp as sw
    >>> sw.ExchangeMarket([[1, 2], [3, 1]], [[2, 0], [0, 1]]).solve().prices.round(9)
    array([0.5, 1. ])
    """

    utility = "linear"
    endowments: Matrix
    _UTILITIES = OF_EXCHANGES

    def __init__(
        self,
        values: Any,
        endowments: Any,
        utility: str = "linear",
        elasticity: Any = None,
        **reading: Any,
    ) -> None:
        self.utility = utility
        self._read(values, OWNERS, reading)
        self.endowments = endowments
        self._take_elasticity(elasticity)

    def __repr__(self) -> str:
        (agents, goods), kind = self.values.shape, f"{self.utility}, " * (self.utility != "linear")
        return f"ExchangeMarket({kind}{agents=}, {goods=}, valuations={self.values.nnz})"

    def solve(
        self, *, start: "Equilibrium[Any] | None" = None, **options: Any
    ) -> "Equilibrium[ExchangeMarket]":
        """Find an equilibrium, with the options of `sparsewlcp.solve`.

        `start` is an equilibrium of a market with the same agents and goods. It saves time with CES
        utilities, and where there are several equilibria it may decide which is found.
        """
        checked, traders = check_exact_options("an exchange", **options), self._traders()
        trading, earlier = traders.trading, None
        if start is not None:
            require_equilibrium(start)
            earlier = self._prices_of(start)[trading.goods]
        model = trading.judge
        if isinstance(model, CES):
            result, trade, error = CESExchange(traders, earlier).solve(checked)
        else:
            result, trade, error = solve_in_stages(Formulation(traders), checked)
        with np.errstate(all="ignore"):
            gains = model.utilities(trade) * trading.value_units**model.utility_power
            allocation = trading.allocation(trade.bought) + traders.kept
            prices = trading.prices(trade.prices)
            utilities, spent = trading.per_buyer(gains), allocation @ prices
            return Equilibrium(self, prices, allocation, utilities, spent, error, result)

    def _checked(self, name: str, value: Any) -> Any:
        if name != "endowments":
            return super()._checked(name, value)
        if is_table(value):
            value = tables.read_pairs(value, (self.buyers, self.goods), "endowment", self._reading)
        return self._checked_pairs(name, value)

    def _traders(self) -> Traders[Any]:
        endowments = self._checked_pairs("endowments", self.endowments)  # if edited in place
        kind, labels = UTILITIES[self.utility], (self.buyers, self.goods)
        return Traders(kind, self._current_values(), endowments, labels, **self._per_buyer())

    def _remarks(self) -> Iterable[Remark]:
        return self._traders().trading.remarks

    def _budgets_at(self, prices: Vector) -> Vector:
        incomes: Vector = self.endowments @ prices
        return incomes
