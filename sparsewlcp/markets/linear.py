"""Linear and quasi-linear utilities. β_i is what buyer i pays for a unit of utility.

| unknown | its s | weight |
| x_ij | p_j − v_ij β_i | 0 |
| β_i | Σ_j v_ij x_ij + δ_i | B_i |
| p_j | supply_j − Σ_i x_ij | 0 |
| δ_i | 1 − β_i | 0 |

Only quasi-linear buyers have δ_i, the money that they keep.
"""

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import (
    Mask,
    Matrix,
    Vector,
    by_row,
    column_maxima,
    column_sums,
    entry_rows,
    row_lengths,
    row_sums,
)
from sparsewlcp.checks.residual import Rows, stacked
from sparsewlcp.kernels.accounts import best_bangs, reduced_costs
from sparsewlcp.markets.fisher.response import Response
from sparsewlcp.markets.fisher.unit import UnitMarket
from sparsewlcp.markets.model import Model, Trade, if_finite
from sparsewlcp.solver.problem import Problem
from sparsewlcp.threads import Threads

ROUNDS = 50  # of proportional response, which give about two digits of the prices
# How far inside the start is at most: the share by which goods are too dear, and are left unsold.
INSIDE = 0.03
SPREAD = 3  # times that share of the amounts is spread evenly


class Linear(Model):
    utility_power = 1

    @property
    def n(self) -> int:
        buyers, goods = self.values.shape
        return int(self.values.nnz + buyers + goods + buyers * self.keeps_money)

    @staticmethod
    def can_be_served(values: Matrix, supplied: Mask) -> Mask:
        served: Mask = (row_lengths(values) if supplied.all() else values @ supplied) > 0
        return served

    def problem(self, x0: Vector | None) -> Problem:
        V, (buyers, goods) = self.values, self.values.shape
        kept = buyers if self.keeps_money else 0
        first_price, first_kept = V.nnz + buyers, V.nnz + buyers + goods
        # Above the diagonal, row x_ij holds −v_ij and 1, and row β_i holds δ_i's 1.
        columns = np.column_stack([V.nnz + entry_rows(V), first_price + V.indices]).ravel()
        entries = np.column_stack([-V.data, np.ones(V.nnz)]).ravel()
        lengths = np.repeat([0, 2, bool(kept), 0], [1, V.nnz, buyers, goods + kept])
        upper = sp.csr_array(
            (
                np.append(entries, np.ones(kept)),
                np.append(columns, np.arange(first_kept, first_kept + kept, dtype=np.int32)),
                np.cumsum(lengths, dtype=np.int32),
            ),
            shape=(first_kept + kept, first_kept + kept),
        )
        del columns, entries, lengths
        q = np.concatenate([np.zeros(first_price), self.supply, np.ones(kept)])
        w = np.concatenate([np.zeros(V.nnz), self.budgets, np.zeros(goods + kept)])
        return Problem(upper - upper.T, q, w, x0=if_finite(x0))

    def slacks(self, x: Vector) -> tuple[Vector, float]:
        V, (amounts, costs, prices, kept) = self.values, self.unpack(x)
        s = np.empty(x.size)
        residual, gains, sold = reduced_costs(
            self.pattern, V.data, amounts, costs, prices, s[: V.nnz]
        )
        gains += kept
        blocks = [
            Rows.of(costs, gains, gains, self.budgets),
            Rows.of(prices, self.supply - sold, self.supply + sold),
        ]
        if self.keeps_money:
            blocks.append(Rows.of(kept, 1 - costs, 1 + costs))
        s[V.nnz :], of_others = stacked(blocks)
        return s, float(np.maximum(residual, of_others))

    def pack(self, amounts: Vector, costs: Vector, prices: Vector, kept: Vector) -> Vector:
        return np.concatenate([amounts, costs, prices, kept][: 3 + self.keeps_money])

    def unpack(self, x: Vector) -> list[Vector]:
        """Amounts, β, prices and kept money."""
        parts = np.split(x, np.cumsum([self.values.nnz, *self.values.shape]))
        return parts if self.keeps_money else [*parts[:3], np.zeros(self.budgets.size)]

    def read(self, x: Vector) -> tuple[Vector, Vector]:
        amounts, _, prices, _ = self.unpack(x)
        return prices, amounts

    def start(self, earlier: Trade | None) -> Vector:
        """For the whole problem. It is the pivots that make use of an earlier trade."""
        with Threads() as threads:
            response = Response(market := UnitMarket(self, threads))
            response.respond(ROUNDS)
        return self.start_from(market.unknowns(response.spending()), INSIDE)

    def start_from(self, x: Vector, roughness: float) -> Vector:
        """Pull x inside: dearer goods, some left unsold, and a little of each for all."""
        V, (amounts, _, prices, kept) = self.values, self.unpack(x)
        inside = min(roughness, INSIDE)
        spread, load = SPREAD * inside, (column_sums(V, amounts) / self.supply)[V.indices]
        even = np.minimum(
            by_row(V, self.budgets / np.diff(V.indptr)) / prices[V.indices],
            (self.supply / np.bincount(V.indices, minlength=V.shape[1]))[V.indices],
        )
        amounts = (1 - inside) * ((1 - spread) * amounts / load + spread * even)
        kept = (1 - spread) * kept + spread * self.budgets / (1 + np.diff(V.indptr))
        return self.pack(amounts, self.unit_costs(prices) / (1 + inside), prices, kept)

    def utilities(self, trade: Trade) -> Vector:
        return row_sums(trade.bought, trade.bought.data * self.values.data.take(trade.entries))

    def unit_costs(self, prices: Vector) -> Vector:
        return 1 / best_bangs(self.pattern, self.values.data, prices)

    def prices_of_absent_goods(self, values: Matrix, prices: Vector) -> Vector:
        """The lowest at which nobody asks for them."""
        return column_maxima(values, values.data * by_row(values, self.unit_costs(prices)))


class QuasiLinear(Linear):
    """A unit of kept money is a unit of utility, so β ≤ 1 is the buyer's pacing multiplier."""

    utility_power = 0
    keeps_money = True

    def utilities(self, trade: Trade) -> Vector:
        kept: Vector = np.maximum(self.budgets - trade.bought @ trade.prices, 0)
        return super().utilities(trade) + kept

    def unit_costs(self, prices: Vector) -> Vector:
        return np.minimum(super().unit_costs(prices), 1)
