"""The equilibrium of a CES market as a square system, with a Jacobian as sparse as the values.

With y_j the logarithm of the worth of all of good j, and one more unknown u_i for each buyer, the
logarithm of a bid is ℓ_ij = c_ij + (1 − σ_i) y_j + u_i, and

    y_j = log Σ_i exp ℓ_ij,      log Σ_j exp ℓ_ij = log B_i.

In an exchange B_i = Σ_j ω_ij exp y_j, for the share ω_ij of good j that agent i owns.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import (
    Matrix,
    Vector,
    by_row,
    largest,
    row_maxima,
    row_sums,
    select_entries,
    with_values,
)
from sparsewlcp.markets.ces.utility import CES, log_sums
from sparsewlcp.problem.differences import STEP


class Equations:
    """`owned` is ω, or None for fixed budgets."""

    def __init__(self, market: CES, owned: Matrix | None) -> None:
        self.market, self.V = market, (V := market.values)
        self.goods: int = V.shape[1]
        self.owned, self.log_unit = owned, np.log(market.budgets).mean()  # of money
        self.log_budgets = np.log(market.budgets) - self.log_unit
        self.by_good = with_values(V, np.arange(V.nnz)).T.tocsr()
        self.sigma = sigma = by_row(V, market.elasticity)
        c = sigma * market.log_values - (1 - sigma) * np.log(market.supply)[V.indices]
        self.c = c - by_row(V, row_maxima(V, c))

    def raised_to(self, t: float) -> "Equations":
        """With the elasticities σ^t."""
        return Equations(replace(self.market, elasticity=self.market.elasticity**t), self.owned)

    def incomes(self, y: Vector) -> tuple[Vector, Matrix | None]:
        """log B, and its derivatives."""
        if (owned := self.owned) is None:
            return self.log_budgets, None
        logs, shares = log_sums(owned, np.log(owned.data) + y[owned.indices])
        return logs, with_values(owned, shares)

    def completed(self, y: Vector) -> Vector:
        """With the u at which every buyer spends its budget."""
        spent = log_sums(self.V, self._bids(np.append(y, np.zeros(self.V.shape[0]))))[0]
        return np.append(y, self.incomes(y)[0] - spent)

    def F(self, x: Vector) -> Vector:
        bids, y = self._bids(x), x[: self.goods]
        taken, spent = log_sums(self.by_good, bids[self.by_good.data])[0], log_sums(self.V, bids)[0]
        return np.append(y - taken, spent - self.incomes(y)[0])

    def jacobian(self, x: Vector) -> Matrix:
        V, G, bids = self.V, self.by_good, self._bids(x)
        of_takings, of_spending = log_sums(G, bids[G.data])[1], log_sums(V, bids)[1]
        slopes = row_sums(G, of_takings * self.sigma[G.data])
        by_prices = with_values(V, (1 - self.sigma) * of_spending)
        if (of_incomes := self.incomes(x[: self.goods])[1]) is not None:
            by_prices = by_prices - of_incomes
        own, identity = sp.diags_array(slopes, format="csr"), sp.eye_array(V.shape[0], format="csr")
        return sp.block_array(
            [[own, with_values(G, -of_takings)], [by_prices, identity]], format="csr"
        )

    def error(self, y: Vector) -> float:
        return largest(self.F(self.completed(y)))

    def tatonnement(self, y: Vector) -> Vector:
        """The change in y: the logarithm of excess demand, over a bound on its slope."""
        G, bids = self.by_good, self._bids(self.completed(y))
        taken, shares = log_sums(G, bids[G.data])
        return (taken - y) / np.maximum(row_sums(G, shares * self.sigma[G.data]), 1)

    def _bids(self, x: Vector) -> Vector:
        y, u = np.split(x, [self.goods])
        bids: Vector = self.c + (1 - self.sigma) * y[self.V.indices] + by_row(self.V, u)
        return bids


@dataclass(frozen=True)
class Turning:
    """The equations for σ^t with one y held at a value, and t as the unknown in its place."""

    equations: Equations
    held: int
    value: float

    def split(self, unknowns: Vector) -> tuple[Vector, float]:
        x = unknowns.copy()
        x[self.held] = self.value
        return x, unknowns[self.held]

    def F(self, unknowns: Vector) -> Vector:
        x, t = self.split(unknowns)
        return self.equations.raised_to(t).F(x)

    def jacobian(self, unknowns: Vector) -> Matrix:
        x, t = self.split(unknowns)
        now, later = self.equations.raised_to(t), self.equations.raised_to(t + STEP)
        J, rows = now.jacobian(x), np.arange(x.size)
        by_t = (later.F(x) - now.F(x)) / STEP, (rows, np.full(x.size, self.held))
        return select_entries(J, J.indices != self.held) + sp.csr_array(by_t, J.shape)
