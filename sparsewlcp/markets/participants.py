"""Who and what takes part. Real tables have buyers with no wants and goods with no takers."""

from dataclasses import replace
from typing import Generic, SupportsInt, TypeAlias, TypeVar

import numpy as np
import scipy.sparse as sp

from sparsewlcp.arrays import (
    Indices,
    Matrix,
    Vector,
    by_row,
    pattern_of,
    row_maxima,
    select_entries,
    with_values,
)
from sparsewlcp.markets.model import Market, Trade

Kind = TypeVar("Kind", bound=Market, covariant=True)
Remark: TypeAlias = tuple[SupportsInt, str, str]  # how many of what take no part, and why

EXTREME = 1e50  # buyers whose best value is beyond this, or its reciprocal, get other units
ORDINARY = EXTREME**0.5  # values within this factor of 1 are neither extreme nor negligible


class Participants(Generic[Kind]):
    """The part of a market that trades, and the way back to the whole.

    `judge` has the true values. In `model`, which is the one to solve, those that are negligible
    beside their buyer's best are raised to where products of them do not underflow.
    """

    def __init__(
        self,
        kind: type[Kind],
        values: Matrix,
        budgets: Vector,
        supply: Vector,
        funds: str = "a budget",
        **per_buyer: Vector,
    ) -> None:
        self.shape = values.shape
        funded, supplied = budgets > 0, supply > 0
        wanting = np.diff(values.indptr) > 0
        served = kind.can_be_served(values, supplied)
        self.buyers = np.flatnonzero(funded & served)
        rows = values if self.buyers.size == budgets.size else values[self.buyers]

        self.value_units, floors = np.ones(self.buyers.size), None
        least = rows.data.min(initial=1)
        most = max(rows.data.max(initial=1), budgets.max() * kind.keeps_money)
        if not 1 / ORDINARY < least <= most < ORDINARY:
            best = row_maxima(rows, rows.data * supplied[rows.indices])
            extreme = (kind.utility_power != 0) & ((best > EXTREME) | (best < 1 / EXTREME))
            self.value_units = np.where(extreme, best, 1.0)
            with np.errstate(over="ignore", under="ignore"):
                rows = with_values(rows, rows.data / by_row(rows, self.value_units))
            usual = np.maximum(best / self.value_units, budgets[self.buyers] * kind.keeps_money)
            floors = usual / EXTREME

        demanded = pattern_of(rows).filled_columns()
        self.goods = np.flatnonzero(supplied & demanded)
        self.absent_goods = np.flatnonzero(~supplied)
        self.absent_values = _columns(rows, self.absent_goods)
        traded = _columns(rows, self.goods)
        own = {name: numbers[self.buyers] for name, numbers in per_buyer.items()}
        self.judge = self.model = kind(traded, budgets[self.buyers], supply[self.goods], **own)
        if floors is not None:
            raised = np.maximum(traded.data, by_row(traded, floors))
            self.model = replace(self.judge, values=with_values(traded, raised))

        self.remarks: list[Remark] = [
            (np.sum(~wanting), "buyer", "wanting nothing left out"),
            (np.sum(wanting & ~funded), "buyer", f"without {funds} left out"),
            (np.sum(wanting & funded & ~served), "buyer", "needing goods without supply left out"),
            (np.sum(~supplied), "good", "without supply"),
            (np.sum(supplied & ~demanded), "good", "without demand priced at 0"),
        ]

    def part(self, whole: Matrix) -> Matrix:
        """The rows and columns of those who trade."""
        rows = whole if self.buyers.size == self.shape[0] else whole[self.buyers]
        return _columns(rows, self.goods)

    def trade(self, prices: Vector, allocation: Matrix) -> Trade:
        """The part of the whole market's that is for those who trade, and is still wanted."""
        bought = self.part(allocation)
        entries = self.model.pattern.find(pattern_of(bought))
        if not (wanted := entries >= 0).all():
            bought, entries = select_entries(bought, wanted), entries[wanted]
        return Trade(prices[self.goods], bought, entries)

    def per_buyer(self, part: Vector, others: Vector | float = 0.0) -> Vector:
        whole = np.full(self.shape[0], others)
        whole[self.buyers] = part
        return whole

    def prices(self, part: Vector) -> Vector:
        whole = np.zeros(self.shape[1])
        whole[self.goods] = part
        if self.absent_values.nnz:
            whole[self.absent_goods] = self.model.prices_of_absent_goods(self.absent_values, part)
        return whole

    def allocation(self, bought: Matrix) -> Matrix:
        """That of the whole market, with only real purchases stored."""
        part = bought if (real := bought.data > 0).all() else select_entries(bought, real)
        if part.shape == self.shape:
            return part
        lengths = np.zeros(self.shape[0] + 1, np.int32)
        lengths[self.buyers + 1] = np.diff(part.indptr)
        columns = self.goods.astype(np.int32)[part.indices]
        return sp.csr_array((part.data, columns, np.cumsum(lengths, dtype=np.int32)), self.shape)


def _columns(matrix: Matrix, chosen: Indices) -> Matrix:
    if not chosen.size:
        return sp.csr_array((matrix.shape[0], 0))
    return matrix if chosen.size == matrix.shape[1] else matrix[:, chosen]
