"""CES utilities: (Σ_j v_ij x_ij^ρ)^(1/ρ) with ρ = 1 − 1/σ, for the buyer's elasticity σ.

It spends on good j in proportion to v_ij^σ p_j^(1−σ). At σ = 1 the utility is Cobb-Douglas's,
Π_j x_ij^(v_ij / Σ v). At σ = 30 those powers overflow, so all is done in logarithms.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sparsewlcp.arrays import Matrix, Vector, by_row, row_maxima, row_sums
from sparsewlcp.markets.linear import Linear
from sparsewlcp.markets.model import Market, Trade


def log_sums(pattern: Matrix, logs: Vector) -> tuple[Vector, Vector]:
    """log Σ exp in each row, and each entry's share of its row."""
    largest = row_maxima(pattern, logs)
    terms = np.exp(logs - by_row(pattern, largest))
    sums = row_sums(pattern, terms)
    return largest + np.log(sums), terms / by_row(pattern, sums)


@dataclass(frozen=True)
class CES(Market):
    elasticity: Vector

    utility_power = 0  # it is 1 / ρ, but logarithms need no other units
    can_be_served = staticmethod(Linear.can_be_served)

    @cached_property
    def log_values(self) -> Vector:
        """In units near each buyer's best value, since others, times σ, would cost digits."""
        fractions, exponents = np.frexp((V := self.values).data)
        logs: Vector = np.log(fractions) + np.log(2) * (
            exponents - by_row(V, row_maxima(V, 1.0 * exponents))
        )
        return logs

    def demand(self, prices: Vector) -> Trade:
        return self.trade_of(prices, self._best_bundles(prices)[1])

    def _best_bundles(self, prices: Vector) -> tuple[Vector, Vector]:
        """For each stored value, the share of its buyer's money, and the amount that this buys."""
        V, sigma = self.values, by_row(self.values, self.elasticity)
        shares = log_sums(V, sigma * self.log_values + (1 - sigma) * np.log(prices)[V.indices])[1]
        return shares, shares * by_row(V, self.budgets) / prices[V.indices]

    def utilities(self, trade: Trade) -> Vector:
        V, rho = self.values, 1 - 1 / self.elasticity
        weights = log_sums(V, np.log(V.data))[1]
        log_amounts = np.log(self._amounts(trade))
        mean = row_sums(V, weights * log_amounts)
        log_sum = log_sums(V, np.log(V.data) + by_row(V, rho) * log_amounts)[0]
        return np.exp(np.where(rho == 0, mean, log_sum / rho))

    def shares_of_best(self, trade: Trade) -> Vector:
        """The power mean of order ρ of amount / demand, weighted by the shares that are due."""
        V, rho = self.values, 1 - 1 / self.elasticity
        shares, due = self._best_bundles(trade.prices)
        logs = np.where(due > 0, np.log(self._amounts(trade) / due), 0)
        # So written, it loses no digits as ρ tends to 0.
        log_mean = np.log1p(row_sums(V, shares * np.expm1(by_row(V, rho) * logs)))
        log_mean /= np.where(rho == 0, 1, rho)
        return np.exp(np.where(rho == 0, row_sums(V, shares * logs), log_mean))

    def prices_of_absent_goods(self, values: Matrix, prices: Vector) -> Vector:
        """A buyer who wants a good asks for some at any price."""
        return np.where(np.bincount(values.indices, minlength=values.shape[1]), np.inf, 0)

    def _amounts(self, trade: Trade) -> Vector:
        amounts = np.zeros(self.values.nnz)
        amounts[trade.entries] = trade.bought.data
        return amounts
