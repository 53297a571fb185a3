"""The answer to a market."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from sparsewlcp.arrays import Matrix, Vector, entry_rows
from sparsewlcp.markets.data import LabelledValues
from sparsewlcp.result import Result

if TYPE_CHECKING:
    import pandas as pd

Market = TypeVar("Market", bound=LabelledValues, covariant=True)


class Tables(NamedTuple):
    prices: pd.DataFrame  # indexed by good
    allocation: pd.DataFrame  # buyer, good, amount
    buyers: pd.DataFrame  # indexed by buyer


class Division(Generic[Market]):
    """Who gets what, and at which prices, in the market's own order and units."""

    NAME: ClassVar[str] = "Market equilibrium"  # these two head plots and summaries
    PRICES: ClassVar[str] = "Prices"

    market: Market
    prices: Vector
    allocation: Matrix
    utilities: Vector
    error: float
    result: Result

    @property
    def success(self) -> bool:
        return self.result.success

    def accounts(self) -> dict[str, Vector]:
        """The columns of the table of buyers."""
        raise NotImplementedError

    def tables(self) -> Tables:
        """The prices, the allocation and the buyers as labelled pandas tables."""
        import pandas as pd

        buyers = pd.Index(list(self.market.buyers), name="buyer", tupleize_cols=False)
        goods = pd.Index(list(self.market.goods), name="good", tupleize_cols=False)
        purchases = {
            "buyer": buyers[entry_rows(self.allocation)],
            "good": goods[self.allocation.indices],
            "amount": self.allocation.data,
        }
        return Tables(
            pd.DataFrame({"price": self.prices}, goods),
            pd.DataFrame(purchases),
            pd.DataFrame(self.accounts(), buyers),
        )

    def __repr__(self) -> str:
        prices = np.array2string(self.prices, precision=4, threshold=6, edgeitems=2, separator=", ")
        return (
            f"{type(self).__name__}({self.result.status}, buyers={self.utilities.size}, "
            f"goods={self.prices.size}, error={self.error:.1e}, prices={prices})"
        )


@dataclass(frozen=True, repr=False, eq=False)
class Equilibrium(Division[Market]):
    """Prices and purchases, in the market's own order and units."""

    market: Market
    prices: Vector
    allocation: Matrix  # buyers × goods, only real purchases stored
    utilities: Vector
    spent: Vector
    error: float  # the worst relative clearing error, budget error and regret
    result: Result  # for `market.to_problem()`
    pacing: Vector | None = None  # these two for quasi-linear buyers only
    kept: Vector | None = None
    budgets: Vector = field(init=False)  # as they were at the solve, since the market may change

    def __post_init__(self) -> None:
        object.__setattr__(self, "budgets", self.market._budgets_at(self.prices))

    def accounts(self) -> dict[str, Vector]:
        accounts = {"budget": self.budgets, "spent": self.spent, "utility": self.utilities}
        if self.pacing is not None and self.kept is not None:
            accounts |= {"pacing": self.pacing, "kept": self.kept}
        return accounts
