"""What every utility model provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Indices, Mask, Matrix, Vector, largest, pattern_of
from sparsewlcp.kernels.sparsity import Sparsity
from sparsewlcp.solver.problem import Problem


class Trade(NamedTuple):
    prices: Vector
    bought: Matrix  # only the amounts that are not 0
    entries: Indices  # the place of each among the values


@dataclass(frozen=True)
class Market(ABC):
    """A market in which every buyer has money and wants, and every good has supply and demand."""

    values: Matrix
    budgets: Vector
    supply: Vector

    # Scaling a buyer's values by t scales its utility by t to this power and changes no price.
    utility_power: ClassVar[int]  # 0 if the prices do change
    keeps_money: ClassVar[bool] = False

    @cached_property
    def pattern(self) -> Sparsity:
        return pattern_of(self.values)

    @staticmethod
    @abstractmethod
    def can_be_served(values: Matrix, supplied: Mask) -> Mask:
        """The buyers who can get some utility from the supplied goods."""

    @abstractmethod
    def utilities(self, trade: Trade) -> Vector:
        """Each buyer's."""

    @abstractmethod
    def shares_of_best(self, trade: Trade) -> Vector:
        """Each buyer's utility, over the most that it could afford."""

    def prices_of_absent_goods(self, values: Matrix, prices: Vector) -> Vector:
        """For goods without supply, given these buyers' `values` for them."""
        return np.zeros(values.shape[1])

    def trade_of(self, prices: Vector, amounts: Vector) -> Trade:
        """With an amount for each stored value."""
        V, (starts, entries) = self.values, self.pattern.nonzero(amounts)
        bought = sp.csr_array((amounts.take(entries), V.indices.take(entries), starts), V.shape)
        return Trade(prices.copy(), bought, entries)

    def error(self, trade: Trade) -> float:
        """The worst relative clearing error, budget error and regret."""
        prices, bought, _ = trade
        excess = np.bincount(bought.indices, bought.data, prices.size) / self.supply - 1
        clearing = np.where(prices == 0, np.maximum(excess, 0), excess)
        overspent = bought @ prices / self.budgets - 1
        budget = np.maximum(overspent, 0) if self.keeps_money else overspent
        regret = np.maximum(1 - self.shares_of_best(trade), 0)
        return largest(np.array([largest(errors) for errors in (clearing, budget, regret)]))


class Model(Market):
    """One whose equilibrium is the solution of a weighted LCP."""

    @property
    @abstractmethod
    def n(self) -> int:
        """The number of unknowns in its weighted LCP."""

    @abstractmethod
    def problem(self, x0: Vector | None) -> Problem:
        """The weighted LCP."""

    @abstractmethod
    def slacks(self, x: Vector) -> tuple[Vector, float]:
        """Its s and its residual at an x ≥ 0. To build M would double a solve's memory."""

    @abstractmethod
    def start(self, earlier: Trade | None) -> Vector:
        """A strictly feasible point near the equilibrium, for which an `earlier` one may help."""

    @abstractmethod
    def read(self, x: Vector) -> tuple[Vector, Vector]:
        """The prices, and the amount for each stored value."""

    @abstractmethod
    def unit_costs(self, prices: Vector) -> Vector:
        """The least that a unit of utility costs each buyer."""

    def shares_of_best(self, trade: Trade) -> Vector:
        return self.utilities(trade) * self.unit_costs(trade.prices) / self.budgets

    def trade(self, x: Vector) -> Trade:
        return self.trade_of(*self.read(x))


def if_finite(start: Vector | None) -> Vector | None:
    """A start overflows where the data is near the ends of float64. The solver can do without."""
    return start if start is not None and np.isfinite(start).all() else None
