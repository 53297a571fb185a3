"""A market equilibrium as three CSV tables."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sparsewlcp.arrays import by_row
from sparsewlcp.files.labels import csv_cell
from sparsewlcp.files.text import write_csv

if TYPE_CHECKING:
    from sparsewlcp.markets import Equilibrium

TABLES = ("prices.csv", "allocation.csv", "buyers.csv")


def draft_tables(eq: "Equilibrium", prices: Path, allocation: Path, buyers: Path) -> None:
    market, bought = eq.market, eq.allocation
    buyer, good = (
        np.fromiter(map(csv_cell, labels), object) for labels in (market.buyers, market.goods)
    )
    write_csv(prices, {"good": good, "price": eq.prices})
    write_csv(
        allocation,
        {"buyer": by_row(bought, buyer), "good": good[bought.indices], "amount": bought.data},
    )
    columns = {"buyer": buyer, "budget": eq.budgets, "spent": eq.spent, "utility": eq.utilities}
    if eq.pacing is not None and eq.kept is not None:
        columns |= {"pacing": eq.pacing, "kept": eq.kept}
    write_csv(buyers, columns)
