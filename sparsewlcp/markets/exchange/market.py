"""`ExchangeMarket`, from arrays or tables."""

from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np

from sparsewlcp import tables
from sparsewlcp.arrays import Matrix, Vector
from sparsewlcp.markets.data import LabelledValues, is_table
from sparsewlcp.markets.equilibrium import Equilibrium
from sparsewlcp.markets.exchange.formulation import Formulation
from sparsewlcp.markets.participants import Remark
from sparsewlcp.solver import solve_in_stages
from sparsewlcp.solver.options import check_exact_options
from sparsewlcp.tables.names import OWNERS


class ExchangeMarket(LabelledValues):
    """Agents with linear utilities, who sell what they own and buy with the proceeds.

    Prices are scaled so that the average endowment is worth 1. Assigning to `values` or
    `endowments` changes the market. Attributes that are not listed here are internal.

    Parameters
    ----------
    values : array, sparse matrix or table, agents × goods
        As for `FisherMarket`.
    endowments : array, sparse matrix or table, agents × goods
        How much of each good an agent owns. A table is matched to the values by label.
    **reading
        The options of `read_market`, for a table of values.

    Attributes
    ----------
    values : scipy.sparse.csr_array, agents × goods
        What a unit of each good is worth to each agent. Only positive values are stored.
    endowments : scipy.sparse.csr_array, agents × goods
        How much of each good each agent owns before the trade.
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

    utility: ClassVar[str] = "linear"
    endowments: Matrix

    def __init__(self, values: Any, endowments: Any, **reading: Any) -> None:
        self._read(values, OWNERS, reading)
        self.endowments = endowments

    def __repr__(self) -> str:
        agents, goods = self.values.shape
        return f"ExchangeMarket({agents=}, {goods=}, valuations={self.values.nnz})"

    def solve(self, **options: Any) -> "Equilibrium[ExchangeMarket]":
        """Find an equilibrium, with the options of `sparsewlcp.solve`."""
        checked, model = check_exact_options("an exchange", **options), self._formulation()
        result, trade, error = solve_in_stages(model, checked)
        trading = model.trading
        with np.errstate(all="ignore"):
            gains = trading.judge.utilities(trade) * trading.value_units
            allocation = trading.allocation(trade.bought) + model.kept
            prices = trading.prices(trade.prices)
            utilities, spent = trading.per_buyer(gains), allocation @ prices
            return Equilibrium(self, prices, allocation, utilities, spent, error, result)

    def _checked(self, name: str, value: Any) -> Any:
        if name == "utility":
            raise AttributeError("the utilities of an exchange are always linear")
        if name != "endowments":
            return super()._checked(name, value)
        if is_table(value):
            value = tables.read_pairs(value, (self.buyers, self.goods), "endowment", self._reading)
        return self._checked_pairs(name, value)

    def _formulation(self) -> Formulation:
        endowments = self._checked_pairs("endowments", self.endowments)  # if edited in place
        return Formulation(self._current_values(), endowments, self.buyers, self.goods)

    def _remarks(self) -> Iterable[Remark]:
        return self._formulation().trading.remarks

    def _budgets_at(self, prices: Vector) -> Vector:
        incomes: Vector = self.endowments @ prices
        return incomes
