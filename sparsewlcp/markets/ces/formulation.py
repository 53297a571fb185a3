"""A CES market as the solver sees it: systems to solve in turn, and an error to be judged by."""

from dataclasses import replace

import numpy as np

from sparsewlcp.arrays import Indices, Matrix, Vector, every, largest, with_values
from sparsewlcp.backends import GMRES, Auto
from sparsewlcp.backends.auto import DIRECT_ROWS
from sparsewlcp.markets.ces.equations import Equations
from sparsewlcp.markets.ces.stages import WIDEST, equilibrium
from sparsewlcp.markets.ces.utility import CES
from sparsewlcp.markets.model import Trade
from sparsewlcp.methods.protocol import StalledError
from sparsewlcp.problem.messages import Cause
from sparsewlcp.problem.result import Result
from sparsewlcp.solver import Outcome, Stages, solve_in_stages
from sparsewlcp.solver.options import Options


class Formulation:
    """Its x is the logarithms of the prices, and its s those of supply over demand."""

    has_crossover = False

    def __init__(
        self,
        market: CES,
        earlier: Vector | None,
        endowments: Matrix | None = None,
        parts: Indices | None = None,
    ) -> None:
        """`earlier` prices are a start. An exchange has endowments, and a part for each good."""
        self.market, self.earlier, self.endowments, self.parts = market, earlier, endowments, parts

    def solve(self, given: Options) -> tuple[Result, Trade, float]:
        return solve_in_stages(self, self._options(given), nonlinear=True)

    def _options(self, given: Options) -> Options:
        """A Fisher market's Jacobian in y has eigenvalues from 1 to σ, so iterating always pays."""
        is_open = type(given.backend) is Auto and self.endowments is None
        is_large = sum(self.market.values.shape) > DIRECT_ROWS
        return replace(given, backend=GMRES(), whole=True) if is_open and is_large else given

    def stages(self, options: Options) -> Stages:
        market, E = self.market, self.endowments
        if not market.values.nnz:
            return Outcome(self.origin(), True)
        owned = None if E is None else with_values(E, E.data / market.supply[E.indices])
        equations = Equations(market, owned)
        offset = equations.log_unit - np.log(market.supply)  # from y to the logarithms of prices
        earlier = None if self.earlier is None else np.log(self.earlier) - offset
        usable = earlier is not None and every(np.isfinite(earlier))
        y, go_on = yield from equilibrium(equations, self.parts, earlier if usable else None)
        if go_on and np.ptp(y) >= WIDEST:
            raise StalledError(Cause.PRICES_TOO_FAR_APART)
        return Outcome(y + offset, go_on)

    def origin(self) -> Vector:
        return np.zeros(self.market.supply.size)

    def slacks(self, x: Vector) -> tuple[Vector, float]:
        bought = self.read(x, True)[0].bought
        s = np.log(self.market.supply / np.bincount(bought.indices, bought.data, x.size))
        return s, largest(s / (1 + np.abs(x)))

    def read(self, x: Vector, exact: bool) -> tuple[Trade, float]:
        market, prices = self.market, np.exp(x)
        if self.endowments is not None:
            market = replace(market, budgets=self.endowments @ prices)
        return (trade := market.demand(prices)), market.error(trade)
