"""Leontief utilities: buyer i needs v_ij of good j for each unit of utility.

| unknown | its s | weight |
| u_i | Σ_j v_ij p_j | B_i |
| p_j | supply_j − Σ_i v_ij u_i | 0 |
"""

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import Mask, Matrix, Vector, by_row, row_maxima
from sparsewlcp.markets.model import Model
from sparsewlcp.problem import Problem

ROUNDS = 40  # of raising each price in proportion to its good's demand


class Leontief(Model):
    utility_power = -1

    @staticmethod
    def can_be_served(values: Matrix, supplied: Mask) -> Mask:
        served: Mask = (np.diff(values.indptr) > 0) & (values @ ~supplied == 0)
        return served

    def problem(self, x0: Vector | None) -> Problem:
        V, (buyers, goods) = self.values, self.values.shape
        M = sp.block_array([[None, V], [-V.T, None]], format="csr")
        q = np.concatenate([np.zeros(buyers), self.supply])
        return Problem(M, q, np.concatenate([self.budgets, np.zeros(goods)]), x0=x0)

    def start(self) -> Vector:
        V = self.values
        prices = self.budgets.sum() / self.supply / V.shape[1]
        for _ in range(ROUNDS):
            prices = prices * self._load(self.budgets / (V @ prices))
            prices = np.maximum(prices, 1e-3 * self._noticeable(prices))
        prices = prices + 0.1 * self._noticeable(prices)
        utilities = self.budgets / (V @ prices)
        worst_load = row_maxima(V, self._load(utilities)[V.indices])
        return np.concatenate([0.9 * utilities / np.maximum(worst_load, 1), prices])

    def _noticeable(self, prices: Vector) -> Vector:
        """For each good, about the lowest price that would matter to one of its buyers."""
        price: Vector = 1 / ((1 / self.unit_costs(prices)) @ self.values)
        return price

    def _load(self, utilities: Vector) -> Vector:
        load: Vector = utilities @ self.values / self.supply
        return load

    def read(self, x: Vector) -> tuple[Vector, Vector]:
        V = self.values
        return x[V.shape[0] :], V.data * by_row(V, x[: V.shape[0]])

    def utilities(self, allocation: Matrix, prices: Vector) -> Vector:
        V = self.values
        return -row_maxima(V, -allocation.data / V.data)

    def unit_costs(self, prices: Vector) -> Vector:
        costs: Vector = self.values @ prices
        return costs
