"""Who takes part in an exchange, and whether their money can go round."""

from collections.abc import Hashable, Sequence
from typing import Generic

import numpy as np

from sparsewlcp.arrays import (
    Indices,
    Matrix,
    Vector,
    by_row,
    column_sums,
    entry_rows,
    row_lengths,
    select_entries,
)
from sparsewlcp.markets.exchange.economy import trading_parts
from sparsewlcp.markets.participants import Kind, Participants
from sparsewlcp.solver import NoSolutionError
from sparsewlcp.tables.diagnostics import listing, quoted

Labels = Sequence[Hashable]


class Traders(Generic[Kind]):
    """`trading` is the Fisher market of those who have an income, and `owned` is what they sell."""

    def __init__(
        self,
        kind: type[Kind],
        values: Matrix,
        endowments: Matrix,
        labels: tuple[Labels, Labels],
        **per_agent: Vector,
    ) -> None:
        self.endowments, self.labels = endowments, labels
        wanting, owning = row_lengths(values) > 0, row_lengths(endowments) > 0
        self.kept = select_entries(endowments, by_row(endowments, ~wanting))
        offered = select_entries(endowments, by_row(endowments, wanting))
        self.wants = select_entries(values, by_row(values, owning))
        wanted = np.bincount(self.wants.indices, minlength=values.shape[1]) > 0
        self.sales = select_entries(offered, wanted[offered.indices])
        earning, supply = row_lengths(self.sales) > 0, column_sums(offered, offered.data)
        if not np.isfinite(supply).all():
            good = quoted(labels[1][int(supply.argmax())])
            raise ValueError(
                f"the sum of the endowments of good {good} overflows; use larger units"
            )
        self.trading = Participants(
            kind, values, earning.astype(float), supply, "an income", **per_agent
        )
        self.owned = self.trading.part(self.sales)

    def mean_worth(self, prices: Vector) -> float:
        """Of the endowments, at these prices of the goods that are traded."""
        finite = np.nan_to_num(self.trading.prices(prices), nan=np.nan, posinf=0)
        return float(np.mean(self.endowments @ finite))

    def require_circulation(self) -> None:
        """A wanted good has a price. What its owner earns by it must be able to come back to it.

        Otherwise money leaves a part of the economy for good, and no prices balance (Gale, 1976).
        """
        agent_part, good_part = trading_parts(self.wants, self.sales)
        owners, goods = entry_rows(self.sales), self.sales.indices
        if (stranded := agent_part[owners] != good_part[goods]).any():
            who, what = self.named(owners[stranded], goods[stranded])
            raise NoSolutionError(
                f"there is no equilibrium, because of what {who} would earn by {what}: "
                "no chain of purchases brings that money back to those who paid it. "
                "Check their values and endowments"
            )

    def named(self, agents: Indices, goods: Indices) -> list[str]:
        found = np.unique(agents), np.unique(goods)
        return [
            f"{noun}{'s' * (places.size > 1)} {listing([labels[k] for k in places])}"
            for noun, labels, places in zip(("agent", "good"), self.labels, found, strict=True)
        ]
