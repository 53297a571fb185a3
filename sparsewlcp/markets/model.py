"""What every utility model provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from sparsewlcp.arrays import Mask, Matrix, Vector, largest
from sparsewlcp.checks import Rows
from sparsewlcp.problem import Problem


class Trade(NamedTuple):
    prices: Vector
    bought: Matrix  # in the pattern of the values


@dataclass(frozen=True)
class Model(ABC):
    """A market in which every buyer has money and wants, and every good has supply and demand."""

    values: Matrix
    budgets: Vector
    supply: Vector

    # Scaling a buyer's values by t scales its utility by t to this power and changes no price.
    utility_power: ClassVar[int]  # 0 if the prices do change
    keeps_money: ClassVar[bool] = False

    @staticmethod
    @abstractmethod
    def can_be_served(values: Matrix, supplied: Mask) -> Mask:
        """The buyers who can get some utility from the supplied goods."""

    @abstractmethod
    def problem(self, x0: Vector | None) -> Problem:
        """The weighted LCP."""

    @abstractmethod
    def rows(self, x: Vector) -> list[Rows]:
        """Its rows at an x ≥ 0, block by block. To build M would double a solve's memory."""

    @abstractmethod
    def start(self, earlier: Trade | None) -> Vector:
        """A strictly feasible point near the equilibrium, for which an `earlier` one may help."""

    @abstractmethod
    def read(self, x: Vector) -> tuple[Vector, Vector]:
        """The prices, and the amount for each stored value."""

    @abstractmethod
    def utilities(self, allocation: Matrix, prices: Vector) -> Vector:
        """Of an allocation that has the pattern of `values`."""

    @abstractmethod
    def unit_costs(self, prices: Vector) -> Vector:
        """The least that a unit of utility costs each buyer."""

    def prices_of_absent_goods(self, values: Matrix, prices: Vector) -> Vector:
        """For goods without supply, given these buyers' `values` for them."""
        return np.zeros(values.shape[1])

    def error(self, allocation: Matrix, prices: Vector) -> float:
        """The worst relative clearing error, budget error and regret."""
        excess = np.ones(self.budgets.size) @ allocation / self.supply - 1
        clearing = np.where(prices > 0, excess, np.maximum(excess, 0))
        overspent = allocation @ prices / self.budgets - 1
        budget = np.maximum(overspent, 0) if self.keeps_money else overspent
        share_of_best = self.utilities(allocation, prices) * self.unit_costs(prices) / self.budgets
        regret = np.maximum(1 - share_of_best, 0)
        return largest(np.concatenate([clearing, budget, regret]))


def if_finite(start: Vector | None) -> Vector | None:
    """A start overflows where the data is near the ends of float64. The solver can do without."""
    return start if start is not None and np.isfinite(start).all() else None
