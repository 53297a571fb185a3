"""The answer to a market."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from sparsewlcp.arrays import Matrix, Vector, entry_rows
from sparsewlcp.markets.data import LabelledValues
from sparsewlcp.problem.result import Result

if TYPE_CHECKING:
    import pandas as pd

Market = TypeVar("Market", bound=LabelledValues, covariant=True)


class Tables(NamedTuple):
    """What `tables()` returns: a named tuple of three pandas tables, with the market's labels.

    Attributes
    ----------
    prices : pandas.DataFrame
        A row for each good, indexed by its label, with the column "price".
    allocation : pandas.DataFrame
        A row for each positive amount, with the columns "buyer", "good" and "amount".
    buyers : pandas.DataFrame
        A row for each buyer, indexed by its label. For an `Equilibrium` the columns are "budget",
        "spent" and "utility", with "pacing" and "kept" if it is quasi-linear. For `Shares` they are
        "weight", "total" (the amount of all goods together) and "utility", with "divisible" (the
        utility before rounding) if whole units were asked for.
    """

    prices: pd.DataFrame
    allocation: pd.DataFrame
    buyers: pd.DataFrame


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
        """Whether `result.status` is "solved"."""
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
    """Prices and purchases, in the market's own order and units.

    Apart from `tables` and the attributes below, everything on it is internal.

    Attributes
    ----------
    prices : array, one float for each good
        The price of a unit of each good.
    allocation : scipy.sparse.csr_array, buyers × goods
        How much of each good each buyer gets. Only positive amounts are stored.
    utilities : array, one float for each buyer
        Each buyer's utility from what it gets. A quasi-linear one includes the money that is kept.
    budgets : array, one float for each buyer
        The budgets as they were at the solve. In an exchange they are the incomes: what each
        agent's endowment is worth at these prices.
    spent : array, one float for each buyer
        What each buyer's bundle costs at these prices.
    pacing : array, one float for each buyer, or None
        The multiplier, from 0 to 1, by which each buyer scales its values to get its bids. It is
        None unless the market is quasi-linear.
    kept : array, one float for each buyer, or None
        The money that each buyer does not spend. It is None unless the market is quasi-linear.
    error : float
        How far the prices and the allocation are from an equilibrium. It is the largest relative
        error in a good's sales against its supply, in a buyer's spending against its budget, or in
        a buyer's utility against the best that it could afford.
    success : bool
        Whether `result.status` is "solved". If not, the other attributes need not be an
        equilibrium.
    result : Result
        The solve of `market.to_problem()`, with its status, message and history. For an exchange,
        it is for the Fisher market whose budgets are the incomes. With CES utilities, its x is the
        logarithms of the prices of the goods that are traded.
    market : FisherMarket or ExchangeMarket
        The market that was solved. It is not a copy, so it shows any later changes.
    """

    market: Market
    prices: Vector
    allocation: Matrix
    utilities: Vector
    spent: Vector
    error: float
    result: Result
    pacing: Vector | None = None
    kept: Vector | None = None
    budgets: Vector = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "budgets", self.market._budgets_at(self.prices))

    def accounts(self) -> dict[str, Vector]:
        accounts = {"budget": self.budgets, "spent": self.spent, "utility": self.utilities}
        if self.pacing is not None and self.kept is not None:
            accounts |= {"pacing": self.pacing, "kept": self.kept}
        return accounts


def require_equilibrium(start: object) -> None:
    if not isinstance(start, Equilibrium):
        raise TypeError(f"start must be an Equilibrium, but it is a {type(start).__name__}")
