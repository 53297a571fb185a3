"""`FisherMarket`, from arrays, pandas tables or files."""

import math
import os
import sys
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sparsewlcp import tables
from sparsewlcp.arrays import (
    Matrix,
    Vector,
    as_matrix,
    as_vector,
    require,
    select_entries,
    with_values,
)
from sparsewlcp.driver import MESSAGES
from sparsewlcp.markets.equilibrium import Equilibrium
from sparsewlcp.markets.models import UTILITIES
from sparsewlcp.markets.participants import Participants
from sparsewlcp.markets.session import Session, without_dust
from sparsewlcp.options import Options, check_options
from sparsewlcp.problem import Problem
from sparsewlcp.result import Result, Status
from sparsewlcp.verbose import aloud, print_verdict

TOO_ROUGH = (
    "‖x s − w‖₂ is within tol, but the equilibrium error is {:.1e}. Lower tol, or use long-step."
)


class FisherMarket:
    """Buyers with budgets, and divisible goods in fixed supply.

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

    def __init__(
        self,
        values: Any,
        budgets: Any = None,
        supply: Any = None,
        utility: str = "linear",
        **reading: Any,
    ) -> None:
        if not isinstance(utility, str) or utility not in UTILITIES:
            raise ValueError(f"unknown utility {utility!r}; choose from {', '.join(UTILITIES)}")
        if _is_pandas(values):
            values = tables.frame_valuations(values, **reading)
        elif reading:
            raise TypeError(f"{next(iter(reading))} is not an option for values like these")
        table = values if isinstance(values, tables.Valuations) else None
        listed = as_matrix("values", table.values if table else values)
        if 0 in listed.shape:
            raise ValueError(
                f"values must have a buyer and a good, but its shape is {listed.shape}"
            )
        wanted = listed.data > 0

        self.utility = utility
        self.values = listed if wanted.all() else select_entries(listed, wanted)
        self.buyers: Sequence[Hashable] = table.buyers if table else range(listed.shape[0])
        self.goods: Sequence[Hashable] = table.goods if table else range(listed.shape[1])
        self.description = ""
        if table:
            budgets, supply, self.description = table.settle_amounts(budgets, supply)
        self.budgets = _amounts("budgets", budgets, self.buyers, labelled=bool(table))
        self.supply = _amounts("supply", supply, self.goods, labelled=bool(table))

        self._trading = Participants(UTILITIES[utility], self.values, self.budgets, self.supply)
        unwanted = (table.values if table else listed).nnz - self.values.nnz
        remarks = [(unwanted, "value", "of zero or less read as not wanted")]
        self.warning = "; ".join(
            f"{count:,} {noun}{'s' * bool(count > 1)} {what}"
            for count, noun, what in remarks + self._trading.remarks
            if count
        )

    def __repr__(self) -> str:
        buyers, goods = self.values.shape
        return f"FisherMarket({self.utility}, {buyers=}, {goods=}, valuations={self.values.nnz})"

    def to_problem(self) -> Problem:
        """The weighted LCP of the buyers and goods that trade, with a strictly feasible start."""
        model = self._trading.model
        with np.errstate(all="ignore"):
            return model.problem(model.start() if model.values.nnz else None)

    def solve(self, **options: Any) -> Equilibrium:
        """Find the equilibrium, with the options of `sparsewlcp.solve`."""
        checked = check_options(**options)
        with np.errstate(all="ignore"):
            equilibrium = self._solve(aloud(checked) if checked.verbose else checked)
        if checked.verbose:
            print_verdict(equilibrium.result)
        return equilibrium

    def _solve(self, options: Options) -> Equilibrium:
        trading, model = self._trading, self._trading.judge
        session = Session(trading.model, options)
        result = session.solve()

        def read(x: Vector) -> tuple[float, Vector, Matrix]:
            prices, amounts = trading.model.read(x)
            bought = with_values(model.values, amounts)
            return model.error(bought, prices), prices, bought

        error, prices, bought = read(result.x)
        if session.exact:
            result = _judged(result, error, options.tol)
        elif result.success:
            # These methods end inside the orthant, where even a free good has a price.
            tidied = read(without_dust(trading.model.problem(None), result))
            if tidied[0] <= error:
                error, prices, bought = tidied
            if not error <= math.sqrt(options.tol):
                result = replace(result, status=Status.STALLED, message=TOO_ROUGH.format(error))

        spent = trading.per_buyer(bought @ prices)
        utilities = trading.per_buyer(
            model.utilities(bought, prices), self.budgets * model.keeps_money
        )
        utilities[trading.buyers] *= trading.value_units**model.utility_power
        pacing = kept = None
        if model.keeps_money:
            pacing = trading.per_buyer(model.unit_costs(prices), np.sign(self.budgets))
            kept = np.where(self.budgets - spent > 1e-14 * self.budgets, self.budgets - spent, 0)
        allocation = trading.allocation(select_entries(bought, bought.data > 0))
        return Equilibrium(
            self, trading.prices(prices), allocation, utilities, spent, error, result, pacing, kept
        )


def _judged(result: Result, error: float, tol: float) -> Result:
    """A market is solved when its own error, as well as the residual, is within `tol`."""
    if error <= tol and result.residual <= tol:
        return replace(result, status=Status.SOLVED, message=MESSAGES[Status.SOLVED])
    if result.status in (Status.SOLVED, Status.INFEASIBLE):
        message = f"Rounding holds the equilibrium error at {error:.1e}. Raise tol."
        return replace(result, status=Status.STALLED, message=message)
    return result


def _is_pandas(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def _amounts(name: str, given: Any, labels: Sequence[Hashable], labelled: bool) -> Vector:
    if isinstance(given, Mapping) or (_is_pandas(given) and (labelled or given.ndim == 2)):
        given = tables.match_amounts(given, labels, "budget" if name == "budgets" else "supply")
    amounts = as_vector(name, 1 if given is None else given, len(labels))
    require(name, amounts, amounts >= 0, "not be negative")
    amounts.setflags(write=False)
    return amounts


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
