"""An economy in which money can go round: every agent has an income, and every good is wanted."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from sparsewlcp.arrays import Indices, Matrix, Vector, by_row, entry_rows, select_entries
from sparsewlcp.markets.linear import Linear


def trading_parts(values: Matrix, endowments: Matrix) -> tuple[Indices, Indices]:
    """Of each agent and good: money goes from an agent to what it wants, and on to the owners."""
    graph = sp.block_array([[None, values], [endowments.T, None]], format="csr")
    part: Indices = connected_components(graph, connection="strong")[1]
    return part[: values.shape[0]], part[values.shape[0] :]


@dataclass(frozen=True)
class Economy:
    """Money that left a part could never come back, so nobody buys outside its own."""

    market: Linear  # whose budgets are still to be found
    endowments: Matrix
    agent_part: Indices
    good_part: Indices

    @classmethod
    def of(cls, market: Linear, endowments: Matrix) -> "Economy":
        return cls(market, endowments, *trading_parts(market.values, endowments))

    def within_parts(self) -> "Economy":
        V = self.market.values
        own = select_entries(V, by_row(V, self.agent_part) == self.good_part[V.indices])
        return replace(self, market=replace(self.market, values=own))

    def with_budgets(self, budgets: Vector) -> Linear:
        """Only their ratios within a part matter, so they are made 1 on average in each."""
        mean = np.bincount(self.agent_part, budgets) / np.bincount(self.agent_part)
        return replace(self.market, budgets=budgets / mean[self.agent_part])

    def levels(self, costs: Vector, prices: Vector) -> Vector:
        """For each part, the least factor from 1 up at which its goods tempt no outsider."""
        V, levels = self.market.values, np.ones(self.agent_part.max(initial=-1) + 1)
        outsider, seller = self.agent_part[entry_rows(V)], self.good_part[V.indices]
        across = outsider != seller
        ratios = (V.data * by_row(V, costs) / prices[V.indices])[across]
        outsider, seller = outsider[across], seller[across]
        # The parts have no cycle among them, so this ends with the longest chain.
        while (short := (needed := ratios * levels[outsider]) > levels[seller]).any():
            np.maximum.at(levels, seller[short], needed[short])
        return levels
