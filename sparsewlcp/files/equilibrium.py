"""The answer to a market as three CSV tables."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sparsewlcp.arrays import by_row
from sparsewlcp.files.labels import csv_cell
from sparsewlcp.files.text import write_csv

if TYPE_CHECKING:
    from sparsewlcp.markets.equilibrium import Division

TABLES = ("prices.csv", "allocation.csv", "buyers.csv")


def draft_tables(eq: "Division[Any]", prices: Path, allocation: Path, buyers: Path) -> None:
    market, bought = eq.market, eq.allocation
    buyer, good = (
        np.fromiter(map(csv_cell, labels), object) for labels in (market.buyers, market.goods)
    )
    write_csv(prices, {"good": good, "price": eq.prices})
    write_csv(
        allocation,
        {"buyer": by_row(bought, buyer), "good": good[bought.indices], "amount": bought.data},
    )
    write_csv(buyers, {"buyer": buyer} | eq.accounts())
