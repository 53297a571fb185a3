"""`FisherMarket`, from arrays, pandas tables or files."""

import os
from typing import Any

import numpy as np

from sparsewlcp import tables
from sparsewlcp.arrays import Matrix, Vector, select_entries
from sparsewlcp.markets.data import MarketData
from sparsewlcp.markets.equilibrium import Equilibrium
from sparsewlcp.markets.formulation import Formulation
from sparsewlcp.options import check_options
from sparsewlcp.problem import Problem
from sparsewlcp.solver import solve_in_stages

NOTHING_KEPT = 1e-14  # a share of the budget that is only the rounding in what was spent


class FisherMarket(MarketData):
    """Buyers with budgets, and divisible goods in fixed supply.

    Assigning to `values`, `budgets`, `supply` or `utility` changes the market.

    Parameters
    ----------
    values : array, sparse matrix or pandas table, buyers × goods
        Zero and negative values mean "not wanted". A table may be long or wide.
    budgets, supply : scalars, arrays, or dicts or pandas tables by label
        Unless given, those in the table of values, or else 1 each.
    utility : "linear", "quasi-linear" or "leontief"
    **reading
        `layout`, `columns` and `duplicates`, for a pandas table.

    Examples
    --------
    >>> import sparsewlcp as sw
    >>> sw.FisherMarket([[2, 1], [1, 2]], budgets=[3, 1]).solve().prices.round(9)
    array([2.66666667, 1.33333333])
    """

    def __repr__(self) -> str:
        buyers, goods = self.values.shape
        return f"FisherMarket({self.utility}, {buyers=}, {goods=}, valuations={self.values.nnz})"

    def to_problem(self) -> Problem:
        """The weighted LCP of the buyers and goods that trade, with a strictly feasible start."""
        with np.errstate(all="ignore"):
            return Formulation(self._participants()).with_start()

    def solve(
        self, *, start: "Equilibrium[Any] | None" = None, **options: Any
    ) -> "Equilibrium[FisherMarket]":
        """Find the equilibrium, with the options of `sparsewlcp.solve`.

        `start` is an equilibrium of a market with the same buyers and goods. The less the two
        markets differ, the more time it saves.
        """
        checked, trading = check_options(**options), self._participants()
        earlier = None if start is None else trading.trade(*self._trade_of(start))
        result, (prices, bought), error = solve_in_stages(Formulation(trading, earlier), checked)

        model, budgets, pacing, kept = trading.judge, self.budgets, None, None
        with np.errstate(all="ignore"):
            spent = trading.per_buyer(bought @ prices)
            gains = model.utilities(bought, prices) * trading.value_units**model.utility_power
            if model.keeps_money:
                pacing = trading.per_buyer(model.unit_costs(prices), np.sign(budgets))
                kept = np.where(budgets - spent > NOTHING_KEPT * budgets, budgets - spent, 0)
            return Equilibrium(
                market=self,
                prices=trading.prices(prices),
                allocation=trading.allocation(select_entries(bought, bought.data > 0)),
                utilities=trading.per_buyer(gains, budgets * model.keeps_money),
                spent=spent,
                error=error,
                result=result,
                pacing=pacing,
                kept=kept,
            )

    def _trade_of(self, start: "Equilibrium[Any]") -> tuple[Vector, Matrix]:
        if not isinstance(start, Equilibrium):
            raise TypeError(f"start must be an Equilibrium, but it is a {type(start).__name__}")
        for name, count in zip(("buyers", "goods"), start.allocation.shape, strict=True):
            own, other = getattr(self, name), getattr(start.market, name)
            if len(own) != count:
                raise ValueError(f"start must have {len(own):,} {name}, but it has {count:,}")
            labelled = not (own is other or isinstance(own, range) or isinstance(other, range))
            if labelled and list(own) != list(other):
                raise ValueError(f"start must have the same {name}, in the same order")
        return start.prices, start.allocation


def read_market(
    path: str | os.PathLike[str],
    budgets: Any = None,
    supply: Any = None,
    utility: str = "linear",
    **reading: Any,
) -> FisherMarket:
    """Read a long or wide table of valuations from text, gzipped text or xlsx.

    `budgets` and `supply` may be files too, and are matched by label. The layout and format are
    detected; `layout`, `columns`, `header`, `delimiter`, `decimal`, `encoding`, `sheet` and
    `duplicates` settle what is ambiguous.
    """
    table = tables.read_valuations(path, **reading)
    shared = {name: reading.get(name) for name in ("encoding", "decimal")}
    if isinstance(budgets, str | os.PathLike):
        budgets = tables.read_amounts(budgets, table.buyers, "budget", **shared)
    if isinstance(supply, str | os.PathLike):
        supply = tables.read_amounts(supply, table.goods, "supply", **shared)
    return FisherMarket(table, budgets, supply, utility)
