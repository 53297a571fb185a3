"""The answer to a problem of Nash welfare."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sparsewlcp.arrays import Matrix, Vector, entries_at, row_sums
from sparsewlcp.markets.data import LabelledValues
from sparsewlcp.markets.equilibrium import Division, Tables
from sparsewlcp.markets.nash.program import Program
from sparsewlcp.markets.nash.rounding import rounded
from sparsewlcp.problem.result import Result
from sparsewlcp.tables.diagnostics import quoted
from sparsewlcp.tables.pairs import named_pair


@dataclass(frozen=True, repr=False, eq=False)
class Shares(Division[LabelledValues]):
    """The allocation of greatest Nash welfare, and its shadow prices.

    Only `NashWelfare.solve` makes one. Apart from `rounded`, `tables` and the attributes below,
    everything on it is internal.

    Attributes
    ----------
    allocation : scipy.sparse.csr_array, buyers × goods
        How much of each good each buyer gets. Only positive amounts are stored.
    utilities : array, one float for each buyer
        The sum of value × amount for each buyer. The disagreement point is not subtracted.
    prices : array, one float for each good
        The shadow prices: what one more unit of each good would add to the objective.
    error : float
        How far the allocation and the prices are from the optimum. It is the largest relative error
        in a good's use against its supply, in a buyer's excess over a cap, or in what a buyer could
        gain at these prices by another bundle within its caps.
    success : bool
        Whether `result.status` is "solved". If not, the allocation need not be the optimum.
    result : Result
        The solve of `market.to_problem()`, with its status, message and history.
    market : NashWelfare
        The problem that was solved. It is not a copy, so it shows any later changes.
    """

    NAME, PRICES = "Shares of greatest Nash welfare", "Shadow prices"

    market: LabelledValues
    prices: Vector
    allocation: Matrix
    utilities: Vector
    error: float
    result: Result
    _given: Program = field(kw_only=True)  # the data at the solve, since the market may change
    _divisible: Vector | None = field(default=None, kw_only=True)  # utilities before rounding

    def rounded(self) -> Matrix:
        """Whole units within every limit. No buyer loses as much as its best single unit."""
        require_whole(self._given, self.market.buyers, self.market.goods)
        if not self.success:
            raise ValueError(
                f"only a solution is rounded, but the status is {self.result.status}; "
                "see result.message"
            )
        with np.errstate(all="ignore"):
            return rounded(self._given, entries_at(self.allocation, self._given.values))

    def tables(self, whole: bool = False) -> Tables:
        """Prices, allocation and buyers as labelled pandas tables; if `whole`, after rounding."""
        return Division.tables(in_whole_units(self) if whole else self)

    def accounts(self) -> dict[str, Vector]:
        total = row_sums(self.allocation, self.allocation.data)
        accounts = {"weight": self._given.weights, "total": total, "utility": self.utilities}
        return accounts | ({} if self._divisible is None else {"divisible": self._divisible})


def in_whole_units(shares: Shares) -> Shares:
    """For tables and plots. The prices and the error stay those of the divisible allocation."""
    units = shares.rounded()
    utilities = row_sums(units, units.data * entries_at(shares._given.values, units))
    return replace(shares, allocation=units, utilities=utilities, _divisible=shares.utilities)


def require_whole(given: Program, buyers: Sequence[Hashable], goods: Sequence[Hashable]) -> None:
    """Name the first supply or cap that is a fraction."""
    for name, limits, entry in (
        ("supply", given.supply, lambda k: quoted(goods[k])),
        ("max_total", given.max_total, lambda k: quoted(buyers[k])),
        ("max_each", given.max_each, lambda k: named_pair(given.values, k, (buyers, goods))),
    ):
        if (fractions := np.flatnonzero(limits != np.floor(limits))).size:
            where, value = entry(int(fractions[0])), limits[fractions[0]]
            rule = "whole units need whole supplies and caps"
            raise ValueError(f"{rule}, but {name}[{where}] is {value}")
