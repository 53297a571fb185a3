"""Maximise Σ_i w_i log(u_i − d_i), with u_i = Σ_j v_ij x_ij, within supplies and caps.

| unknown | its s | weight |
| x_ij ≤ max_each_ij | p_j + λ_i − v_ij β_i | 0 |
| β_i | u_i − d_i | w_i |
| λ_i | max_total_i − Σ_j x_ij | 0 |
| p_j | supply_j − Σ_i x_ij | 0 |

These are its optimality conditions. Only a buyer whose total is capped has a λ_i.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import (
    Indices,
    Mask,
    Matrix,
    Vector,
    by_row,
    column_sums,
    entry_rows,
    largest,
    row_maxima,
    row_sums,
    running_sums,
    select_entries,
)
from sparsewlcp.checks.residual import Rows
from sparsewlcp.kernels.lcp import natural_map
from sparsewlcp.solver.problem import Problem

NO_GAIN = 1e-13  # a share of a disagreement point that rounding alone could add to it
FULL = 1e-9  # the share of a cap that may be missing from the sum of the amounts that fill it


class Point(NamedTuple):
    amounts: Vector  # one for each stored value
    costs: Vector  # β: what a unit of its utility adds to the objective
    rents: Vector  # λ: what a unit more of its total would add, which is 0 without a cap
    prices: Vector


class Errors(NamedTuple):
    point: Point  # with the β and λ that go with its amounts and prices
    of_buyers: Vector
    of_goods: Vector

    @property
    def worst(self) -> float:
        return largest(np.append(self.of_buyers, self.of_goods))


@dataclass(frozen=True)
class Program:
    """To be solved, every buyer needs a weight and wants, and every good supply and demand."""

    values: Matrix
    weights: Vector
    supply: Vector
    max_each: Vector  # one for each stored value
    max_total: Vector
    disagreement: Vector

    @cached_property
    def capped(self) -> Indices:
        """The buyers who have a λ."""
        return np.flatnonzero(np.isfinite(self.max_total))

    @cached_property
    def most(self) -> Vector:
        """The largest that each amount can be."""
        V = self.values
        return np.minimum(
            self.max_each, np.minimum(by_row(V, self.max_total), self.supply[V.indices])
        )

    @property
    def is_fisher(self) -> bool:
        return not (self.capped.size or np.isfinite(self.max_each).any() or self.disagreement.any())

    def without_idle_caps(self) -> "Program":
        """A cap that the other limits imply would only make the multipliers ambiguous."""
        V = self.values
        reach = row_sums(V, np.minimum(self.max_each, self.supply[V.indices]))
        max_total = np.where(self.max_total < reach, self.max_total, np.inf)
        others = np.minimum(by_row(V, max_total), self.supply[V.indices])
        max_each = np.where(self.max_each < others, self.max_each, np.inf)
        return replace(self, max_each=max_each, max_total=max_total)

    def part(self, chosen: Mask) -> tuple["Program", Indices, Indices]:
        """With only these valuations, and the buyers and the goods that they leave."""
        V = select_entries(self.values, chosen)
        buyers = np.flatnonzero(np.diff(V.indptr))
        goods = np.flatnonzero(np.bincount(V.indices))
        limits = self.supply[goods], self.max_each[chosen], self.max_total[buyers]
        part = Program(
            V[buyers][:, goods], self.weights[buyers], *limits, self.disagreement[buyers]
        )
        return part, buyers, goods

    def coupling(self) -> tuple[Matrix, Vector]:
        """G and h, such that s is G y for the amounts, and h − Gᵀ x for y = (β, λ, p)."""
        V, buyers, capped = self.values, self.weights.size, np.isfinite(self.max_total)
        rents = by_row(V, buyers + np.cumsum(capped, dtype=np.int32) - 1)
        columns = np.column_stack([entry_rows(V), rents, buyers + self.capped.size + V.indices])
        entries = np.column_stack([-V.data, by_row(V, capped), np.ones(V.nnz)])
        h = np.concatenate([-self.disagreement, self.max_total[capped], self.supply])
        starts = 3 * np.arange(V.nnz + 1, dtype=np.int32)
        G = sp.csr_array((entries.ravel(), columns.ravel(), starts), shape=(V.nnz, h.size))
        G.eliminate_zeros()
        return G, h

    def problem(self) -> Problem:
        (G, h), none = self.coupling(), np.zeros(self.values.nnz)
        M = sp.block_array([[None, G], [-G.T, None]], format="csr")
        w = np.concatenate([none, self.weights, np.zeros(h.size - self.weights.size)])
        upper = np.append(self.max_each, np.full(h.size, np.inf))
        return Problem(M, np.append(none, h), w, upper=upper)

    @cached_property
    def ceilings(self) -> Point:
        """The most of each amount, and multipliers at which a limit costs the largest weight."""
        V, money = self.values, largest(self.weights)
        best = row_maxima(V, V.data * self.most) + np.maximum(-self.disagreement, 0)
        return Point(self.most, money / best, money / self.max_total, money / self.supply)

    def pack(self, point: Point) -> Vector:
        return np.concatenate([point.amounts, point.costs, point.rents[self.capped], point.prices])

    def unpack(self, x: Vector) -> Point:
        sizes = self.values.nnz, self.weights.size, self.capped.size
        amounts, costs, capped_rents, prices = np.split(x, np.cumsum(sizes))
        rents = np.zeros(costs.size)
        rents[self.capped] = capped_rents
        return Point(amounts, costs, rents, prices)

    def rows(self, point: Point) -> list[Rows]:
        """Those of `problem`, without building it."""
        V, (amounts, costs, rents, prices), capped = self.values, point, self.capped
        price, offer = prices[V.indices] + by_row(V, rents), V.data * by_row(V, costs)
        unmet = natural_map(price - offer, amounts, amounts - self.max_each)
        u, d, sold = self.utilities(amounts), self.disagreement, column_sums(V, amounts)
        total, cap = row_sums(V, amounts)[capped], self.max_total[capped]
        return [
            Rows(price - offer, unmet, price + offer),
            Rows.of(costs, u - d, u + np.abs(d), self.weights),
            Rows.of(rents[capped], cap - total, cap + total),
            Rows.of(prices, self.supply - sold, self.supply + sold),
        ]

    def utilities(self, amounts: Vector) -> Vector:
        return row_sums(self.values, self.values.data * amounts)

    def stakes(self, costs: Vector) -> Vector:
        """The utility that each β stands for: u, or u − d if that is more."""
        return self.weights / costs + np.maximum(self.disagreement, 0)

    def margins(self, costs: Vector, prices: Vector) -> Vector:
        """v_ij β_i − p_j: what a unit adds to the objective, less its price."""
        return self.values.data * by_row(self.values, costs) - prices[self.values.indices]

    def rents(self, margins: Vector, room: Vector) -> tuple[Vector, Vector]:
        """The least and the greatest λ of a buyer who fills its total from the best margin down.

        They are the margins of the best unit that it leaves, and of the worst that it takes.
        """
        V = self.values
        wanted = np.flatnonzero((margins > 0) & by_row(V, np.isfinite(self.max_total)))
        wanted = wanted[np.argsort(-margins[wanted])]
        buyers = entry_rows(V)[wanted]
        order = np.argsort(buyers, kind="stable")
        wanted, buyers = wanted[order], buyers[order]
        filled = running_sums(np.minimum(room[wanted] / self.max_total[buyers], 2), buyers)
        least, greatest = np.zeros((2, V.shape[0]))
        for rents, enough in (least, filled > 1 + FULL), (greatest, filled > 1 - FULL):
            np.maximum.at(rents, buyers[enough], margins[wanted[enough]])
        return least, greatest

    def errors(self, amounts: Vector, prices: Vector) -> Errors:
        """How far each buyer is from its best choice or its caps, and each good from clearing.

        A buyer's regret is the most that it could add to Σ_j (v_ij β_i − p_j) x_ij within its
        caps, over β_i times its stake. No good may add more than that stake, or else rounding in a
        margin would be multiplied without limit.
        """
        V, gains = self.values, self.utilities(amounts) - self.disagreement
        costs = np.divide(self.weights, gains, out=np.zeros(gains.size), where=gains > 0)
        margins, stakes = self.margins(costs, prices), self.stakes(costs)
        room = np.minimum(self.max_each, amounts + by_row(V, stakes) / V.data)
        rents, total = self.rents(margins, room)[0], row_sums(V, amounts)
        net = margins - by_row(V, rents)
        missed = row_sums(V, np.where(net > 0, net * (room - amounts), -net * amounts))
        missed += np.where(rents > 0, rents * np.maximum(self.max_total - total, 0), 0)
        regret = np.where(gains > 0, missed / (costs * stakes), np.inf)
        over = np.maximum(total / self.max_total, row_maxima(V, amounts / self.max_each)) - 1
        excess = column_sums(V, amounts) / self.supply - 1
        clearing = np.where(prices > 0, np.abs(excess), np.maximum(excess, 0))
        rents *= total > (1 - FULL) * self.max_total  # any other is only rounding in a margin
        return Errors(Point(amounts, costs, rents, prices), np.maximum(regret, over), clearing)

    def even_amounts(self) -> Vector:
        """Half of an equal split of every limit, which is well inside them all."""
        V = self.values
        of_total = by_row(V, self.max_total / np.diff(V.indptr))
        of_supply = (self.supply / np.bincount(V.indices))[V.indices]
        return np.minimum(self.max_each, np.minimum(of_total, of_supply)) / 2

    def all_gain(self, amounts: Vector) -> bool:
        """Whether these show that every disagreement point above 0 can be exceeded."""
        d = self.disagreement
        if not (d > 0).any():
            return True
        return bool((self.utilities(self.within_limits(amounts)) > d * (1 + NO_GAIN))[d > 0].all())

    def within_limits(self, amounts: Vector) -> Vector:
        """Scaled down wherever a total or a supply is exceeded."""
        V = self.values
        of_total = by_row(V, row_sums(V, amounts) / self.max_total)
        of_supply = (column_sums(V, amounts) / self.supply)[V.indices]
        return amounts / np.fmax(np.fmax(of_total, of_supply), 1)
