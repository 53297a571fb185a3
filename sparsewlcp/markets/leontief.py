"""Leontief utilities: buyer i needs v_ij of good j for each unit of utility.

| unknown | its s | weight |
| u_i | Σ_j v_ij p_j | B_i |
| p_j | supply_j − Σ_i v_ij u_i | 0 |
"""

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Mask, Matrix, Vector, by_row, largest, row_lengths, row_maxima
from sparsewlcp.checks.residual import Rows, stacked
from sparsewlcp.markets.model import Model, Trade, if_finite
from sparsewlcp.solver.problem import Problem

ROUNDS, CALM = 150, 10  # of adjusting prices, and how many at the end are unhurried
# A price that keeps its direction moves faster by this factor each round, up to a limit, and by
# at most this much in its logarithm, beyond which it overshoots.
ACCELERATION, FASTEST, LONGEST_MOVE = 1.3, 100, 0.5
# Shares of the lowest price that a buyer would notice: a price stays above the first, so that it
# can recover, and the start adds the second, to be well inside.
LEAST_PRICE, MARKUP = 1e-3, 0.01
NEAR = 0.3  # the excess demand up to which earlier prices need only a few rounds
SOLD = 0.9  # the most of any good that the start sells


class Leontief(Model):
    utility_power = -1

    @property
    def n(self) -> int:
        return sum(self.values.shape)

    @staticmethod
    def can_be_served(values: Matrix, supplied: Mask) -> Mask:
        served: Mask = (np.diff(values.indptr) > 0) & (values @ ~supplied == 0)
        return served

    def problem(self, x0: Vector | None) -> Problem:
        V, (buyers, goods) = self.values, self.values.shape
        M = sp.block_array([[None, V], [-V.T, None]], format="csr")
        q = np.concatenate([np.zeros(buyers), self.supply])
        return Problem(M, q, np.concatenate([self.budgets, np.zeros(goods)]), x0=if_finite(x0))

    def slacks(self, x: Vector) -> tuple[Vector, float]:
        utilities, prices = np.split(x, [self.budgets.size])
        costs, sold = self.values @ prices, utilities @ self.values
        buyers = Rows.of(utilities, costs, costs, self.budgets)
        return stacked([buyers, Rows.of(prices, self.supply - sold, self.supply + sold)])

    def start(self, earlier: Trade | None) -> Vector:
        V, prices = self.values, self._rough_prices(earlier)
        prices += MARKUP * self._noticeable(prices)[0]
        utilities = self.budgets / (V @ prices)
        worst_load = row_maxima(V, self._load(utilities)[V.indices])
        return np.concatenate([SOLD * utilities / np.maximum(worst_load, 1), prices])

    def _rough_prices(self, earlier: Trade | None) -> Vector:
        """From above, multiply each price by its good's load, and hurry those that keep going."""
        V = self.values
        prices, rounds = np.bincount(V.indices, by_row(V, self.budgets)) / self.supply, ROUNDS
        if earlier is not None:
            load = self._load(self.budgets / self.unit_costs(earlier.prices))
            if largest(np.where(earlier.prices > 0, load, np.maximum(load, 1)) - 1) < NEAR:
                prices, rounds = earlier.prices, 2 * CALM
        pace = previous = np.zeros_like(prices)
        for rounds_left in range(rounds, 0, -1):
            noticeable, load = self._noticeable(prices)
            move = np.log(load)
            steady = (move * previous > 0) & (rounds_left > CALM)
            pace, previous = np.where(steady, np.minimum(ACCELERATION * pace, FASTEST), 1), move
            prices = prices * load * np.exp(np.clip((pace - 1) * move, -LONGEST_MOVE, LONGEST_MOVE))
            prices = np.maximum(prices, LEAST_PRICE * noticeable)
        return prices

    def _noticeable(self, prices: Vector) -> tuple[Vector, Vector]:
        """For each good, about the lowest price that would matter to a buyer, and its load."""
        per_money = 1 / self.unit_costs(prices)
        load = self._load(self.budgets * per_money)
        return np.minimum(load, 1) / (per_money @ self.values), load

    def _load(self, utilities: Vector) -> Vector:
        """Demand over supply."""
        load: Vector = utilities @ self.values / self.supply
        return load

    def read(self, x: Vector) -> tuple[Vector, Vector]:
        V = self.values
        return x[V.shape[0] :], V.data * by_row(V, x[: V.shape[0]])

    def utilities(self, trade: Trade) -> Vector:
        V, (_, bought, entries) = self.values, trade
        scarcest = -row_maxima(bought, -bought.data / V.data[entries])
        return np.where(row_lengths(bought) == row_lengths(V), scarcest, 0)

    def unit_costs(self, prices: Vector) -> Vector:
        costs: Vector = self.values @ prices
        return costs
