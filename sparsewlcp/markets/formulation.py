"""A market as the solver sees it: problems to solve in turn, and an error to be judged by."""

from dataclasses import dataclass

import numpy as np

from sparsewlcp.arrays import Vector
from sparsewlcp.markets.fisher.stages import equilibrium
from sparsewlcp.markets.linear import Linear
from sparsewlcp.markets.model import Model, Trade
from sparsewlcp.markets.participants import Participants
from sparsewlcp.presolve.scaling import snapped_to_bounds
from sparsewlcp.solver import Stages
from sparsewlcp.solver.options import Options
from sparsewlcp.solver.problem import Problem


@dataclass(frozen=True)
class Formulation:
    trading: Participants[Model]
    earlier: Trade | None = None  # to start from

    @property
    def has_crossover(self) -> bool:
        return isinstance(self.trading.model, Linear)

    def stages(self, options: Options) -> Stages:
        model = self.trading.model
        if options.method.exact and model.values.nnz and isinstance(model, Linear):
            return (yield from equilibrium(model, self.earlier, options))
        return (yield self.with_start())

    def whole(self) -> Problem:
        return self.trading.model.problem(None)

    def origin(self) -> Vector:
        return np.zeros(self.trading.model.n)

    def slacks(self, x: Vector) -> tuple[Vector, float]:
        return self.trading.model.slacks(x)

    def with_start(self) -> Problem:
        model = self.trading.model
        return model.problem(model.start(self.earlier) if model.values.nnz else None)

    def read(self, x: Vector, exact: bool) -> tuple[Trade, float]:
        """An inexact method ends inside the orthant, where even a free good has a price."""
        points = [x] if exact else [snapped_to_bounds(self.whole(), x), x]
        return min(map(self._read, points), key=lambda reading: reading[1])

    def _read(self, x: Vector) -> tuple[Trade, float]:
        trade = self.trading.model.trade(x)
        return trade, self.trading.judge.error(trade)
