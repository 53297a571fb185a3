"""A market as the solver sees it: problems to solve in turn, and an error to be judged by."""

from dataclasses import dataclass

from sparsewlcp.arrays import Vector, with_values
from sparsewlcp.checks import Rows
from sparsewlcp.markets.linear import Linear
from sparsewlcp.markets.model import Trade
from sparsewlcp.markets.participants import Participants
from sparsewlcp.markets.working_set import working_sets
from sparsewlcp.problem import Problem
from sparsewlcp.scaling import snapped_to_bounds
from sparsewlcp.solver import Stages


@dataclass(frozen=True)
class Formulation:
    trading: Participants
    earlier: Trade | None = None  # to start from

    @property
    def counts_products(self) -> bool:
        """A Leontief good with any price at all must be sold out."""
        return isinstance(self.trading.model, Linear)

    def stages(self, exact: bool) -> Stages:
        model = self.trading.model
        if exact and model.values.nnz and isinstance(model, Linear):
            return (yield from working_sets(model, self.earlier))
        return (yield self.with_start())

    def whole(self) -> Problem:
        return self.trading.model.problem(None)

    def rows(self, x: Vector) -> list[Rows]:
        return self.trading.model.rows(x)

    def with_start(self) -> Problem:
        model = self.trading.model
        return model.problem(model.start(self.earlier) if model.values.nnz else None)

    def read(self, x: Vector, exact: bool) -> tuple[Trade, float]:
        """An inexact method ends inside the orthant, where even a free good has a price."""
        points = [x] if exact else [snapped_to_bounds(self.whole(), x), x]
        return min(map(self._read, points), key=lambda reading: reading[1])

    def _read(self, x: Vector) -> tuple[Trade, float]:
        prices, amounts = self.trading.model.read(x)
        bought = with_values(self.trading.judge.values, amounts)
        return Trade(prices, bought), self.trading.judge.error(bought, prices)
