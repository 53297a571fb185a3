"""`FisherMarket`, from arrays, tables or files."""

import os
from functools import partial
from typing import Any

import numpy as np

from sparsewlcp import tables
from sparsewlcp.arrays import Matrix, Vector, with_pattern
from sparsewlcp.markets.ces import formulation as ces
from sparsewlcp.markets.ces.utility import CES
from sparsewlcp.markets.data import MarketData
from sparsewlcp.markets.equilibrium import Equilibrium, require_equilibrium
from sparsewlcp.markets.formulation import Formulation
from sparsewlcp.markets.utilities import UTILITIES
from sparsewlcp.problem.arguments import as_matrix, checked_pattern
from sparsewlcp.solver import solve_in_stages
from sparsewlcp.solver.options import check_exact_options, check_options
from sparsewlcp.solver.problem import Problem

NOTHING_KEPT = 1e-14  # a share of the budget that is only the rounding in what was spent


class FisherMarket(MarketData):
    """Buyers with budgets, and divisible goods in fixed supply.

    Assigning to `values`, `budgets`, `supply`, `utility` or `elasticity` changes the market.

    Parameters
    ----------
    values : array, sparse matrix or table, buyers × goods
        Zero and negative values mean "not wanted". A table is a long or wide frame of pandas,
        polars or Arrow, a dict of dicts by buyer, or a list of records.
    budgets, supply : scalars, arrays, or dicts or frames by label
        Unless given, those in the table of values, or else 1 each.
    utility : "linear", "quasi-linear", "leontief", "ces" or "cobb-douglas"
    elasticity : a scalar, an array, or a dict or frame by label
        The elasticity of substitution σ > 0 of each buyer, for "ces".
    **reading
        The options of `read_market`, for a table.

    Attributes
    ----------
    values : scipy.sparse.csr_array, buyers × goods
        What a unit of each good is worth to each buyer or, with Leontief utilities, how much of the
        good the buyer needs for a unit of utility. Only positive values are stored.
    budgets : array, one float for each buyer
        The money that each buyer has to spend.
    supply : array, one float for each good
        How much there is of each good.
    utility : str
        How a buyer values a bundle. With "linear" it adds up value × amount, and with
        "quasi-linear" also the money that it keeps. With "leontief" it needs its goods in fixed
        proportions. With "ces" it is (Σ value × amount^ρ)^(1/ρ) for ρ = 1 − 1/σ, and
        "cobb-douglas" is σ = 1.
    elasticity : array, one float for each buyer, or None
        Each buyer's σ. Only the utility "ces" uses it.
    buyers, goods : sequences
        The labels of the rows and of the columns: those in the table, or else 0, 1, 2 and so on.
    warning : str
        One line that counts the values, buyers and goods that take no part. It is empty if all do.
    description : str
        How the table of values was read. It is empty if they were given as an array or a matrix.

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
        if UTILITIES[self.utility] is CES:
            raise ValueError(
                f"a market with {self.utility} utilities is not a linear problem; use its solve()"
            )
        with np.errstate(all="ignore"):
            return Formulation(self._participants()).with_start()

    def solve(
        self, *, start: "Equilibrium[Any] | None" = None, **options: Any
    ) -> "Equilibrium[FisherMarket]":
        """Find the equilibrium, with the options of `sparsewlcp.solve`.

        `start` is an equilibrium of a market with the same buyers and goods. The less the two
        markets differ, the more time it saves.
        """
        is_ces = UTILITIES[self.utility] is CES
        check = partial(check_exact_options, "CES utilities") if is_ces else check_options
        checked, trading = check(**options), self._participants()
        earlier = None if start is None else trading.trade(*self._trade_of(start))
        if is_ces:
            formulation = ces.Formulation(trading.judge, earlier and earlier.prices)
            result, trade, error = formulation.solve(checked)
        else:
            result, trade, error = solve_in_stages(Formulation(trading, earlier), checked)
        prices, bought, _ = trade

        model, budgets, pacing, kept = trading.judge, self.budgets, None, None
        with np.errstate(all="ignore"):
            spent = trading.per_buyer(bought @ prices)
            gains = model.utilities(trade) * trading.value_units**model.utility_power
            if model.keeps_money:
                pacing = trading.per_buyer(model.unit_costs(prices), np.sign(budgets))
                kept = np.where(budgets - spent > NOTHING_KEPT * budgets, budgets - spent, 0)
            return Equilibrium(
                market=self,
                prices=trading.prices(prices),
                allocation=trading.allocation(bought),
                utilities=trading.per_buyer(gains, budgets * model.keeps_money),
                spent=spent,
                error=error,
                result=result,
                pacing=pacing,
                kept=kept,
            )

    def _trade_of(self, start: "Equilibrium[Any]") -> tuple[Vector, Matrix]:
        require_equilibrium(start)
        prices = self._prices_of(start)
        if getattr(bought := start.allocation, "format", None) != "csr":
            bought = as_matrix("start.allocation", bought)
        pattern = checked_pattern("start.allocation", bought)
        return prices, with_pattern(bought, pattern, np.array(bought.data[: pattern.size], float))


def read_market(
    path: str | os.PathLike[str],
    budgets: Any = None,
    supply: Any = None,
    utility: str = "linear",
    elasticity: Any = None,
    **reading: Any,
) -> FisherMarket:
    """Read valuations from a file, or from standard input if `path` is "-".

    `budgets`, `supply` and `elasticity` may be files too, and are matched by label. The format and
    the layout are detected. A likely reading gives a `UserWarning` and an ambiguous one a
    `ValueError`, and both name the options that settle it.

    Parameters
    ----------
    layout : "long", "wide" or "matrix"
        A row per buyer, good and value; a row per buyer; or the same without a column of buyers.
    columns : three names, or positions from 1
        The buyer, good and value columns of a long table.
    header, transposed : bool
        Whether the first row names the columns, and whether the rows are goods.
    skip : int
        How many rows stand above the table.
    buyers_from, budgets_from, supply_from : name, or position from 1
        The column, row, sheet or variable that holds them.
    ignore, keep : names, or positions from 1
        Rows and columns to leave out, or to read as buyers or goods whatever they look like.
    words : dict
        What each word is worth, as in {"yes": 2, "maybe": 1, "no": 0}.
    spellings : "keep" or "merge"
        What to do with labels that differ only in case or spacing.
    duplicates : "error", "sum" or "last"
        What to do with a pair that is listed with different values.
    delimiter, decimal, encoding : str
        The text between cells, the decimal mark ("." or ",") and the name of a codec.
    sheet : name, or position from 1
        The sheet of a workbook, or the variable of a .mat or .npz file.
    """
    others = {"budget": budgets, "supply": supply, "elasticity": elasticity}
    table, found = tables.read_files(path, others, **reading)
    return FisherMarket(table, found["budget"], found["supply"], utility, found["elasticity"])
